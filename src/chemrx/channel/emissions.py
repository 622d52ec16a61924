"""What all the sources emit during a stretch of time."""

from collections.abc import Sequence

import numpy as np

from chemrx import limits
from chemrx.errors import ChemrxError
from chemrx.signals import Array, Steps


def pieces(emissions: Sequence[Steps], start: float, until: float) -> Array:
    """Rows of (source, from, to, rate), for each constant positive rate between two times."""
    rows = []
    for source, emission in enumerate(emissions):
        first = max(int(emission.times.searchsorted(start, side="right")) - 1, 0)
        last = int(emission.times.searchsorted(until))
        edges = [*emission.times[first:last].tolist(), until]
        for index, rate in enumerate(emission.values[first:last].tolist()):
            if rate > 0:
                rows.append((source, max(edges[index], start), edges[index + 1], rate))
    return np.array(rows, dtype=float).reshape(-1, 4)


def too_many_changes() -> ChemrxError:
    """The refusal of a path that would not fit in memory."""
    return ChemrxError(
        f"the receiver's count would change more than the limit of {limits.PATH_CHANGES:,} times "
        "in one run. Lower the emission rates, shorten the run, or use coarser voxels."
    )
