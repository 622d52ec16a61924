"""95% intervals for an error rate, and the beta quantiles behind them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv

from chemrx.signals import Array

ALPHA = 0.05
# The relative error that a quantile may have.
_TOLERANCE = 1e-9


def binomial_interval(errors: ArrayLike, runs: ArrayLike, looks: int = 1) -> tuple[Array, Array]:
    """Clopper and Pearson's exact interval.

    If the experiment could have stopped at any of several `looks`, fixed beforehand, each gets an
    equal share of the 5%. The interval then holds whatever the reason for stopping.
    """
    k, n = np.asarray(errors, dtype=float), np.asarray(runs, dtype=float)
    low = np.where(k == 0, 0.0, beta_quantile(k, n - k + 1, ALPHA / looks / 2))
    high = np.where(k == n, 1.0, beta_quantile(k + 1, n - k, 1 - ALPHA / looks / 2))
    return low, high


def beta_quantile(a: ArrayLike, b: ArrayLike, chance: ArrayLike) -> Array:
    """The value below which Beta(a, b) has this `chance`. Use it in place of SciPy's `betaincinv`.

    That one is far off in places, as at a = 1,000 with b over 7e7. So each of its results is held
    against the distribution function, and found by bisection if it fails.
    """
    a, b, chance = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in (a, b, chance)))
    found = np.array(betaincinv(a, b, chance))
    below, above = (betainc(a, b, np.minimum(found * (1 + s * _TOLERANCE), 1)) for s in (-1, 1))
    wrong = (a > 0) & (b > 0) & (chance > 0) & (chance < 1)
    wrong &= ~((below <= chance) & (chance <= above))
    if wrong.any():
        found[wrong] = _bisected(a[wrong], b[wrong], chance[wrong])
    return found


def _bisected(a: Array, b: Array, chance: Array) -> Array:
    # Positive floats rise with their bit patterns, so 62 halvings reach any one of them.
    low, high = (np.full(a.shape, end).view(np.int64) for end in (0.0, 1.0))
    for _ in range(62):
        middle = (low + high) // 2
        short = betainc(a, b, middle.view(float)) < chance
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high.view(float)
