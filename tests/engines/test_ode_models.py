"""Models of any magnitude and form, against closed forms, and failures in the model's terms."""

from math import e, exp, log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from chemrx import ChemrxError, make_engine, simulate
from chemrx.engines.roadrunner.ode import run
from chemrx.sbml import parse_model

COUNT = "substanceOnly species A = 0; "
EXPRESSION = "species m = 0, A = 0; => m; {}; m => ; 0.2 * m; => A; 2 * m; A => ; 0.02 * A"
EXPRESSED = 500 * (1 - (0.2 * exp(-2) - 0.02 * exp(-20)) / 0.18)

MAGNITUDES = [
    *((EXPRESSION.format(rate), 100, rate * EXPRESSED) for rate in (1e-30, 1e-12, 1, 1e23)),
    ("species A = 1e-9, B = 0; A => B; 0.01 * A", 100, 1e-9 / e),
    ("compartment c = 1e-15; species A in c = 1e-6; A => ; c * 0.01 * A", 100, 1e-21 / e),
    ("species A = 1e-20, B = 1e20; A => ; A; B => ; 1e-3 * B", 3, 1e-20 * exp(-3)),
    ("species A = 1; A => ; A", 40, exp(-40)),
    ("species A = 1; A' = piecewise(-1, time < 100, 1) * A", 200, 1),
    (COUNT + "=> A; 1e9 * (1 - A)", 1e9, 1),
    (COUNT + "=> A; 1e20 * (1 - A)", 1e-20, 1 - 1 / e),
    (COUNT + "=> A; quotient(big, 2) / 1e9; big = 1e10", 10, 50),
    ("substanceOnly species A = 3, D = 0; 2 A => D; 0.5 * A^2", 10, 3 / 31),
]
ROOTS = [
    (COUNT + "L = 1; L' = -L; => A; L^1.5 / (0.5^1.5 + L^1.5)", 1000, log(1 + 2**1.5) / 1.5),
    (COUNT + "species B = 4; B => A; sqrt(B)", 100, 4),
    (COUNT + "x = 0; n = 1.5; x' = 1 - x; => A; (1 - x)^n", 1000, 1 / 1.5),
    (COUNT + "species B = 5; B => A; piecewise(2, B > 0, 0)", 100, 5),
]
FORMS = [
    ("compartment V; V := 1 + time; species A in V = 0; A' = 1", 2, 6),
    ("compartment V = 1; V' = V; species A in V = 2; A => ; A", 1, 2 * exp(1 / e - 1)),
    ("compartment V = 1; species A in V = 3; at time > 1: V = 5; A' = 1", 2, 9),
    (
        "compartment V = 1; species A in V = 0; at time >= 1.5, priority = 2: V = 2;"
        "at time >= 1.5, priority = 1: A = 10",
        10,
        20,
    ),
    ("compartment V = 1; V' = 1; species A in V = 0; at 2 after time > 1: A = 10", 5, 40),
    (COUNT + "=> A; 5 * (1 + sin(time))", 10, 55 - 5 * np.cos(10)),
    (COUNT + "=> A; k; k = 0; at 3 after time >= 4: k = 10", 10, 30),
    (COUNT + "=> A; k_on1; k_on1 = 2; k_on2 = 3", 10, 20),
    (COUNT + "x = 1; x' = -x; => A; -rateOf(x)", 1, 1 - 1 / e),
    (COUNT + "compartment V = 1; V' = 1; species B in V = 6; => A; -rateOf(B)", 2, 4),
    (COUNT + "y = 1; y' = 1; var x; 0 = 2 * x - y; => A; x", 2, 2),
    (COUNT + "var x, y; 0 = x + y - 3 * time; 0 = x - y - time; => A; x * y", 3, 18),
    ("compartment V = 2; species A in V, B in V = 4; B => ; V * B; 0 = A + B - 5", 1, 10 - 8 / e),
]


