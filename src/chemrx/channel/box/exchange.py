"""The medium as a reservoir, for a receiver that takes molecules and gives them back.

A molecule's future then depends on the chemistry, so paths cannot be drawn ahead. But its trips
outside the receiver do not: each is drawn as it leaves, from the same laws, and waits in a heap.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.channel.box.grid import Grid
from chemrx.channel.draws import binomial
from chemrx.channel.emissions import molecules_in, pieces, too_many_changes
from chemrx.channel.heap import pop, push
from chemrx.channel.laws import VisitLaws, draw_visit
from chemrx.signals import Array, Steps
from chemrx.support.compiling import EXCHANGE, callback, jit, pointer, viewing
from chemrx.support.rng import exponential, uniform

# The words of `memory`: numbers first, then the addresses of arrays.
_RANDOM, _WAITING, _ROOM, _INSIDE, _ROWS, _OUTCOMES, _SHIFT, _GRID, _WALK, _ARRAYS = range(10)
# Room for the molecules that the chemistry itself adds during one stretch.
_SPARE = 1_000_000


class Exchange:
    """A `Reservoir`. With `walk`, each trip is walked hop by hop instead of drawn from the laws."""

    def __init__(
        self, medium: Grid, laws: VisitLaws, horizon: float, walk: bool, begin: float = 0.0
    ) -> None:
        self._medium, self._laws, self._walk, self._begin = medium, laws, walk, begin
        self._places = np.full(medium.loss.size, -1)
        self._places[medium.receiver] = np.arange(medium.receiver.size)
        self._horizon = np.array([horizon])
        self._counts = np.zeros(medium.receiver.size, dtype=np.int64)
        self._heap = np.empty((0, 2))
        self.exchange = _compiled_exchange()
        self.memory = np.zeros(_ARRAYS + 13, dtype=np.int64)
        sizes = (medium.receiver.size, *laws.cells.shape, laws.shift, medium.loss.size, walk)
        self.memory[_INSIDE:_ARRAYS] = [int(size) for size in sizes]
        self.start(0)

    def start(self, seed: int) -> None:
        """Begin again, in an empty medium."""
        self._time = self._begin
        self._counts[:] = 0
        self.memory[_RANDOM], self.memory[_WAITING] = seed, 0

    def advance(self, emissions: Sequence[Steps], until: float) -> "Exchange":
        """Release what is emitted up to `until`. The engine then moves the molecules."""
        rows = pieces(emissions, self._time, until)
        waiting = int(self.memory[_WAITING])
        emitted = float(molecules_in(rows).sum())
        if emitted + waiting > limits.PATH_CHANGES:
            raise too_many_changes()
        needed = int(waiting + self._counts.sum() + emitted + 10 * math.sqrt(emitted)) + _SPARE
        if needed > len(self._heap):
            self._heap, old = np.empty((needed + _SPARE, 2)), self._heap
            self._heap[:waiting] = old[:waiting]
        medium = self._medium
        arrays: tuple[NDArray, ...] = (self._heap, self._counts, self._horizon, *self._laws[:5])
        arrays += (medium.hops, medium.neighbours, medium.exit_rates, self._places, medium.receiver)
        self.memory[_ROOM] = len(self._heap)
        self.memory[_ARRAYS:] = [array.ctypes.data for array in arrays]
        _release(self.memory, rows, medium.sources)
        self._time = until
        return self


@viewing
def _array(memory: Any, index: int, shape: Any, kind: Any) -> Any:
    return numba.carray(pointer(memory[_ARRAYS + index]), shape, kind)


@viewing
def _laws(memory: Any) -> VisitLaws:
    rows, outcomes = memory[_ROWS], memory[_OUTCOMES]
    return VisitLaws(
        _array(memory, 3, (rows, outcomes), np.uint64),
        _array(memory, 4, (outcomes, 2), np.float64),
        _array(memory, 5, outcomes, np.int8),
        _array(memory, 6, rows, np.float64),
        _array(memory, 7, memory[_INSIDE], np.float64),
        np.uint64(memory[_SHIFT]),
    )


@viewing
def _walk(memory: Any, voxel: int, time: float, leaving: bool, state: Any) -> tuple[Any, Any, Any]:
    """Hop until the molecule is in the receiver: the random state, the time and the voxel."""
    size = memory[_GRID]
    hops = _array(memory, 8, (size, 6), np.float64)
    neighbours = _array(memory, 9, (size, 6), np.int64)
    exit_rates = _array(memory, 10, size, np.float64)
    places = _array(memory, 11, size, np.int64)
    while leaving or places[voxel] < 0:
        if not leaving:
            state, wait = exponential(state)
            time += wait / exit_rates[voxel]
        leaving = False
        state, pick = uniform(state)
        pick *= exit_rates[voxel]
        direction = 0
        while direction < 6 and pick >= hops[voxel, direction]:
            pick -= hops[voxel, direction]
            direction += 1
        if direction == 6 or not time < _array(memory, 2, 1, np.float64)[0]:
            return state, np.inf, 0
        voxel = neighbours[voxel, direction]
    return state, time, places[voxel]


@viewing
def _push(memory: Any, time: float, voxel: int) -> None:
    heap = _array(memory, 0, (memory[_ROOM], 2), np.float64)
    if time < _array(memory, 2, 1, np.float64)[0]:
        push(heap, memory[_WAITING], time, voxel)
        memory[_WAITING] += 1


@viewing
def _trip(memory: Any, laws: VisitLaws, voxel: int, time: float, state: Any) -> tuple[Any, ...]:
    """Of a molecule that leaves a voxel of the receiver: the random state, its return and where."""
    if memory[_WALK]:
        origin = _array(memory, 12, memory[_INSIDE], np.int64)[voxel]
        state, back, target = _walk(memory, origin, time, True, state)
        return state, back, np.int64(target)
    state, delay, entered = draw_visit(laws, np.uint64(voxel), state)
    return state, time + delay, np.int64(entered)


@jit
def _release(memory: NDArray[np.int64], rows: Array, sources: NDArray[np.int64]) -> None:
    state, laws = np.uint64(memory[_RANDOM]), _laws(memory)
    for piece in range(rows.shape[0]):
        source, span, size = int(rows[piece, 0]), rows[piece, 2] - rows[piece, 1], rows[piece, 3]
        row = np.uint64(memory[_INSIDE] + source)
        chance, elapsed, left = 1.0 if memory[_WALK] else laws.chances[row], 0.0, -1
        if span == 0:
            state, left = binomial(state, size, chance)
        while memory[_WAITING] < memory[_ROOM] and left:
            left -= 1
            if span > 0:
                state, wait = exponential(state)
                elapsed += wait / (size * chance)
                if not elapsed < span:
                    break
            time = rows[piece, 1] + elapsed
            if memory[_WALK]:
                state, arrival, voxel = _walk(memory, sources[source], time, False, state)
                _push(memory, arrival, voxel)
            else:
                state, delay, entered = draw_visit(laws, row, state)
                _push(memory, time + delay, entered)
    # No chemistry runs before time 0. A molecule that is in the receiver by then arrives at 0.
    heap = _array(memory, 0, (memory[_ROOM], 2), np.float64)
    while memory[_WAITING] and heap[0, 0] < 0:
        time, inside = heap[0, 0], np.int64(pop(heap, memory[_WAITING]))
        memory[_WAITING] -= 1
        state, wait = exponential(state)
        time += wait * laws.stays[inside]
        if time < 0:
            state, time, inside = _trip(memory, laws, inside, time, state)
        else:
            time = 0.0
        _push(memory, time, inside)
    memory[_RANDOM] = np.int64(state)


@viewing
def _pick(counts: Any, stays: Any, by_rate: bool, state: Any) -> tuple[Any, int]:
    """The voxel of a random molecule: any one, or with `by_rate` the next to leave."""
    if counts.size == 1:
        return state, 0
    total = 0.0
    for voxel in range(counts.size):
        total += counts[voxel] / (stays[voxel] if by_rate else 1.0)
    state, pick = uniform(state)
    pick *= total
    chosen = 0
    for voxel in range(counts.size):
        if counts[voxel] > 0 and pick >= 0:
            chosen = voxel
            pick -= counts[voxel] / (stays[voxel] if by_rate else 1.0)
    return state, chosen


def _exchange(memory: Any, time: float, count: Any, due: int) -> float:
    state, laws, inside = np.uint64(memory[_RANDOM]), _laws(memory), memory[_INSIDE]
    heap = _array(memory, 0, (memory[_ROOM], 2), np.float64)
    counts = _array(memory, 1, inside, np.int64)
    if not due:
        surplus = int(count[0])
        for voxel in range(inside):
            surplus -= counts[voxel]
        for _ in range(surplus):
            state, pick = uniform(state)
            counts[int(pick * inside)] += 1
        for _ in range(-surplus):
            state, voxel = _pick(counts, laws.stays, False, state)
            counts[voxel] -= 1
    elif memory[_WAITING] and heap[0, 0] <= time:
        counts[pop(heap, memory[_WAITING])] += 1
        memory[_WAITING] -= 1
        count[0] += 1
    elif memory[_WAITING] == memory[_ROOM]:
        return -1.0
    else:
        state, voxel = _pick(counts, laws.stays, True, state)
        counts[voxel] -= 1
        state, back, target = _trip(memory, laws, voxel, time, state)
        if back == time:
            counts[target] += 1
        else:
            count[0] -= 1
            _push(memory, back, target)
    leaving = 0.0
    for voxel in range(inside):
        leaving += counts[voxel] / laws.stays[voxel]
    state, wait = exponential(state)
    memory[_RANDOM] = np.int64(state)
    departure = time + wait / leaving if leaving else np.inf
    return min(departure, heap[0, 0]) if memory[_WAITING] else departure


@cache
def _compiled_exchange() -> Any:
    return callback(EXCHANGE, _exchange)
