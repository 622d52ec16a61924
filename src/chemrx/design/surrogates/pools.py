"""The best size of a pool that cancels votes. It only shifts the margins, so few runs show all."""

from collections.abc import Sequence

import numpy as np

from chemrx.detection.margins import Margins, log_any
from chemrx.signals import Array


def placed(
    sides: Sequence[Sequence[Array]], least: float, most: float, odd: bool
) -> tuple[float, float]:
    """The low symbol's head start in a contest, and the logarithm of the summed errors with it.

    `sides` holds the margins of the high symbol and of the low one, in each channel, with no pool.
    """

    def loss(size: float) -> float:
        moved = [*(own - size for own in sides[0]), *(own + size for own in sides[1])]
        return float(np.logaddexp.reduce([log_any(Margins.of(own, 0).scores()) for own in moved]))

    centres = [np.mean(sides[0]), -np.mean(sides[1])]
    first, last = min(centres) - 2, max(centres) + 2
    for _ in range(3):
        sizes = np.round(np.linspace(first, last, 25))
        sizes = np.unique(np.clip(sizes // 2 * 2 + 1 if odd else sizes, least, most))
        losses = np.array([loss(size) for size in sizes])
        ties = np.flatnonzero(losses == losses.min())
        best = ties[ties.size // 2]
        first, last = sizes[max(best - 1, 0)], sizes[min(best + 1, sizes.size - 1)]
    return float(sizes[best]), float(losses[best])
