"""A threshold between two symbols' sums, where too few training runs err to count.

Each sum's tail is that of the gamma curve with its mean, variance and skewness.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from chemrx.signals import Array

# Two symbols share a ratio of cumulants unless theirs differ by so many standard errors.
_DIFFERENT = 3.0
_CANDIDATES = 2001


def tail_cut(
    low: Array, high: Array, whole: bool, ratios: Array | None = None, odds: float = 1.0
) -> float | None:
    """The least sum to take for the higher symbol, from each symbol's sums in training.

    `ratios` are each sum's third cumulant over its variance, if known better than from these runs.
    `odds` is the higher symbol's prior over the lower's. The cut is None if a symbol's sums are all
    alike, and so have no tail to go by.
    """
    means = np.array([low.mean(), high.mean()])
    if not (np.ptp(low) and np.ptp(high) and means[0] < means[1]):
        return None
    offsets = [low - means[0], high - means[1]]
    variances = np.array([(x**2).mean() for x in offsets])
    # Each molecule adds its own part, so all cumulants tend to grow in proportion.
    if ratios is None or np.isnan(ratios).any():
        thirds = [x**3 / v - 3 * x for x, v in zip(offsets, variances, strict=True)]
        # A few runs say little about a skewness, so it starts from none.
        ratios = _pooled(thirds) * low.size / (low.size + 20)
    if means[0] * means[1] > 0:
        variances = means * _pooled([x**2 / m for x, m in zip(offsets, means, strict=True)])
    deviations = np.sqrt(variances)
    skews = ratios / deviations
    cuts = np.linspace(means[0], means[1], _CANDIDATES)
    cuts = np.unique(np.ceil(cuts)) if whole else cuts
    edges = cuts - 0.5 * whole
    above = _log_tail((edges - means[0]) / deviations[0], skews[0])
    below = _log_tail((means[1] - edges) / deviations[1], -skews[1])
    return float(cuts[np.logaddexp(above, below + math.log(odds)).argmin()])


def _pooled(terms: list[Array]) -> Array:
    """The mean of each of two samples, or their common mean if they agree."""
    means = np.array([x.mean() for x in terms])
    variances = np.array([x.var() / x.size for x in terms]) + 1e-300
    if abs(means[0] - means[1]) > _DIFFERENT * math.sqrt(variances.sum()):
        return means
    return np.full(2, means @ variances[::-1] / variances.sum())


def _log_tail(deviations: Array, skew: float) -> Array:
    """The log chance to lie so far above the mean, by Wilson and Hilferty's cube root.

    A gamma curve's light tail ends, and a sum's need not. So near that end it goes on as a normal.
    """
    skew = math.copysign(min(max(abs(skew), 1e-6), 2), skew)
    scaled = 1 + skew * deviations / 2
    root = np.cbrt(kept := np.maximum(scaled, 0.2))
    return log_ndtr(-(6 / skew * (root - 1 + (scaled - kept) / (3 * root**2)) + skew / 6))
