"""No input is stepped over, and no result depends on the sample times. All against closed forms."""

from math import acos, atan, comb, e, exp, log, pi, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import i0e

from chemrx import make_engine
from chemrx.sbml import parse_model

BELL = sqrt(pi)
# x is e^t, so that the solver, and not the form of the math, has to find what depends on it.
GROWTH = "x = 1; x' = x; "

JUMPS = [
    ("=> A; piecewise(1, rem(time, 10) < 5, 0)", 1000, 500),
    ("n := piecewise(3, time >= 7, 1); => n A; 1", 10, 16),
    ("n := piecewise(3, rem(time, 10) > 9.99, 0); => n A; 1", 100, 0.3),
    ("=> A; floor(time / 10) - 2 * floor(time / 20)", 1000, 500),
    ("=> A; ceil(time)", 100, 5050),
    ("=> A; quotient(time - 10, 3)", 13, -12),
    ("=> A; piecewise(1, abs(time - 500) < 0.01, 0)", 1000, 0.02),
    ("=> A; max(0, 1 - abs(time - 500) / 0.01)", 1000, 0.01),
    ("=> A; piecewise(1, sin(time) > 0.9999, 0)", 20 * pi, 20 * acos(0.9999)),
    ("=> A; piecewise(1, time * time - 2 * time + 1 > 0, 0)", 10, 10),
    ("=> A; piecewise(sqrt(10 - time), time < 10, 0)", 1000, 2 / 3 * 10**1.5),
    ("=> A; piecewise((time - 50) * exp(-100 * (time - 50)), time > 50, 0)", 1000, 1e-4),
    ("function on(t) rem(t, 10) < 1 end; A' = on(time)", 100, 10),
    ("x = 0; x' = 1; => A; piecewise(1, rem(x, 10) < 5, 0)", 1000, 500),
    (GROWTH + "=> A; x * piecewise(1, x > 500 && x < 500.01, 0)", 10, 0.01),
    (GROWTH + "=> A; x * piecewise(1, rem(x, 10) < 5, 0)", log(200), 99),
    (GROWTH + "=> A; x * max(0, 1 - abs(x - 500) / 0.01)", 10, 0.01),
]
PULSES = [
    ("=> A; exp(-((time - 537.3) / 0.01)^2)", 1000, 0.01 * BELL),
    ("=> A; 1e-20 * exp(-((time - 537.3) / 1e-4)^2)", 1000, 1e-24 * BELL),
    ("=> A; 1 + 1000 * exp(-(time - 537.3) * (time - 537.3) / 1e-4)", 1000, 1000 + 10 * BELL),
    ("=> A; exp(-((rem(time, 100) - 37.3) / 0.01)^2)", 1000, 0.1 * BELL),
    ("=> A; 1 / (1 + ((time - 500) / 0.001)^2)", 1000, 0.002 * atan(5e5)),
    ("=> A; tanh(1000 * (time - 500)) - tanh(1000 * (time - 500.1))", 1000, 0.2),
    (
        "=> A; 1 / (1 + exp(1000 * (500 - time))); A => ; 1 / (1 + exp(1000 * (500.1 - time)))",
        999,
        0.1,
    ),
    ("=> A; sin(time)^1000", 20 * pi, 20 * pi * comb(1000, 500) / 2**1000),
    ("=> A; exp(1000 * (cos(time - 3) - 1))", 20 * pi, 20 * pi * i0e(1000)),
    ("=> A; time / 0.01 * exp(-time / 0.01)", 1e5, 0.01),
    ("t = 1e9; at time > 5: t = 700; => A; exp(-((time - t) / 0.01)^2)", 1000, 0.01 * BELL),
    ("x = 0; x' = 1; => A; exp(-((x - 537.3) / 0.01)^2)", 1000, 0.01 * BELL),
    (GROWTH + "=> A; x * exp(-((x - 537.3) / 0.01)^2)", 10, 0.01 * BELL),
    (
        GROWTH + "=> A; x / (1 + (1000 * (x - 500))^2)",
        7,
        (atan(499e3) + atan(1e3 * e**7 - 5e5)) / 1e3,
    ),
    (
        "x = 0; x' = 2 * time; => A; 2 * time * exp(1000 * (cos(x - 3) - 1))",
        sqrt(4 * pi),
        4 * pi * i0e(1000),
    ),
    (GROWTH + "=> A; x * (1 + (1e3 * (x - 500))^2)^(-2)", 7, pi / 2e3),
    (GROWTH + "=> A; x * exp(-1e4 * (x^2 - 100 * x + 2500))", 7, 0.01 * BELL),
    (GROWTH + "n = 4e4; => A; x / (1 + (x / 500.5)^n) / (1 + (500 / x)^n)", 7, 0.5),
    (GROWTH + "=> A; x * exp(-abs(x - 500) / 0.01)", 7, 0.02),
    (GROWTH + "=> A; x * (tanh(1e3 * (x - 500)) - tanh(1e3 * (x - 500.1)))", 7, 0.2),
    (GROWTH + "=> A; x / (1 + exp(1e3 * (500 - x))) / (1 + exp(1e3 * (x - 500.1)))", 7, 0.1),
    (
        GROWTH + "=> A; x * exp(-(1e3 * (x - 500))^2); A => ; x * exp(-(2e3 * (x - 501))^2)",
        7,
        BELL / 2e3,
    ),
]
TRIGGERS = [
    ("at rem(time, 10) > 9: A = A + 1", 1000, 100),
    ("at sin(time) > 0.5: A = A + 1", 200 * pi, 100),
    ("at 25 after rem(time, 10) > 9, fromTrigger = false: A = A + 1", 1000, 97),
    ("at 2 after rem(time, 10) > 9, persistent = false: A = A + 1", 100, 0),
    ("n = 1; at time > n: n = n + 1, A = A + 1", 100.5, 100),
    ("x = 0; x' = 1; at x >= 1: x = 0, A = A + 1", 100.5, 100),
    ("at time == 10: A = 1", 100, 1),
    ("at rem(time, 0.1) == 0: A = A + 1", 10.05, 100),
    ("at floor(time) == 3: A = time", 100, 3),
    ("at exp(-(time - 70)^2 * 1e6) > 1 / exponentiale: A = time", 100, 69.999),
    (GROWTH + "at x == 5: A = time", 10, log(5)),
    (GROWTH + "at abs(x - 500) < 0.001: A = A + 1", 10, 1),
    ("x = 0; x' = 1 - time / 50; at x > 24.9999: A = A + 1", 1000, 1),
    ("x = 0; y = 1; x' = y; y' = -x; at x > 0.999999: A = A + 1", 20 * pi, 10),
    ("x = 1; x' = -x; at x < 0.1: x = 1, A = time", 5, 2 * log(10)),
    ("x = 0; x' = -x; at x / x > 2, t0 = false: A = 1; at time > 1: A = A + 2", 5, 2),
]


