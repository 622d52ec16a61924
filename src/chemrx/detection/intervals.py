"""95% intervals for an error rate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from chemrx.signals import Array

ALPHA = 0.05


def binomial_interval(errors: ArrayLike, runs: ArrayLike, looks: int = 1) -> tuple[Array, Array]:
    """Clopper and Pearson's exact interval.

    If the experiment could have stopped at any of several `looks`, fixed beforehand, each gets an
    equal share of the 5%. The interval then holds whatever the reason for stopping.
    """
    k, n = np.asarray(errors, dtype=float), np.asarray(runs, dtype=float)
    low = np.where(k == 0, 0.0, betaincinv(k, n - k + 1, ALPHA / looks / 2))
    high = np.where(k == n, 1.0, betaincinv(k + 1, n - k, 1 - ALPHA / looks / 2))
    return low, high
