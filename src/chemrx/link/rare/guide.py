"""What the ancestors of earlier errors teach later ensembles: where to branch, and how to tilt.

The tilt depends on the state, which importance sampling's cannot. A copy's state is summed up by
its *key*: the bin along that coordinate in which the copy is most unusual. For each key, the
cross-entropy method gives each channel the pace that it had on the way to the errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import xlogy

from chemrx.detection.base import Counts
from chemrx.link.rare.resampling import BINS, Bins
from chemrx.signals import Array
from chemrx.support.compiling import jit

# A factor is kept as far as its deviance exceeds this, and its logarithm is held within these.
_DEVIANCE, _LOGS = 4.0, (-3.0, 5.0)
# The firings that a rate's prior is worth.
_PRIOR = 0.3


class Ancestry(NamedTuple):
    """The ancestors of one ensemble's errors. Each counts by its share of their `chance`."""

    chance: float
    flows: Array
    """By stop, coordinate and bin."""
    keys: Counts
    efforts: Array
    """By key: the sum of the shares and of their squares, each channel's firings, and its due."""


class Guide(NamedTuple):
    """The errors' ancestry, smoothed."""

    flows: Array
    """By stop, coordinate and bin: the chance of an error by way of it."""
    rows: Counts
    """By key: its row of `logs`, or −1 for no tilt."""
    logs: Array
    """By row and channel: the logarithm of the factor on its rate."""


@jit
def trace_back(
    shares: Array, bins: Bins, keys: Counts, effort: Array, flows: Array, efforts: Array
) -> None:
    """Add the copies of one stretch, which have these shares of the errors, to the two sums."""
    for copy in range(shares.size):
        share, key = shares[copy], keys[copy]
        if not share:
            continue
        for index in range(bins.shape[1]):
            flows[index, bins[copy, index]] += share
        if key >= 0:
            efforts[key, 0] += share
            efforts[key, 1] += share * share
            for column in range(effort.shape[1]):
                efforts[key, 2 + column] += share * effort[copy, column]


def guide_from(found: Sequence[Ancestry]) -> Guide | None:
    """Ensembles count by the root of their chance, so that no single large one decides."""
    if not found:
        return None
    chances = np.array([each.chance for each in found])
    shares = np.sqrt(chances) / np.sqrt(chances).sum()
    flows = np.zeros(found[0].flows.shape)
    keys = np.unique(np.concatenate([each.keys for each in found]))
    efforts = np.zeros((keys.size, found[0].efforts.shape[1]))
    for share, each in zip(shares, found, strict=True):
        flows += share * chances.mean() * each.flows
        own = share * each.efforts
        own[:, 1] *= share
        efforts[keys.searchsorted(each.keys)] += own
    flows = convolve1d(flows, [0.2, 0.6, 0.2], axis=2, mode="nearest")
    flows = convolve1d(flows, np.array([1, 2, 3, 2, 1]) / 9, axis=0, mode="nearest")

    # In effective numbers of firings, as if the ancestors had equal shares.
    scaled = efforts[:, 2:] * (efforts[:, :1] / np.maximum(efforts[:, 1:2], 1e-300))
    fired, due = np.split(np.maximum(scaled, 1e-100), 2, axis=1)
    deviance = np.maximum(2 * (xlogy(fired, fired / due) - fired + due), _DEVIANCE)
    logs = np.clip((1 - _DEVIANCE / deviance) * np.log((fired + _PRIOR) / (due + _PRIOR)), *_LOGS)
    rows, tilted = np.full(flows.shape[1] * BINS, -1), logs.any(axis=1)
    rows[keys[tilted]] = np.arange(tilted.sum())
    return Guide(flows, rows, logs[tilted])
