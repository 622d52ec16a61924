"""Clopper and Pearson's ends, against binomial sums that use no incomplete beta function."""

import math

import numpy as np
import pytest

from chemrx.detection.intervals import beta_quantile, binomial_interval


def at_most(k, n, p):
    """The chance of k errors or fewer, from the ratios of neighbouring terms."""
    reach = 12 * math.sqrt(k + 1) + 60
    j = np.arange(max(0, int(k - reach)), min(n, int(k + reach)), dtype=float)
    logs = np.append(0, np.cumsum(np.log((n - j) / (j + 1) * p / (1 - p))))
    terms = np.exp(logs - logs.max())
    return terms[: k - int(j[0]) + 1].sum() / terms.sum()


@pytest.mark.parametrize("looks", [1, 40])
def test_each_end_leaves_its_share_of_the_binomial_tail(looks):
    random = np.random.default_rng(1)
    counts = [*range(12), 99, 100, 101, *range(997, 1004), 9_999, 10_000, 100_000]
    counts += np.geomspace(13, 1e6, 15).astype(int).tolist()
    for k in counts:
        runs = [k + 1, 2 * k + 5, *(k + 10 ** random.uniform(1, 13, 25)).astype(int), 160_000_000]
        for n, low, high in zip(runs, *binomial_interval(k, runs, looks), strict=True):
            tails = [at_most(k, n, high), 1 - at_most(k - 1, n, low) if k else 0.025 / looks]
            assert tails == pytest.approx([0.025 / looks] * 2, rel=1e-4), (k, n)


def test_a_thousand_errors_in_very_many_runs_have_the_poisson_interval():
    low, high = binomial_interval(1000, 1.6e8)
    assert [low * 1.6e8, high * 1.6e8] == pytest.approx([938.97, 1063.95], abs=0.01)


def test_quantiles_keep_their_shape_and_their_edges():
    chances = np.array([0, 1e-12, 0.3, 1])
    assert beta_quantile([[2.5], [0.5]], 1, chances) == pytest.approx(chances ** [[0.4], [2]])
    assert np.isnan(binomial_interval(math.nan, 10)).all()
    assert np.array(binomial_interval([0, 5], 5))[[0, 1], [0, 1]].tolist() == [0, 1]
