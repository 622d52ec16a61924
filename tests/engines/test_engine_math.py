"""The engines' math against libRoadRunner's, which reads the SBML for itself."""

import numpy as np
import pytest
import roadrunner

from chemrx import make_engine
from chemrx.sbml import parse_model

FUNCTIONS = "exp ln log10 sqrt floor ceil abs sin cos tan sinh cosh tanh sec csc cot sech csch coth"
FUNCTIONS += " arcsin arccos arctan arcsinh arctanh arccot arcsech arccsch"
FORMULAS = [f"{name}(a)" for name in FUNCTIONS.split()] + [
    *("arccosh(b)", "arcsec(b)", "arccsc(b)", "arccoth(b)", "factorial(n)", "log(3, b)"),
    *("root(3, b)", "a^b", "(-2)^n", "-a^2", "a - b - n", "a / b / n", "pi * exponentiale"),
    *("min(b, a, n)", "max(a, n, b)", "rem(b, a)", "quotient(b, a)", "1e-30 * 1e20", "2 / 3"),
    *(
        f"piecewise(1, {condition}, 2)"
        for condition in (
            *("a < b < n", "a >= b", "n == 4", "n != 4", "!(a > b)", "a > b || n > 1"),
            *("xor(a < b, n > 1, true)", "implies(a > b, false)", "a < inf", "a > -inf"),
        )
    ),
    "piecewise(1, a > b, 2, n > 1, 3)",
]


def test_every_operator():
    rules = "\n".join(f"substanceOnly species F{i} := {f}" for i, f in enumerate(FORMULAS))
    model = parse_model(f"a = 0.3; b = 2.5; n = 4; species A = 0; => A; 0\n{rules}")
    observe = [f"F{i}" for i in range(len(FORMULAS))]
    ours = make_engine(model, observe=observe).run([1]).amounts[0]
    runner = roadrunner.RoadRunner(model.sbml)
    theirs = [runner[name] for name in observe]
    assert np.isfinite(ours).all()
    assert dict(zip(FORMULAS, ours, strict=True)) == pytest.approx(
        dict(zip(FORMULAS, theirs, strict=True)), rel=1e-12, abs=0
    )


def test_every_operator_on_states_of_the_ode():
    rules = "\n".join(f"species F{i} = 0; F{i}' = {formula}" for i, formula in enumerate(FORMULAS))
    text = "a = 0.3; b = 2.5; n = 4; a' = 0 * a; b' = 0 * b"
    model = parse_model(f"{text}\n{rules}")
    ours = make_engine(model, "roadrunner", "ode").run([1]).amounts[0]
    runner = roadrunner.RoadRunner(model.sbml)
    theirs = runner.simulate(0, 1, 2, [f"F{i}" for i in range(len(FORMULAS))])[-1]
    assert dict(zip(FORMULAS, ours, strict=True)) == pytest.approx(
        dict(zip(FORMULAS, theirs, strict=True)), rel=1e-8, abs=0
    )
