"""The molecules of one run, as a reservoir for a receiver that takes some and gives some back.

A molecule's way does not depend on the chemistry until that takes it. So its next change is drawn
ahead and waits in a heap, and is passed over if the molecule has been taken by then.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from chemrx.channel.emissions import pieces
from chemrx.channel.heap import pop, push
from chemrx.channel.particles import motion as m
from chemrx.channel.particles.swarm import enlarged, released
from chemrx.signals import Array, Steps
from chemrx.support.compiling import EXCHANGE, callback, jit, pointer, viewing
from chemrx.support.rng import uniform

# The words of `memory`: the callback, sizes, and then the addresses of arrays. Of the molecules in
# `S`, the LISTED ones will leave in time, and the rest of the COUNT need no record.
_MOVE, _ROOM, _PLAN_SIZE, _WAITING, _USED, _FREE, _LISTED, _COUNT = range(8)
_POOL, _HEAP, _LISTS, _CONSTANTS, _PLAN, _RANDOM, _WORDS = range(8, 15)
# Room for the molecules that the chemistry itself adds during one stretch.
_SPARE = 500_000
_TAKEN = -1


class SwarmExchange:
    """A `Reservoir`."""

    def __init__(self, motion: m.Motion, plan: Array, begin: float = 0.0) -> None:
        self._motion, self._plan, self._begin = motion, plan, begin
        self._pool, self._heap = np.empty((0, m.FIELDS)), np.empty((0, 2))
        # Two lists of places in the pool: the free ones, and those of the listed molecules.
        self._lists: Any = np.empty((0, 2), dtype=np.int64)
        self._random = np.zeros(1, dtype=np.uint64)
        self.exchange = _compiled_exchange()
        self.memory = np.zeros(_WORDS, dtype=np.int64)
        self.memory[_MOVE], self.memory[_PLAN_SIZE] = motion.move.address, plan.size
        self.start(0)

    def start(self, seed: int) -> None:
        """Begin again, in an empty medium. Changes that are due before time 0 are made at 0."""
        self._time, self._random[0], self.memory[_WAITING:_POOL] = self._begin, seed, 0

    def advance(self, emissions: Sequence[Steps], until: float) -> "SwarmExchange":
        """Release what is emitted up to `until`. The engine then moves the molecules."""
        born = released(self._motion, pieces(emissions, self._time, until), self._random)
        needed = int(self.memory[_WAITING]) + len(born) + _SPARE
        self._pool, self._heap, self._lists = (
            enlarged(array, needed) for array in (self._pool, self._heap, self._lists)
        )
        arrays = (self._pool, self._heap, self._lists, self._motion.constants, self._plan)
        self.memory[_POOL:] = [array.ctypes.data for array in (*arrays, self._random)]
        self.memory[_ROOM], self._time = len(self._pool), until
        _release(self.memory, born, self._motion.starts, self._motion.keeps)
        return self


@viewing
def _arrays(memory: Any) -> tuple[Any, ...]:
    room = memory[_ROOM]
    return (
        numba.carray(pointer(memory[_POOL]), (room, m.FIELDS), np.float64),
        numba.carray(pointer(memory[_HEAP]), (room, 2), np.float64),
        numba.carray(pointer(memory[_LISTS]), (room, 2), np.int64),
        numba.carray(pointer(memory[_PLAN]), memory[_PLAN_SIZE], np.float64),
        numba.carray(pointer(memory[_RANDOM]), 1, np.uint64),
    )


@viewing
def _new(memory: Any, lists: Any) -> int:
    if memory[_FREE]:
        memory[_FREE] -= 1
        return int(lists[memory[_FREE], 0])
    memory[_USED] += 1
    return int(memory[_USED] - 1)


@viewing
def _free(memory: Any, lists: Any, place: int) -> None:
    lists[memory[_FREE], 0] = place
    memory[_FREE] += 1


@viewing
def _unlist(memory: Any, pool: Any, lists: Any, slot: int) -> None:
    memory[_LISTED] -= 1
    lists[slot, 1] = lists[memory[_LISTED], 1]
    pool[lists[slot, 1], m.SLOT] = slot


@jit
def _send(memory: Any, place: int) -> None:
    """Draw a molecule's next change, and let it wait for that."""
    pool, heap, lists, plan, random = _arrays(memory)
    molecule, constants = pool[place], numba.carray(pointer(memory[_CONSTANTS]), 1, np.float64)
    m.follow(memory[_MOVE], constants, plan, molecule, random)
    if not molecule[m.DUE] <= plan[m.HORIZON]:
        _free(memory, lists, place)
        return
    push(heap, memory[_WAITING], molecule[m.DUE], place)
    memory[_WAITING] += 1
    if molecule[m.INSIDE]:
        molecule[m.SLOT], lists[memory[_LISTED], 1] = memory[_LISTED], place
        memory[_LISTED] += 1


@jit
def _release(memory: NDArray[np.int64], born: Array, starts: Array, keeps: bool) -> None:
    pool, heap, lists, plan, random = _arrays(memory)
    for index in range(born.shape[0]):
        place = _new(memory, lists)
        for axis in range(3):
            pool[place, m.X + axis] = starts[int(born[index, 1]), axis]
        m.begin(pool[place], born[index, 0], m.RELEASED, plan, random)
        _send(memory, place)
    while keeps and memory[_WAITING] and heap[0, 0] < 0:
        _free(memory, lists, pop(heap, memory[_WAITING]))
        memory[_WAITING] -= 1


def _exchange(memory: Any, time: float, count: Any, due: int) -> float:
    pool, heap, lists, plan, random = _arrays(memory)
    while memory[_COUNT] > count[0]:
        random[0], pick = uniform(random[0])
        slot = int(pick * memory[_COUNT])
        if slot < memory[_LISTED]:
            pool[lists[slot, 1], m.INSIDE] = _TAKEN
            _unlist(memory, pool, lists, slot)
        memory[_COUNT] -= 1
    while memory[_COUNT] < count[0]:
        if memory[_WAITING] == memory[_ROOM]:
            return -1.0
        place = _new(memory, lists)
        m.begin(pool[place], time, m.MADE, plan, random)
        _send(memory, place)
        memory[_COUNT] += 1
    while memory[_WAITING] and (due or pool[int(heap[0, 1]), m.INSIDE] == _TAKEN):
        place = pop(heap, memory[_WAITING])
        memory[_WAITING] -= 1
        due, inside = 0, pool[place, m.INSIDE]
        if inside == _TAKEN:
            _free(memory, lists, place)
            continue
        if inside:
            _unlist(memory, pool, lists, int(pool[place, m.SLOT]))
        pool[place, m.INSIDE] = 1 - inside
        memory[_COUNT] += 1 - 2 * int(inside)
        _send(memory, place)
    count[0] = memory[_COUNT]
    return max(heap[0, 0], time) if memory[_WAITING] else np.inf


@cache
def _compiled_exchange() -> Any:
    return callback(EXCHANGE, _exchange)
