import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import integrate, stats

from chemrx import Config, Steps, emission, prepare_channel
from chemrx.detection.base import decide
from chemrx.detection.intervals import binomial_interval
from chemrx.detection.one_sample import best_thresholds
from chemrx.detection.posterior import Template


@given(st.lists(st.sampled_from([-np.inf, -1.0, 0.0, 2.0]), min_size=2, max_size=5))
def test_a_decision_needs_a_single_largest_score(scores):
    winners = [index for index, score in enumerate(scores) if score == max(scores)]
    assert decide(np.array([scores]))[0] == (winners[0] if len(winners) == 1 else len(scores))


@given(
    arrays(np.int64, st.tuples(st.integers(2, 4), st.integers(1, 6)), elements=st.integers(0, 9))
)
def test_thresholds_are_the_best_of_all(histograms):
    symbols, counts = histograms.shape
    order = np.argsort(histograms @ np.arange(counts), kind="stable")
    best = max(
        sum(histograms[order[rank], count] for count, rank in enumerate(ranks))
        for ranks in itertools.combinations_with_replacement(range(symbols), counts)
    )
    confusion = best_thresholds(histograms)
    assert np.trace(confusion) == best
    assert confusion.sum(axis=1).tolist() == histograms.sum(axis=1).tolist()


@given(st.integers(0, 300), st.integers(0, 300))
def test_interval_is_clopper_and_pearsons(errors, right):
    runs = max(errors + right, 1)
    expected = stats.binomtest(errors, runs).proportion_ci()
    assert np.array(binomial_interval(errors, runs)) == pytest.approx(list(expected), abs=1e-9)


def test_z_equals_its_integral_by_quadrature():
    config = Config()
    channel = prepare_channel(config.channel, 40)
    emissions = [emission(config.symbols, symbol) for symbol in range(2)]
    history = Steps.of([0, 0.03, 1.7, 2.0, 19.0, 20.2, 33.0], [0, 1, 2, 1, 2, 3, 2])
    times = [0, 1.7, 10, 40]
    scores = Template.of_channel(channel, emissions).filter(history, times, 10, 0.135)
    for (row, time), (symbol, sent) in itertools.product(enumerate(times), enumerate(emissions)):
        rises = history.times[1:][(np.diff(history.values) > 0) & (history.times[1:] <= time)]
        exposure, _ = integrate.quad(
            lambda t, sent=sent: (10 - history.at(t)) * channel.mean(sent, t),
            0,
            time,
            points=[t for t in (*history.times, 20) if t < time],
            limit=200,
        )
        expected = np.log(channel.mean(sent, rises)).sum() - 0.135 * exposure
        assert scores[row, symbol] == pytest.approx(expected, abs=2e-3)


def test_an_activation_rules_out_a_silent_symbol():
    channel = prepare_channel(Config().channel, 2)
    template = Template.of_channel(channel, [Steps.of([0], [0]), Steps.of([0], [100])])
    scores = template.filter(Steps.of([0, 1, 1.5], [0, 1, 0]), [0, 0.5, 2], 10, 0.1)
    assert decide(scores).tolist() == [2, 0, 1]
    assert scores[2, 0] == -np.inf
