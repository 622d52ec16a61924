"""The chance that one Poisson count fails to exceed another: a tail of Skellam's distribution."""

import numpy as np
from scipy.special import _ufuncs, i0e, i1e

from chemrx.signals import Array

# Chernoff's bound on a tail is exp(−exponent). Past this it counts as 0, short of an underflow.
_LARGEST_EXPONENT = 500.0


def losing_chance(own: Array, rival: Array, depth: float = np.inf) -> Array:
    """P(N_rival ≥ N_own) for independent Poisson counts of these means.

    To save time, a chance whose bound lies below the largest by a factor e^`depth` is left at 0.
    """
    own, rival = np.broadcast_arrays(own, rival)
    lead = np.sqrt(own) - np.sqrt(rival)
    exponents = lead * np.abs(lead)
    deepest = min(max(exponents.min(), 0) + depth, _LARGEST_EXPONENT)
    # Far behind, the chance is 1 to the last digit.
    chances = (exponents <= 0).astype(float)
    open_ = (exponents > -40) & (exponents < deepest) & (own > 1e-17)
    chances[own <= 1e-17] = 1
    # The library loses its accuracy for a rival's mean that is tiny but not 0.
    rivals = np.where(rival[open_] < 1e-17, 0, rival[open_])
    chances[open_] = _noncentral_tail(2 * own[open_], 2 * rivals)
    return chances


def _noncentral_tail(x: Array, centrality: Array) -> Array:
    """`ncx2.sf` with 2 degrees of freedom. Importing `scipy.stats` for it takes half a second."""
    if not hasattr(_ufuncs, "_ncx2_sf"):
        from scipy.stats import ncx2

        return np.asarray(ncx2.sf(x, 2, centrality))
    with np.errstate(over="ignore"):
        return np.where(centrality > 0, _ufuncs._ncx2_sf(x, 2, centrality), np.exp(-x / 2))


def losing_slopes(own: Array, rival: Array) -> tuple[Array, Array]:
    """The derivatives of `losing_chance` by each mean: −P(a tie), and P(a lead of exactly one)."""
    argument = np.maximum(2 * np.sqrt(own * rival), 1e-150)
    bound = np.exp(-((np.sqrt(own) - np.sqrt(rival)) ** 2))
    return -bound * i0e(argument), bound * 2 * own * i1e(argument) / argument