def solver(text):
    model = parse_model(f"substanceOnly species A = 0; {text}")
    return make_engine(model, "roadrunner", "ode", observe=["A"])


@pytest.mark.parametrize("text, until, expected", JUMPS + PULSES + TRIGGERS)
def test_nothing_is_stepped_over(text, until, expected, caplog):
    engine = solver(text)
    alone, among_many = (engine.run(np.linspace(0, until, n)).amounts[-1, 0] for n in (2, 1001))
    assert alone == among_many == pytest.approx(expected, rel=1e-6, abs=0)
    assert not caplog.records


def test_pulses_of_any_place_and_width():
    shapes = "exp(-((time - t) / w)^2) + piecewise(1, abs(time - 2 * t) < w, 0)"
    engine = solver(f"t = 1; w = 1; => A; {shapes} + max(0, 1 - abs(time - 3 * t) / w)")

    @given(st.floats(-6, 6), st.floats(1, 6))
    def check(place, narrowness):
        width = 10 ** (place - narrowness)
        engine.start()
        engine.set("t", 10**place)
        engine.set("w", width)
        area = engine.advance([7 * 10**place]).amounts.item()
        assert area == pytest.approx((BELL + 3) * width, rel=1e-6, abs=0)

    check()


def test_samples_between_the_edges():
    times = np.linspace(0, 4, 41)
    got = solver("=> A; piecewise(1, rem(time, 4) < 2, 0); A => ; A").run(times).amounts[:, 0]
    expected = np.where(times < 2, 1 - np.exp(-times), (1 - exp(-2)) * np.exp(2 - times))
    assert got == pytest.approx(expected, rel=1e-7)


def test_doubt_is_said(caplog):
    engine = solver("J: => A; piecewise(1, sin(time)^2 + cos(time)^2 > 1 - 1e-13, 0)")
    assert engine.run([10]).amounts.item() == pytest.approx(10)
    assert "cannot be sure that it has found every pulse in time of 'J'" in caplog.text


@pytest.mark.parametrize(
    "text, expected",
    [
        ("J: => A; piecewise(1, A < 5, 0); A => ; 0.1 * A", 5),
        ("=> A; 1; J: A => ; piecewise(2, A > 0 && time < 90, 0)", 10),
        ("J: => A; 5.5 - floor(A)", 6),
    ],
)
def test_a_state_held_at_its_threshold_stays_there(text, expected, caplog):
    assert solver(text).run([100]).amounts.item() == pytest.approx(expected, rel=1e-5)
    assert "a condition in 'J' holds the state at its threshold" in caplog.text
