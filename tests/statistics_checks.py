"""Statistical assertions. A correct program fails each call with a chance of at most 1e-4."""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-4


def _limit(comparisons):
    return stats.norm.isf(FALSE_ALARM / 2 / comparisons)


def _mean_and_error(samples):
    samples = np.asarray(samples, dtype=float)
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def assert_mean(samples, expected, slack=0.0):
    """Each column's mean is `expected`. `slack` is the rounding of a published value."""
    mean, error = _mean_and_error(samples)
    assert np.all(np.abs(mean - expected) <= _limit(mean.size) * error + slack + 1e-12), (
        mean,
        expected,
        error,
    )


def assert_same_mean(first, second):
    """Each column has the same mean in two independent samples."""
    (a, a_error), (b, b_error) = _mean_and_error(first), _mean_and_error(second)
    error = np.hypot(a_error, b_error)
    assert np.all(np.abs(a - b) <= _limit(a.size) * error + 1e-12), (a, b, error)


def assert_distribution(samples, distribution):
    """Whole-numbered samples follow a discrete SciPy distribution, by a chi-square test."""
    samples = np.asarray(samples).astype(int)
    low, high = distribution.ppf([10 / len(samples), 1 - 10 / len(samples)]).astype(int)
    observed = np.bincount(np.clip(samples, low, high) - low, minlength=high - low + 1)
    expected = np.diff(distribution.cdf(np.arange(low, high)), prepend=0, append=1) * len(samples)
    assert stats.chisquare(observed, expected).pvalue > FALSE_ALARM, (observed, expected)
