"""The counting detectors against distributions that are convolved here, term by term."""

import itertools

import numpy as np
import pandas as pd
import pytest
from channel.media import ABSORBING, DUCT, REACTIVE, SPHERE
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erfc
from scipy.stats import binom, binomtest, poisson

from chemrx import error_rates, load_config, stream_rates
from chemrx.design.link import DesignedLink
from chemrx.detection.counting.observer import Samples

ALL = ["threshold", "weighted_sum", "sequence"]
ON_OFF = {"channel": ABSORBING, "symbols.molecules": [0, 100]}


def absorbed(times):
    with np.errstate(divide="ignore"):
        return 0.5 * erfc(5 / np.sqrt(4 * 79.4 * np.asarray(times, dtype=float)))


def streamed(values, detectors="threshold", **stream):
    config = load_config(
        None, values | {"stream": {"detectors": detectors, "periods": 0.4} | stream}
    )
    return stream_rates(config)


def assert_near_theory(row):
    """The 95% interval allows for bursts. Twice as wide, it misses once in 10,000."""
    assert abs(row.ber - row.theory) < row.ber_high - row.ber_low < row.theory


@pytest.mark.parametrize("length", [1, 100, 1500])
def test_on_off_keying_has_the_binomial_theory_of_every_position(length):
    own, *earlier = np.diff(absorbed(0.4 * np.arange(length + 1)))
    counts, left, errors = np.arange(28), np.eye(28)[0], []
    for chance in [0, *earlier]:
        left = (left + np.convolve(left, binom.pmf(counts, 100, chance))[:28]) / 2
        errors.append((1 - left.sum() + left @ binom.cdf(27 - counts, 100, own)) / 2)
    table = streamed(ON_OFF | {"detection.threshold": 28}, length=length).table
    assert table["theory"].item() == pytest.approx(np.mean(errors), rel=2e-4)


def test_a_long_stream_keeps_all_of_the_heavy_tail():
    (row,) = streamed(ON_OFF | {"detection.threshold": 28}, length=200_000).table.itertuples()
    assert row.theory == pytest.approx(0.025, abs=5e-4)
    assert_near_theory(row)


@pytest.mark.parametrize(
    "values",
    [
        {
            "channel": REACTIVE | {"interferers": [{"distance": 12, "rate": 50}]},
            "symbols.molecules": [0, 300],
        },
        {"channel": SPHERE | {"flow": 10}, "symbols.molecules": [0, 200, 400, 800]},
        {
            "channel": ABSORBING,
            "symbols.shapes": [[[0.1, 200]], [[0.2, 600]]],
            "detection.samples": 3,
        },
        {
            "channel": SPHERE | {"kinds": {"A": {}, "B": {"diffusion": 40}}},
            "symbols": {"molecules": [300, 300], "kinds": ["A", "B"]},
        },
        {"symbols.molecules": [100, 1500]},
        {"channel.receiver": [0.5, 0.8, 0.5], "symbols.molecules": [20, 120]},
    ],
)
def test_streams_agree_with_their_theory(values):
    (row,) = streamed(values | {"detection.training_runs": 500}, length=6000).table.itertuples()
    assert_near_theory(row)


@settings(max_examples=15)
@given(st.integers(0, 300), st.integers(1, 3000), st.floats(0, 100), st.integers(1, 500))
def test_theory_keeps_its_digits_in_any_tail(low, more, noise, threshold):
    values = {"channel": ABSORBING | {"interferers": [{"distance": 10, "rate": noise}]}}
    values |= {"symbols.molecules": [low, low + more], "detection.threshold": threshold}
    link = DesignedLink(
        load_config(None, values | {"ber": {"detectors": "threshold", "until": 1, "step": 1}})
    )
    ages, counts = np.linspace(0, 1, 20_001), np.arange(low + more + 1)
    others, chances = noise * np.trapezoid(absorbed(ages), ages), link.theory["threshold"][:, 1]
    false = binom.pmf(counts, low, absorbed(1)) @ poisson.sf(threshold - 1 - counts, others)
    missed = binom.pmf(counts, low + more, absorbed(1)) @ poisson.cdf(
        threshold - 1 - counts, others
    )
    assert [chances[0, 1], chances[1, 0]] == pytest.approx([false, missed], rel=2e-3, abs=1e-40)