@pytest.mark.parametrize("text, until, expected", MAGNITUDES + ROOTS + FORMS)
def test_closed_forms(text, until, expected):
    table = simulate(parse_model(text), until, 5)
    assert table["A"].iloc[-1] == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_linear_network_in_any_units_follows_its_matrix_exponential():
    pairs = [(i, j) for i in range(3) for j in range(3) if i != j]
    text = "".join(f"X{i} => X{j}; k{i}{j} * X{i}; k{i}{j} = 1;" for i, j in pairs)
    model = parse_model(f"species X0 = 1, X1 = 0, X2 = 0; {text}")
    engine = make_engine(model, "roadrunner", "ode")

    @given(
        st.lists(st.floats(-2, 4), min_size=6, max_size=6), st.integers(-25, 25), st.integers(-9, 9)
    )
    def check(powers, size, pace):
        matrix = np.zeros((3, 3))
        engine.start()
        engine.set("X0", 10.0**size)
        for (i, j), power in zip(pairs, powers, strict=True):
            engine.set(f"k{i}{j}", 10 ** (power + pace))
            matrix[[i, j], i] += np.array([-1, 1]) * 10**power
        got = engine.advance([10.0**-pace]).amounts[0] / 10.0**size
        assert got == pytest.approx(expm(matrix)[:, 0], rel=1e-6, abs=0)

    check()


def test_a_state_that_is_only_rounding_does_not_stall_the_others():
    text = "x = 1; x' = -x / 7; y = 1; y' = -y / 7 * 3 / 3; A' = 0.1 * x * 3 - 0.3 * y"
    last = simulate(parse_model(COUNT + text), 70, 2).iloc[-1]
    assert last["A"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "text, message",
    [
        ("J: => A; 1 + A^2", "near time 1.5708.*'A' changes fastest.*'J'.*runaway growth"),
        ("J: => A; 1 / (5 - time)", "near time 5,.*reaction 'J'.*(without bound|division by zero)"),
        (
            "x = 1; x' = -1 / x",
            "near time 0.5,.*rate rule of 'x'.*(without bound|division by zero)",
        ),
        ("J: => A; sqrt(5 - time)", "near time 5,.*reaction 'J'.*a root of a negative number"),
        ("x = 1; x' = -1; J: => A; ln(x)", "near time 1,.*reaction 'J'.*a logarithm of"),
        ("J: => A; 1 / A", "near time 0,.*reaction 'J'.*division by zero, with A = 0"),
        ("k = 0; J: => A; 1 / k", "reaction 'J'.*division by zero, with k = 0"),
        ("J: => A; piecewise(1, time < 5)", "near time 5,.*no piece for this case"),
        ("E: at A < 1, t0 = false: A = 1; at A >= 1: A = 0", "cascade"),
        ("E: at -1 after time > 1: A = 1", "'E' has the delay -1"),
        ("J: => A; piecewise(1, rem(time, 1e-7) < 5e-8, 0)", "'J' switches or turns so often"),
        ("J: => A; delay(A, 1)", "'J' needs.*delay"),
    ],
)
def test_failures_are_explained(text, message, monkeypatch):
    monkeypatch.setattr(run, "_RESTARTS", 100)
    with pytest.raises(ChemrxError, match=message):
        simulate(parse_model(COUNT + text), 10)


def test_an_algebraic_rule_says_which_unknown_it_took(caplog):
    text = "species A = 1; y = 2; y' = 1; 0 = k * A - y; "
    assert simulate(parse_model(text + "const k = 2"), 4, 2)["A"].tolist() == [1, 3]
    assert not caplog.records
    simulate(parse_model(text + "k = 2"), 4, 2)
    assert "an algebraic rule is solved for 'A', though others would do" in caplog.text


def test_a_nonlinear_algebraic_rule_is_refused_by_name():
    with pytest.raises(ChemrxError, match="algebraic rule is not linear in 'x'"):
        simulate(parse_model("x = 1; y = 1; y' = 1; 0 = x^3 + x - 2 * y"), 1)
