"""Rates, triggers, delays and stoichiometries that depend on time, against closed forms."""

import math

import numpy as np
import pytest
from engine_runs import engine_for, finals
from scipy import stats
from statistics_checks import assert_distribution, assert_mean

from chemrx import Steps, make_engine
from chemrx.sbml import parse_model


def runs(name):
    return 3000 if name == "compiled" else 100


@pytest.mark.parametrize(
    "text, until, mean",
    [
        ("=> A; 5 * (1 + sin(time))", 10, 5 * (11 - math.cos(10))),
        ("=> A; time", 6, 18),
        ("=> A; piecewise(1, rem(time, 10) < 5, 0)", 100, 50),
        ("=> A; 1000 * (time - floor(time) > 0.998)", 5, 10),
        ("=> A; floor(time)", 5.5, 12.5),
        ("=> A; 3 * (sin(time) + abs(sin(time)))", 4 * math.pi, 24),
        ("=> A; 1e7 * exp(-((time - 371.3) / 1e-6)^2)", 1000, 10 * math.sqrt(math.pi)),
        ("=> A; piecewise(0, time < 1, 10 / time)", 5, 10 * math.log(5)),
        ("compartment V; V := 1 + time; species C in V = 8 / V; => A; C", 3, 8 * math.log(4)),
        ("=> A; k; k = 0; at 3 after time >= 4: k = 10", 10, 30),
        ("=> A; k * time; k = 0; at sin(time) < 0: k = 2", 5, 25 - math.pi**2),
        ("=> A; quotient(big, 2) / 1e9; big = 1e10", 10, 50),
        ("=> A; k; k = quotient(big, 2) / 1e9; big = 1e10", 2, 10),
        ("=> A; floor(big) / 1e10 + rem(big, 7e9) / 1e9 + ceil(big) / big; big = 1e10", 2, 10),
        ("=> A; factorial(n) / factorial(n - 1); n = 22", 1, 22),
    ],
)
def test_poisson_counts(name, text, until, mean):
    counts = finals(engine_for(text, name, observe=["A"]), until, runs=runs(name))[:, 0]
    assert_mean(counts, mean)
    assert_distribution(counts, stats.poisson(mean))


def test_a_varying_rate_follows_the_counts_and_the_input(name):
    # Each molecule decays at S·time, and at 0.1 by a reaction that time leaves be.
    engine = engine_for("A = 20; A => ; A * S * time; A => B; 0.1 * A", name, input="S")
    counts = finals(engine, 2, Steps.of([0, 1, 1.5], [1, 0, 0.4]), runs(name))[:, 0]
    assert_distribution(counts, stats.binom(20, math.exp(-0.5 - 0.35 - 0.2)))


@pytest.mark.parametrize(
    "trigger, until, count, last",
    [
        ("rem(time, 10) > 9", 1000, 100, 999),
        ("rem(time, 10) > 10 - 1e-6", 1000, 100, 1000 - 1e-6),
        ("sin(time) > 0.5", 20, 4, 6 * math.pi + math.pi / 6),
        ("sin(time) * cos(time) > 0.49999", 7, 2, math.pi + math.asin(0.99998) / 2),
        ("time * time - 3 * time >= 4", 9, 1, 4),
        ("floor(time) == 3 || floor(time / 2) == 4", 20, 2, 8),
        ("time == 0.3 && sin(time) > 0", 2, 1, 0.3),
        ("exp(-((time - 77) / 1e-5)^2) > exp(-1)", 500, 1, 77 - 1e-5),
        ("ln(time - 5) > 1", 50, 1, 5 + math.e),
        ("time^2 > 4 * (A + 1)", 9, 20, math.sqrt(80)),
    ],
)
@pytest.mark.parametrize("points", [2, 10])
def test_triggers_fire_at_each_crossing(name, trigger, until, count, last, points):
    if "A" in trigger:
        trigger += " && B < time"
    engine = engine_for(f"at {trigger}: A = A + 1, B = time", name, observe=["A", "B"])
    final = engine.run(np.linspace(0, until, points)).amounts[-1]
    assert final.tolist() == [count, pytest.approx(last, rel=1e-10)]


