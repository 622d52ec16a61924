"""Room for the tracks of single molecules, whose length is not known beforehand."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.channel.emissions import too_many_changes
from chemrx.signals import Array

Tracks = tuple[Array, NDArray[np.int64]]


def collected(kernel: Callable[..., int], molecules: int, seed: int) -> Tracks:
    """Call `kernel(random, changes, ends, first)` until it says that it has done all molecules.

    It leaves `random` as it was before the molecule that did not fit, so that one is not redrawn.
    """
    random, ends = np.array([seed], dtype=np.uint64), np.zeros(molecules + 1, dtype=np.int64)
    changes, done = np.empty(6 * molecules + 1024), 0
    while (done := kernel(random, changes, ends, done)) < molecules:
        if changes.size > 4 * limits.PATH_CHANGES:
            raise too_many_changes()
        expected = int(1.1 * molecules * ends[done] / max(done, 1000))
        larger = np.empty(max(expected, int(1.5 * changes.size)))
        larger[: changes.size] = changes
        changes = larger
    return changes[: ends[-1]], ends
