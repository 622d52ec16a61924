"""Single molecules, by a medium's motion."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.particles import motion as m
from chemrx.channel.tracks import Tracks, collected
from chemrx.signals import Array
from chemrx.support.compiling import uncounted


class MotionTracker:
    """A `Tracker`."""

    def __init__(self, motion: m.Motion, plan: Array) -> None:
        self._motion, self._plan, self.chances = motion, plan, motion.chances

    def follow(self, source: int, births: Array, seed: int) -> Tracks:
        """The times at which each molecule comes, leaves, comes… and where each one's list ends."""
        motion, molecule = self._motion, np.zeros(m.FIELDS)
        known = (motion.move.address, motion.constants, motion.starts[source].copy(), self._plan)
        return collected(partial(_follow, *known, molecule, births), births.size, seed)


@uncounted
def _follow(
    move: int,
    constants: Array,
    start: Array,
    plan: Array,
    molecule: Array,
    births: Array,
    random: m.Random,
    changes: Array,
    ends: NDArray[np.int64],
    first: int,
) -> int:
    made = ends[first]
    for index in range(first, births.size):
        before = random[0]
        for axis in range(3):
            molecule[m.X + axis] = start[axis]
        m.begin(molecule, births[index], m.RELEASED, plan, random)
        m.follow(move, constants, plan, molecule, random)
        while molecule[m.DUE] <= plan[m.HORIZON]:
            if made == changes.size:
                random[0] = before
                return index
            changes[made], molecule[m.INSIDE] = molecule[m.DUE], 1 - molecule[m.INSIDE]
            made += 1
            m.follow(move, constants, plan, molecule, random)
        ends[index + 1] = made
    return births.size
