"""Importance sampling in the compiled engine."""

import pickle
import re

import numpy as np
import pytest
from engine_runs import engine_for
from scipy import stats
from statistics_checks import assert_mean, assert_same_mean

from chemrx import ChemrxError, Config, Steps, prepare_channel
from chemrx.support.resources import bundle
from chemrx.support.seeds import derive_seed


def weighted(engine, edges, factors, until, signal=lambda run: None, runs=4000):
    engine.bias(edges, factors)
    amounts, weights = [], []
    for run in range(runs):
        amounts.append(engine.run([until], signal(run), derive_seed(7, run)).amounts[0])
        firings, integrals = engine.effort()
        weights.append(np.exp(np.sum(integrals * (factors - 1) - firings * np.log(factors))))
    return np.array(amounts), np.array(weights)


def test_a_far_tail(compiled):
    engine = engine_for("=> A; 5", compiled, observe=["A"])
    amounts, weights = weighted(engine, [0], np.array([[4.0]]), 2)
    assert_mean(weights * (amounts[:, 0] >= 40) / stats.poisson(10).sf(39), 1)


def test_the_effort_is_that_of_the_recorded_run(compiled):
    text = "=> A; k * S^2 / (1 + S^2); A => ; 2 * A; k = 10; at time >= 1.5: k = 20"
    engine = engine_for(text, compiled, input="S", watch="A")
    engine.bias([0, 1, 2.5, 9], [[2, 0.5], [1, 3], [4, 1], [1, 1]])
    trace = engine.run([0.7, 3], Steps.of([0, 0.5, 2], [1, 3, 2]), seed=1)
    firings, integrals = engine.effort()
    times, steps, edges = trace.watched.times, np.diff(trace.watched.values), [0, 1, 2.5, 9, 10]
    assert firings.T.tolist() == [
        np.histogram(times[1:][steps == step], edges)[0].tolist() for step in (1, -1)
    ]
    assert integrals[:, 0] == pytest.approx([2.5 + 4.5, 4.5 + 9 + 8, 8, 0])
    areas = np.append(0, np.cumsum(trace.watched.values * np.diff(times, append=3)))
    assert integrals[:, 1] == pytest.approx(2 * np.diff(np.interp(edges, [*times, 3], areas)))


@pytest.mark.parametrize(
    "text",
    [
        "=> A; 3 * S; A => B; A * S / (1 + S); 2 B => ; B * (B - 1) / 4",
        "=> A; k; A => B; A; B => ; B; k = 4; at 0.3 after A > 1: k = 1",
        "n := 1 + (time > 0.7); => n A; 2 * S; A => B; A * (time > 0.2); B => ; B",
    ],
)
def test_weights_undo_the_bias(compiled, text):
    engine = engine_for(text, compiled, input="S", observe=["A", "B"])
    path, factors = Steps.of([0, 0.4, 1.2], [1, 2, 0.5]), np.array([[1.4, 0.7, 1], [0.8, 1.3, 2]])
    amounts, weights = weighted(engine, [0, 1], factors, 1.5, lambda run: path)
    assert weights.std() > 0.3
    assert_mean(weights, 1)
    engine.bias(None)
    plain = [engine.run([1.5], path, derive_seed(8, run)).amounts[0] for run in range(4000)]
    assert_same_mean(amounts * weights[:, None], plain)


def test_with_a_reservoir(compiled):
    reservoir = prepare_channel(Config().channel, 1).reservoir()

    def signal(run):
        reservoir.start(derive_seed(9, run))
        return reservoir.advance(Steps.of([0], [150]), 1)

    text = "substanceOnly species T = 0; T => A; 2 * T; A => T; 3 * A"
    engine = engine_for(text, compiled, input="T", observe=["A"])
    _, weights = weighted(engine, [0], np.array([[1.5, 0.7]]), 1, signal)
    assert weights.std() > 0.3
    assert_mean(weights, 1)


def test_the_effort_counts_from_the_last_bias(compiled):
    engine = engine_for("=> A; 3; => B; 5", compiled)
    engine.bias([0], [[2, 2]])
    engine.run([1.5])
    engine.bias([0, 1, 2], np.ones((3, 2)))
    copy = pickle.loads(pickle.dumps(engine))
    copy.advance([4])
    assert copy.effort()[1] == pytest.approx(np.outer([0, 0.5, 2], [3, 5]))


def test_a_rate_that_time_changes_keeps_its_factor_of_one(compiled):
    engine = engine_for("J: => A; 4 * time; A => ; A", compiled)
    assert engine.biasable.tolist() == [False, True]
    assert_mean(weighted(engine, [0], np.array([[1, 1.5]]), 1.5)[1], 1)
    with pytest.raises(ChemrxError, match="'J' varies with time, so it cannot be biased"):
        engine.bias([0], [[2, 1]])


@pytest.mark.parametrize(
    "edges, factors",
    [([1], [[1]]), ([0, 0], [[1], [1]]), ([0], [1]), ([0], [[0]]), ([0], [[np.nan]]), ([0], None)],
)
def test_bad_biases(edges, factors):
    with pytest.raises(ChemrxError, match="give "):
        engine_for("=> A; 1", "compiled").bias(edges, factors)


def test_the_manual_runs():
    page, names = (bundle() / "docs/engines.md").read_text("utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(block, names)
    assert names["integrals"][:, 0] == pytest.approx([12, 0])
