"""Both stochastic engines against closed forms."""

import math

import numpy as np
import pytest
from engine_runs import engine_for, finals
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import stats
from statistics_checks import assert_distribution, assert_mean

from chemrx import Steps, make_engine
from chemrx.sbml import parse_model
from chemrx.support.seeds import derive_seed


@pytest.mark.parametrize(
    "text, mean",
    [
        ("=> A; k; k = 0; at time >= 10: k = 1", 10),
        ("=> A; k; k = 0.05; at time > 10: k = 1", 10.5),
        ("=> A; k; k = 0; at 2 * time - 1 >= 19: k = 1000; at time >= 10.01: k = 0", 10),
        ("=> A; piecewise(2, time - 0.1 >= 0.2 && time < 5.3, 0)", 10),
        ("=> A; k; k := 3 * (time > 15)", 15),
        ("=> A; k; k = 1; due = 3; at time >= due: k = 1 - k, due = due + 3", 11),
        ("=> A; twice(k); k = c / 4; c = 1", 10),
    ],
)
def test_rates_that_switch_in_time(name, text, mean):
    model = parse_model(f"function twice(x) 2 * x end; substanceOnly species A = 0; {text}")
    assert_distribution(finals(make_engine(model, name), 20)[:, 0], stats.poisson(mean))


@pytest.mark.parametrize(
    "law, function",
    [
        ("k * S", lambda s: 0.5 * s),
        ("9 * S^2 / (k + S^2)", lambda s: 9 * s**2 / (0.5 + s**2)),
        ("piecewise(8, S > 2, k)", lambda s: 8 if s > 2 else 0.5),
        ("k * S * (B + 1) / (B + sqrt(S) + 1)", lambda s: s / (2 + s**0.5)),
    ],
)
def test_input_is_followed_exactly(name, law, function):
    # Whole, fractional and very large levels take different ways through the compiled engine.
    signal = Steps.of([0, 1, 1.5, 1.502, 2, 2, 3], [3, 0, 5000, 2.5, 77, 1, 9000])
    mean = sum(function(s) * t for s, t in [(3, 1), (0, 0.5), (5000, 0.002), (2.5, 0.498), (1, 1)])
    text = f"=> A; {law}; k = 0.5; B = 1; B => ; 0 * B"
    counts = finals(engine_for(text, name, input="S", observe=["A"]), 3, signal)
    assert_distribution(counts[:, 0], stats.poisson(mean))


def test_event_on_the_input_sees_every_change(name):
    engine = engine_for("at S > 4: A = A + 1; at S < 1 && time > 2: B = time", name, input="S")
    signal = Steps.of([0, 1, 1 + 1e-9, 1.5, 2.5, 3], [0, 5, 0, 6, 0, 9])
    assert engine.run([3], signal).amounts.tolist() == [[3, 2.5, 9]]


def test_event_on_a_count_fires_at_that_count(name):
    text = "=> A; k; k = 5; stopped = 0; at A >= 7: k = 0, B = time"
    amounts = finals(engine_for(text, name, observe=["A", "B"]), 50)
    assert (amounts[:, 0] == 7).all()
    assert_mean(amounts[:, 1], 7 / 5)


@pytest.mark.parametrize(
    "events, expected",
    [
        ("at time >= 1, priority = 2: A = 1; at time >= 1, priority = 1: B = A + 5", [1, 5]),
        (
            "at time >= 1, priority = 2: A = 1\n"
            "at time >= 1, priority = 1, fromTrigger = false: B = A + 5",
            [1, 6],
        ),
        (
            "at time >= 1, priority = 2: A = 1\n"
            "at time >= 1 && A < 1, priority = 1, persistent = false: B = 9",
            [1, 0],
        ),
        ("at time >= 1: A = 1; at A > 0: B = 4", [1, 4]),
        ("at time >= 0, t0 = false: A = 1; at time >= 0: B = 1", [1, 0]),
        ("at time >= 1: A = 3; at time >= 2: A = B, B = A", [0, 3]),
        ("at time >= 2: A = 1; at time > 2: B = 1", [1, 0]),
    ],
)
def test_event_semantics(name, events, expected):
    engine = engine_for(events, name, observe=["A", "B"])
    assert [engine.run([2]).amounts[0].tolist() for _ in range(2)] == [expected] * 2


def test_equal_priorities_go_by_chance(name):
    text = "at time >= 1, priority = 1: A = 1; at time >= 1, priority = 1: A = 0"
    assert_mean(finals(engine_for(text, name, observe=["A"]), 2), 0.5)


def test_concentrations_and_compartments(name):
    text = (
        "compartment c = 30; species A in c = 0.7; A => ; c * 0.5 * A; species B in c; B := A / 3"
    )
    amounts = finals(make_engine(parse_model(text), name), 1)
    assert_distribution(amounts[:, 0], stats.binom(21, math.exp(-0.5)))
    assert amounts[:, 1] == pytest.approx(amounts[:, 0] / 3)


@pytest.mark.parametrize("watch", ["A", "B"])
def test_watched_history_holds_every_change(name, watch):
    engine = engine_for("=> A; 3000; A => ; A; B := 2 * A", name, observe=[watch], watch=watch)
    times = np.linspace(0, 2, 9)
    trace = engine.run(times, seed=3)
    assert trace.watched.times.size > 5000
    assert set(np.abs(np.diff(trace.watched.values))) == {1 if watch == "A" else 2}
    assert np.array_equal(trace.watched.at(times), trace.amounts[:, 0])


def test_stretches_and_set(name):
    engine = engine_for("=> A; k * S / (k + S); k = 2", name, input="S", observe=["A"])
    signal, counts = Steps.of([0], [2]), []
    for run in range(600):
        engine.start(derive_seed(2, run))
        engine.advance([4], signal)
        engine.set("k", 6)
        counts.append(engine.advance([5, 8], signal).amounts[-1, 0])
    assert_distribution(counts, stats.poisson(4 * 1 + 4 * 1.5))


def test_a_network_of_many_reactions(name):
    steps = "; ".join(f"N{i} => N{i + 1}; 10 * N{i}" for i in range(70))
    species = ", ".join(f"N{i}" for i in range(71))
    engine = make_engine(parse_model(f"substanceOnly species {species}; N0 = 1; {steps}"), name)
    assert_distribution(finals(engine, 3, runs=5000).argmax(axis=1), stats.poisson(30))


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 2**63 - 1), pairs=st.integers(0, 30))
def test_conservation_and_repeatability(name, seed, pairs):
    text = f"A = {2 * pairs + 1}; 2 A => B; A * (A - 1) / 2; B => 2 A; 3 * B"
    engine = engine_for(text, name, observe=["A", "B"])
    first, second = (engine.run([0.1, 1, 2], seed=seed).amounts for _ in range(2))
    assert (first @ [1, 2] == 2 * pairs + 1).all() and first.min() >= 0
    assert np.array_equal(first, second)
