"""Single molecules in the box, from the laws of their visits."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.laws import VisitLaws, draw_visit
from chemrx.channel.tracks import Tracks, collected
from chemrx.signals import Array
from chemrx.support.compiling import jit
from chemrx.support.rng import exponential


class VisitTracker:
    """A `Tracker`."""

    def __init__(self, laws: VisitLaws, until: float) -> None:
        self._laws, self._until = laws, until
        self.chances = laws.chances[laws.stays.size :]

    def follow(self, source: int, births: Array, seed: int) -> Tracks:
        """The times at which each molecule comes, leaves, comes… and where each one's list ends."""
        row = np.uint64(self._laws.stays.size + source)
        return collected(partial(_follow, *self._laws, row, births, self._until), births.size, seed)


@jit
def _follow(
    cells: NDArray[np.uint64],
    bins: Array,
    entered: NDArray[np.int8],
    chances: Array,
    stays: Array,
    shift: np.uint64,
    row: np.uint64,
    births: Array,
    until: float,
    random: NDArray[np.uint64],
    changes: Array,
    ends: NDArray[np.int64],
    first: int,
) -> int:
    laws, state, made = (
        VisitLaws(cells, bins, entered, chances, stays, shift),
        random[0],
        ends[first],
    )
    for molecule in range(first, births.size):
        random[0] = state
        state, delay, voxel = draw_visit(laws, row, state)
        time = births[molecule] + delay
        while time < until:
            if made + 2 > changes.size:
                return molecule
            changes[made], delay = time, 0.0
            # A hop within the receiver does not end the visit.
            while delay == 0 and time < until:
                state, wait = exponential(state)
                time += wait * stays[np.uint64(voxel)]
                state, delay, voxel = draw_visit(laws, np.uint64(voxel), state)
            changes[made + 1] = time
            made += 1 + (time < until)
            time += delay
        ends[molecule + 1] = made
    return births.size