def test_rounding_never_fires_a_trigger_twice(name):
    engine = engine_for("at time * exp(-time) > k: A = A + 1; k = 0.1", name, observe=["A"])
    for level in np.linspace(0.3, 0.367, 40):
        engine.start()
        engine.set("k", level)
        assert engine.advance([5]).amounts[0, 0] == 1


def test_a_trigger_on_a_count_and_on_time(name):
    # It fires at the later of a molecule's decay and the time 1.
    text = "A = 1; A => ; A; at time^2 > 1 + 1e6 * A: B = time"
    assert_mean(finals(engine_for(text, name, observe=["B"]), 50, runs=runs(name)), 1 + 1 / math.e)


@pytest.mark.parametrize(
    "events, expected",
    [
        ("at 2 after time >= 1: A = time", [1, 0]),
        ("at 2 after time >= 1, fromTrigger = false: A = time", [3, 0]),
        ("at 9 after time >= 1: A = 1; at 9 after time >= 1.1: B = 1", [1, 0]),
        ("at 2 after time >= 1 && time < 2: A = 1", [1, 0]),
        ("at 2 after time >= 1 && time < 2, persistent = false: A = 1", [0, 0]),
        ("at 3.2 after rem(time, 1) > 0.5: A = A + 1", [2, 0]),
        ("at 3.2 after rem(time, 1) > 0.5, fromTrigger = false: A = A + 1", [7, 0]),
        ("at 9 - 2 * time after rem(time, 1) >= 0.5 && time < 4: A = time", [0.5, 0]),
        (
            "at 2 after time >= 1, priority = 1, fromTrigger = false: B = A\n"
            "at 1 after time >= 2, priority = 2: A = 5",
            [5, 5],
        ),
    ],
)
def test_delays(name, events, expected):
    engine = engine_for(events, name, observe=["A", "B"])
    assert [engine.run([10]).amounts[0].tolist() for _ in range(2)] == [expected] * 2


def test_many_events_wait_at_once(name):
    text = """=> A; 200; seen = 0; at A > seen: seen = A
        at 4 after A > seen, fromTrigger = false: B = B + 1"""
    amounts = engine_for(text, name, observe=["A", "B"]).run([1, 5, 6, 10], seed=4).amounts
    assert amounts[0, 0] > 100
    assert amounts[[1, 3], 1].tolist() == amounts[[0, 2], 0].tolist()


@pytest.mark.parametrize(
    "text, mean",
    [
        ("n := piecewise(3, time >= 7, 1); J: => n A; 1", 16),
        ("n = 0; J: => n A; 1; at time >= 7: n = 4", 12),
        ("n := floor(time / 5); J: => n A; 1; => A; J", 15),
    ],
)
def test_stoichiometries_that_switch(name, text, mean):
    assert_mean(finals(engine_for(text, name, observe=["A"]), 10, runs=runs(name)), mean)


@pytest.mark.parametrize("grow, fill, amount", [(2, 1, 20), (1, 2, 10)])
def test_events_at_one_instant_see_the_new_volume(name, grow, fill, amount):
    model = parse_model(f"""compartment V = 1; species C in V = 0
        at time >= 1.5, priority = {grow}: V = 2; at time >= 1.5, priority = {fill}: C = 10""")
    engine = make_engine(model, name, observe=["C", "[C]", "V"])
    assert engine.run([10]).amounts.tolist() == [[amount, amount / 2, 2]]


def test_rates_follow_a_volume_that_an_event_changes(name):
    text = "compartment V = 1; species C in V = 6; => A; C; at time >= 1: V = 3"
    assert_mean(finals(engine_for(text, name, observe=["A"]), 3, runs=runs(name)), 6 + 4)


def test_any_id_can_be_observed(name):
    text = "compartment V = 4; A in V; A = 0; n = 2; k := 3 * time; J: => n A; k + A / 10"
    engine = engine_for(text, name, observe=["A", "[A]", "V", "k", "n", "J"])
    count, *others = engine.run([2], seed=1).amounts[0]
    assert count > 0 and others == [count / 4, 4, 6, 2, 6 + count / 10]
