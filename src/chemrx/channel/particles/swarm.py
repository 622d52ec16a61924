"""All the molecules of one run, for a receiver that leaves them be.

A molecule waits in a pool until its next change is due, however far ahead that is. So the medium's
memory is never cut short, and a stream's cost for each symbol does not grow with its length.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from chemrx import limits
from chemrx.channel.emissions import molecules_in, pieces, too_many_changes
from chemrx.channel.particles import motion as m
from chemrx.signals import Array, Steps
from chemrx.support.compiling import jit, uncounted

_ROOM = 2**14


def released(motion: m.Motion, rows: Array, random: m.Random) -> Array:
    """The `births` of some `pieces`."""
    mean = float(molecules_in(rows) @ motion.chances[rows[:, 0].astype(int)])
    if mean > limits.PATH_CHANGES:
        raise too_many_changes()
    return m.births(rows, motion.chances, random, int(mean + 12 * math.sqrt(mean)) + 100)


def enlarged(array: Array, rows: int) -> Array:
    """An array with room for at least so many rows."""
    if rows > limits.PATH_CHANGES:
        raise too_many_changes()
    if rows <= len(array):
        return array
    larger = np.empty((min(2 * rows, limits.PATH_CHANGES), *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger


class _Swarm:
    def __init__(self, motion: m.Motion, plan: Array, begin: float = 0.0) -> None:
        self._motion, self._plan, self._begin = motion, plan, begin
        self._pool, self._changes = np.empty((256, m.FIELDS)), np.empty(_ROOM)
        self._random = np.zeros(1, dtype=np.uint64)
        self.start(0)

    def start(self, seed: int) -> None:
        """Begin a new run, in an empty medium."""
        self._random[0], self._time, self._count, self._waiting = seed, self._begin, 0.0, 0

    def _batches(self, emissions: Sequence[Steps], until: float) -> Iterator[Array]:
        """The times of the changes of `S`, in no order. A departure has its lowest bit set."""
        motion, place, taken, done = self._motion, 0, 0, False
        born = released(motion, pieces(emissions, self._time, until), self._random)
        if motion.keeps:
            yield self._arrivals(born, until)
            born = born[:0]
        while not done:
            self._pool = enlarged(self._pool, self._waiting + 1)
            done, made, place, taken, self._waiting = _advance(
                *(motion.move.address, motion.constants, motion.starts, self._plan, self._random),
                *(born, taken, self._pool, place, self._waiting, self._changes, until),
            )
            yield self._changes[:made]
        self._time = until

    def _arrivals(self, born: Array, until: float) -> Array:
        """Where molecules stay for good, only those still under way need a place in the pool."""
        motion, times = self._motion, np.empty(len(born))
        known = (motion.move.address, motion.constants, motion.starts, self._random)
        made, late = _arrive(*known, born, np.zeros(m.FIELDS), times, until, self._plan[m.HORIZON])
        if late:
            self._pool = enlarged(self._pool, self._waiting + late)
            waiting = self._pool[self._waiting : self._waiting + late]
            waiting[:] = 0
            waiting[:, m.AT] = waiting[:, m.DUE] = times[-late:]
            self._waiting += late
        return times[:made]


class SwarmPaths(_Swarm):
    """Every change of `S`."""

    def advance(self, emissions: Sequence[Steps], until: float) -> Steps:
        """The path from where it stopped."""
        start, parts = self._time, []
        for changes in self._batches(emissions, until):
            parts.append(changes.copy())
            if (
                len(parts) > limits.PATH_CHANGES // _ROOM
                and sum(map(len, parts)) > limits.PATH_CHANGES
            ):
                raise too_many_changes()
        path = Steps(*_path(np.sort(np.concatenate(parts)), start, until, self._count))
        self._count = float(path.values[-1])
        return path


class SwarmCounter(_Swarm):
    """`S` at the sample times alone, which needs no sorting."""

    def advance(self, emissions: Sequence[Steps], times: Array) -> Array:
        """Go on to the last of the times."""
        steps = np.zeros(times.size)
        for changes in self._batches(emissions, float(times[-1])):
            _tally(changes, times, steps)
        counts = self._count + steps.cumsum()
        self._count = float(counts[-1])
        return counts


@uncounted
def _advance(
    move: int,
    constants: Array,
    starts: Array,
    plan: Array,
    random: m.Random,
    born: Array,
    taken: int,
    pool: Array,
    place: int,
    waiting: int,
    changes: Array,
    until: float,
) -> tuple[bool, int, int, int, int]:
    """Go through the pool from `place`, then the births from `taken`, until an array is full."""
    made = 0
    while place < waiting or taken < born.shape[0]:
        if place == pool.shape[0]:
            return False, made, place, taken, waiting
        molecule = pool[place]
        if place == waiting:
            source = int(born[taken, 1])
            for axis in range(3):
                molecule[m.X + axis] = starts[source, axis]
            m.begin(molecule, born[taken, 0], m.RELEASED, plan, random)
            m.follow(move, constants, plan, molecule, random)
            waiting, taken = waiting + 1, taken + 1
        while molecule[m.DUE] <= until:
            if made == changes.size:
                return False, made, place, taken, waiting
            # An arrival rounds down and a departure up, so that none overtakes its own arrival.
            pattern = np.float64(molecule[m.DUE]).view(np.int64) & ~1
            changes[made] = np.int64(pattern | int(molecule[m.INSIDE])).view(np.float64)
            made += 1
            molecule[m.INSIDE] = 1 - molecule[m.INSIDE]
            m.follow(move, constants, plan, molecule, random)
        if molecule[m.DUE] <= plan[m.HORIZON]:
            place += 1
            continue
        waiting -= 1
        for field in range(m.FIELDS if place < waiting else 0):
            molecule[field] = pool[waiting, field]
    return True, made, place, taken, waiting


@uncounted
def _arrive(
    move: int,
    constants: Array,
    starts: Array,
    random: m.Random,
    born: Array,
    molecule: Array,
    times: Array,
    until: float,
    horizon: float,
) -> tuple[int, int]:
    """Fill `times` from its start with the arrivals so far, and from its end with later ones."""
    made = late = 0
    for index in range(born.shape[0]):
        molecule[m.X] = starts[int(born[index, 1]), 0]
        time = m.arrival(move, constants, molecule, born[index, 0], random)
        if time <= until:
            times[made] = np.int64(np.float64(time).view(np.int64) & ~1).view(np.float64)
            made += 1
        elif time <= horizon:
            late += 1
            times[times.size - late] = time
    return made, late


@jit
def _path(changes: Array, start: float, until: float, count: float) -> tuple[Array, Array]:
    times, counts = np.empty(changes.size + 1), np.empty(changes.size + 1)
    times[0], counts[0] = start, count
    for index, time in enumerate(changes):
        count += 1 - 2 * (np.float64(time).view(np.int64) & 1)
        times[index + 1], counts[index + 1] = min(max(time, start), until), count
    return times, counts


@jit
def _tally(changes: Array, times: Array, steps: Array) -> None:
    """Add each change to the first sample after it. Among even times, one guess finds that."""
    last = times.size - 1
    scale = last / (times[last] - times[0]) if last else 0.0
    for time in changes:
        place = min(int(max((time - times[0]) * scale + 1, 0)), last)
        if times[place] < time or (place and times[place - 1] >= time):
            place = min(np.searchsorted(times, time), last)
        steps[place] += 1 - 2 * (np.float64(time).view(np.int64) & 1)