def test_single_symbols_agree_with_theory_and_need_no_circuit():
    values = {"channel": SPHERE, "symbols.molecules": [100, 200], "receiver.model": "no such file"}
    ber = {"detectors": ALL, "until": 0.3, "step": 0.1, "runs": 2000}
    result = error_rates(load_config(None, values | {"ber": ber}))
    assert not result.models and set(result.table["receptors"]) == {0}
    for row in result.table.dropna().itertuples():
        assert binomtest(row.errors, row.runs, row.theory).pvalue > 1e-4
    assert result.table["theory"].notna().sum() == 8
    again = error_rates(result.config, threads=2)
    pd.testing.assert_frame_equal(again.table, result.table, check_exact=True)


def test_what_is_learned_does_not_flatter_the_runs_that_are_scored():
    """Symbols that hardly differ: weights fitted to the scored runs would get most right."""
    values = {"channel": SPHERE, "symbols.molecules": [1000, 1001], "detection.samples": 60}
    ber = {"detectors": "weighted_sum", "until": 1, "step": 1, "runs": 60}
    result = error_rates(load_config(None, values | {"ber": ber, "detection.training_runs": 60}))
    labels, seen = result.link.counters["weighted_sum"].observer.training
    wrong = result.link.counters["weighted_sum"].outcomes(Samples(seen))[:, 1] != labels
    assert binomtest(wrong.sum(), 120, 0.5, alternative="less").pvalue < 5e-4
    assert binomtest(result.table["errors"].iloc[-1], 120, 0.5).pvalue > 1e-3


def test_under_strong_interference_each_detector_beats_the_simpler():
    table = streamed(ON_OFF | {"detection.samples": 4}, ALL, periods=0.1, length=20_000).table
    assert (table["ber_high"].to_numpy()[1:] < table["ber_low"].to_numpy()[:-1]).all()


def test_viterbi_finds_the_likeliest_of_all_sequences():
    values = ON_OFF | {"detection.memory": 8, "stream": {"detectors": "sequence", "length": 8}}
    detector = DesignedLink(load_config(None, values), 0.1).counters["sequence"]
    taps = 100 * np.diff(absorbed(0.1 * np.arange(9)))
    every = np.array(list(itertools.product((0, 1), repeat=8)))
    means = np.array([np.convolve(symbols, taps)[:8] for symbols in every]) + 1e-12
    for seen in np.random.default_rng(1).poisson(means[::7]):
        parts = np.split(seen.reshape(8, 1, 1, 1).astype(float), [3])
        decided = np.concatenate([*(detector.outcomes(Samples(p)) for p in parts), detector.rest()])
        assert (
            decided[:, 0].tolist()
            == every[poisson.logpmf(seen, means).sum(axis=1).argmax()].tolist()
        )


def test_a_text_gets_through_a_duct_that_takes_several_periods():
    values = {"channel": DUCT | {"diffusion": 100}, "symbols.molecules": [0, 300]}
    result = streamed(values, "sequence", periods=0.25, text="Hello, duct!  ")
    assert result.messages["received"].item().startswith("Hello, duct! ")


def test_symbols_of_several_kinds_and_levels_are_told_apart():
    symbols = {"molecules": [0, 300, 300, 900], "kinds": ["A", "A", "B", "B"]}
    values = {"channel": ABSORBING | {"kinds": ["A", "B"], "degradation": 3}, "symbols": symbols}
    result = streamed(values, ALL, periods=1, length=2000)
    assert (result.table["ser"] < 0.005).all()
    assert set(result.learned["detector"]) == {"threshold", "weighted_sum"}
