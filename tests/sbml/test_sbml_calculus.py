"""Derivatives against differences, and bounds against dense samples, for every operator."""

import numpy as np
import pytest

from chemrx.engines.intervals import enclose
from chemrx.sbml import parse_model
from chemrx.sbml.calculus import ONE, derivative
from chemrx.sbml.expressions import TIME, evaluate

FUNCTIONS = "exp ln log10 sqrt floor ceil abs sin cos tan sinh cosh tanh arcsin arccos arctan"
FUNCTIONS += " arcsinh arccosh arctanh factorial"
FORMULAS = [f"{name}(time / 2 - 1)" for name in FUNCTIONS.split()] + [
    *(f"(time - 3)^{power}" for power in (2, 3, -1, -2, 0.5, -0.5)),
    *("2^time", "time^time", "-time * (time - 2) * (time - 5)", "(time - 1) / (3 - time)"),
    *("rem(time - 3, 0.7)", "rem(5, time)", "quotient(time - 4, 0.7)"),
    *("min(time, 2, 6 - time)", "max(sin(time), cos(time))", "piecewise(time, time < 2, time^2)"),
    *(
        f"piecewise(1, {condition}, 2)"
        for condition in (
            *("time >= 1 && time <= 2", "time > 5 || !(time > 1)", "xor(time > 1, time > 3)"),
            *("floor(time) == 2", "floor(time) != 2", "floor(time) - 2"),
        )
    ),
]


@pytest.fixture(scope="module")
def expressions():
    network = parse_model("\n".join(f"f{i} := {f}" for i, f in enumerate(FORMULAS))).network
    return {formula: network.values[f"f{i}"] for i, formula in enumerate(FORMULAS)}


@pytest.mark.parametrize("formula", FORMULAS)
def test_derivative(formula, expressions):
    expression, times = expressions[formula], np.random.default_rng(1).uniform(0.1, 7, 30)
    before, after = (evaluate(expression, {TIME: times + step}) for step in (-1e-6, 1e-6))
    slope = np.broadcast_to(evaluate(derivative(expression, {TIME: ONE}), {TIME: times}), 30)
    defined = np.isfinite(before)
    assert defined.any()
    assert slope[defined] == pytest.approx((after - before)[defined] / 2e-6, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("formula", FORMULAS)
def test_bounds_hold_and_close_in(formula, expressions):
    expression, rng = expressions[formula], np.random.default_rng(2)
    left = rng.uniform(0.1, 7, 200)
    right = left + 10 ** rng.uniform(-3, 1, 200)
    low, high = enclose(expression, {}, left, right)
    values = evaluate(expression, {TIME: np.linspace(left, right, 100)})
    slack = 1e-12 * (1 + np.abs(values))
    assert (np.isnan(values) | ((low - slack <= values) & (values <= high + slack))).all()
    low, high = enclose(expression, {}, left, left + 1e-12)
    assert low == pytest.approx(high, rel=1e-6, abs=1e-9, nan_ok=True)
