"""A run's changes as an engine's input: a path, or a reservoir that the chemistry draws on."""

from functools import cache
from typing import Any

import numba
import numpy as np

from chemrx.channel import Channel
from chemrx.channel.emissions import SILENCE
from chemrx.detection.base import Counts
from chemrx.link.rare.portions import DEPARTURE, FIRST, TICKS, Keys
from chemrx.signals import Array, Steps
from chemrx.support.compiling import EXCHANGE, callback, caller, jit, pointer
from chemrx.support.rng import uniform

# The words of `memory`. The medium's own reservoir moves what the chemistry gives back.
_RANDOM, _CHANGES, _NEXT, _INSIDE, _OWN_CALLBACK, _OWN_MEMORY = range(6)
_TIMES, _MOLECULES, _PLACES, _LISTED, _OWN, _WORDS = range(6, 12)
_OUTSIDE, _TAKEN = -1, -2
_own_exchange = caller(EXCHANGE)


def path(changes: Keys, span: float) -> Steps:
    """`S` over a window. The changes are sorted in place."""
    changes.sort()
    return Steps(*_counted(changes, span / TICKS))


@jit
def _counted(changes: Keys, tick: float) -> tuple[Array, Array]:
    times, counts, count = np.empty(changes.size + 1), np.empty(changes.size + 1), 0
    times[0] = counts[0] = 0
    later_times, later_counts = times[1:], counts[1:]
    for index in range(changes.size):
        later_times[index] = np.int32(changes[index] >> 2) * tick
    for index in range(changes.size):
        count += 1 - int(changes[index] & DEPARTURE)
        later_counts[index] = count
    return times, counts


class Replay:
    """A `Reservoir`. Each molecule keeps to its track until the chemistry takes it."""

    def __init__(self, part: Channel) -> None:
        self.medium, self._silence = part.medium.reservoir(part), [SILENCE]
        self.exchange, self.memory = _compiled_exchange(), np.zeros(_WORDS, dtype=np.int64)
        self._arrays: tuple[Any, ...] = ()

    def load(self, changes: Keys, until: float, seed: int) -> "Replay":
        """Begin a run."""
        self.medium.start(seed)
        own = self.medium.advance(self._silence, until)
        molecules = (changes & FIRST).cumsum(dtype=np.int64) - 1
        # One sort, of each key with its molecule below it.
        both = np.sort((changes >> 2).astype(np.int64) << 32 | molecules)
        count = int(molecules[-1]) + 1 if changes.size else 0
        places: Counts = np.full(count, _OUTSIDE)
        # Of the medium's own reservoir: its count, and when that next changes; NaN until asked.
        state = np.array([0.0, np.nan])
        times = (both >> 32) * (until / TICKS)
        self._arrays = (times, both & (2**32 - 1), places, np.empty_like(places), state)
        self.memory[:_TIMES] = (
            ~seed,
            changes.size,
            0,
            0,
            own.exchange.address,
            own.memory.ctypes.data,
        )
        self.memory[_TIMES:] = [array.ctypes.data for array in self._arrays]
        return self


def _exchange(memory: Any, time: float, count: Any, due: int) -> float:
    size = memory[_CHANGES]
    times = numba.carray(pointer(memory[_TIMES]), size, np.float64)
    molecules = numba.carray(pointer(memory[_MOLECULES]), size, np.int64)
    places = numba.carray(pointer(memory[_PLACES]), size, np.int64)
    listed = numba.carray(pointer(memory[_LISTED]), size, np.int64)
    own, inside = numba.carray(pointer(memory[_OWN]), 2, np.float64), memory[_INSIDE]
    before, state, moved = own[0], np.uint64(memory[_RANDOM]), False
    while inside + own[0] > count[0]:
        state, share = uniform(state)
        place = int(share * (inside + own[0]))
        if place >= inside:
            own[0] -= 1
            continue
        inside -= 1
        taken, listed[place] = listed[place], listed[inside]
        places[listed[place]] = place
        places[taken] = _TAKEN
    own[0] = count[0] - inside
    if own[0] != before or own[1] != own[1]:
        own[1] = _own_exchange(memory[_OWN_CALLBACK], (memory[_OWN_MEMORY], time, own, 0))
    while memory[_NEXT] < size:
        molecule = molecules[memory[_NEXT]]
        place = places[molecule]
        if place != _TAKEN and (moved or not due or times[memory[_NEXT]] > time):
            break
        memory[_NEXT] += 1
        if place == _OUTSIDE:
            places[molecule], listed[inside] = inside, molecule
            inside, moved = inside + 1, True
        elif place != _TAKEN:
            inside, moved = inside - 1, True
            listed[place] = listed[inside]
            places[listed[place]] = place
            places[molecule] = _OUTSIDE
    if due and not moved and 0 <= own[1] <= time:
        own[1] = _own_exchange(memory[_OWN_CALLBACK], (memory[_OWN_MEMORY], time, own, 1))
    memory[_RANDOM], memory[_INSIDE], count[0] = np.int64(state), inside, inside + own[0]
    following = max(times[memory[_NEXT]], time) if memory[_NEXT] < size else np.inf
    return min(following, own[1])


@cache
def _compiled_exchange() -> Any:
    return callback(EXCHANGE, _exchange)
