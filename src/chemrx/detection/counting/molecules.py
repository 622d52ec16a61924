"""The skewness of a sum of a passive receiver's samples, from molecules followed one by one.

Molecules are independent, so their cumulants add. A few thousand of them give the third cumulant
several times more precisely than thousands of whole runs do.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from chemrx.channel.emissions import molecules_in, pieces
from chemrx.detection.base import Counts
from chemrx.detection.counting.observer import Observer
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# For each symbol: the molecules that are followed, and the fewest that must add to the sum.
_FOLLOWED, _FEWEST_SEEN = 10_000, 300


class _Batch(NamedTuple):
    """Some molecules of one release, or of one stretch of Poisson emission."""

    kind: int
    released: bool
    sent: float
    weight: float
    """How many of the molecules sent each one stands for."""
    times: Array
    """When a molecule comes or leaves."""
    signs: Counts
    owners: Counts


def cumulant_ratios(
    observer: Observer, time: float, weights: Array, symbols: Sequence[int]
) -> Array | None:
    """By symbol: the sum's third cumulant over its variance, or NaN if few molecules add to it.

    It is None in a stream, on a surface and under fading.
    """
    if observer.length or observer.holds or observer.channel.config.fades or not time:
        return None
    samples, ratios = weights.shape[1], []
    later = np.pad(weights[:, ::-1].cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)])
    for symbol in symbols:
        second, third, seen = 0.0, 0.0, 0
        for batch in _batches(observer, symbol):
            # A change at a sample's very time is seen in that sample.
            passed = np.clip(batch.times * (samples / time) - 1e-6, 0, samples).astype(np.int64)
            parts = np.bincount(batch.owners, batch.signs * later[batch.kind][passed])
            sums = batch.weight * np.array([parts.sum(), parts @ parts, parts**2 @ parts])
            # An exact release is not Poisson, and so varies less.
            mean = sums[0] / batch.sent * batch.released
            second += sums[1] - mean * sums[0]
            third += sums[2] - 3 * mean * sums[1] + 2 * mean**2 * sums[0]
            seen += int(np.count_nonzero(parts))
        ratios.append(third / second if seen >= _FEWEST_SEEN and second > 0 else math.nan)
    return np.array(ratios)


@lru_cache(maxsize=8)
def _batches(observer: Observer, symbol: int) -> list[_Batch]:
    channel, until, batches = observer.channel, float(observer.times[-1]), []
    spacing = until / observer.settings.samples if np.count_nonzero(observer.times) == 1 else None
    routed = zip(channel.parts, channel.routed(observer.emissions[symbol]), strict=True)
    for kind, (part, sent) in enumerate(routed):
        tracker = part.medium.tracker(part, until, spacing)
        rows = pieces([sent, *part.interference], part.begin, until)
        sizes = molecules_in(rows)
        followed = sizes * tracker.chances[rows[:, 0].astype(int)]
        for row in np.flatnonzero(followed).tolist():
            (source, start, end, _), share = rows[row], followed[row] / followed.sum()
            count = math.ceil(_FOLLOWED * share)
            births = start + (end - start) * (np.arange(count) + 0.5) / count
            seed = derive_seed(observer.seed, "counting", "molecules", symbol, kind, row)
            times, ends = tracker.follow(int(source), births, seed)
            lengths = np.diff(ends)
            owners = np.repeat(np.arange(count), lengths)
            signs = 1 - 2 * ((np.arange(owners.size) - ends[owners]) % 2)
            visits = times[: owners.size].copy(), signs, owners
            batches.append(_Batch(kind, start == end, sizes[row], followed[row] / count, *visits))
    return batches
