"""The molecules of one kind, for copies of a run that share their past and not their future.

A copy takes a portion's candidate only when that candidate's first molecule arrives. Until then the
portion is open, and each child of the copy draws it anew. So splitting acts on the input too. A
molecule that has arrived keeps to its track in all the children, until the chemistry takes it.

Where molecules stay for longer than a stretch, the children also draw the end of a first stay anew.
They take it from a *peer*: a molecule of the same source that came at about the same time, and is
still there. That is exact for exponential stays. Otherwise it blurs the time of the arrival by at
most a sixteenth of the mean stay.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from chemrx.channel.heap import pop, push
from chemrx.detection.base import Counts
from chemrx.link.rare.portions import DEPARTURE, FIRST, TICKS
from chemrx.link.rare.traffic import Source
from chemrx.signals import Array, Reservoir
from chemrx.support.compiling import EXCHANGE, callback, caller, inlined, jit, pointer, viewing
from chemrx.support.rng import exponential, uniform

# The words of a copy's memory. Its heap holds the next change of each molecule that has one, and
# `_INSIDE` of the `_LEVEL` molecules in `S` are in that heap. All copies share the second list.
_HEAP, _SIZE, _ROOM, _INSIDE, _LEVEL, _RANDOM, _SHARED, _WORDS = range(8)
_TRACKS, _USED, _CAPACITY, _MEDIUM, _MEDIUM_MEMORY, _NUMBERS, _SHARED_WORDS = range(7)
# The hazard of a portion's last candidate, which is sure to be taken.
_SURE = 60.0
# Room for the changes of molecules that the chemistry releases, as a stretch begins.
_SPARE = 1 << 18
_TAKEN = -1
# Peers arrive within this share of the mean stay.
_PEERS = 1 / 16
_medium_exchange = caller(EXCHANGE)


class _Schedule(NamedTuple):
    """All candidates, in the order of their first arrivals."""

    hazards: Array
    """Summed over the candidates before each one."""
    portions: Counts
    before: Array
    """The hazard summed over the earlier candidates of the same portion."""
    molecules: Counts
    """By candidate: the first of its molecules, and the one after its last."""
    tracks: Counts
    """By molecule: where its track starts."""
    scores: Array


class _Peers(NamedTuple):
    """The molecules that are alone in their candidates, by group and then by first departure."""

    of_row: Counts
    """By row of the tracks: the peer whose first departure that is, or −1."""
    rows: Counts
    groups: Counts
    """By peer: the first of its group, and the one after the last."""
    complete: Array
    """By peer: when all of its group have arrived."""
    scores: Array


class Inflow(NamedTuple):
    """What arrived at each copy in one stretch."""

    effort: Array
    """By copy: the candidates taken, and the hazard that it was exposed to, as for a reaction."""
    scores: Array
    """By copy: what those candidates, and the stays drawn anew, add to its scores."""


class Arrivals:
    """The input of every copy. The track of a molecule is rows of (time, step), up to time ∞."""

    def __init__(
        self,
        sources: Sequence[Source],
        scores: Array,
        span: float,
        stay: float,
        symbols: Counts,
        medium: Reservoir | None,
    ) -> None:
        """`scores` turn a candidate's features into sums that each copy keeps.

        `stay` is a molecule's mean stay, or 0 if stays are not to be drawn anew.
        `symbols` are by copy and place. `medium` moves the molecules that the chemistry releases.
        """
        sets = [source.candidates for source in sources]
        keys = np.concatenate([np.empty(0, np.uint32), *(own.changes for own in sets)])
        sizes = _joined([np.diff(own.ends) for own in sets])
        filled = _joined([np.diff(own.first) for own in sets])
        widths = [own.first.size - 1 for own in sets]
        depths = np.repeat(np.array([own.depth for own in sets], dtype=float), widths)
        self._tracks, starts, molecules, firsts = _laid_out(keys, sizes, span / TICKS)
        order = firsts.argsort(kind="stable")
        # A portion whose candidates are all empty needs no record.
        used = filled > 0
        portions, depths = np.repeat(np.arange(used.sum()), filled[used])[order], depths[used]
        scored = np.vstack([scores[:0], *(own.features @ scores for own in sets)])[order]
        self._firsts, (hazards, before) = firsts[order], _hazards(portions, depths)
        self._schedule = _Schedule(hazards, portions, before, molecules[order], starts, scored)

        origins = np.repeat(np.arange(len(sets)), [len(own.features) for own in sets])[order]
        self._peers = self._grouped(origins, _PEERS * stay, span)

        absent = np.zeros((len(symbols), len(sources)), dtype=bool)
        for index, source in enumerate(sources):
            absent[:, index] = (
                source.place is not None and symbols[:, source.place] != source.symbol
            )
        owners = np.repeat(np.arange(len(sources)), widths)[used]
        self._closed = np.packbits(absent[:, owners], axis=1, bitorder="little")
        self._heaps, self._next, self._time = np.empty((0, 2)), 0, 0.0
        self._memory = np.zeros((len(symbols), _WORDS), dtype=np.int64)
        self._shared, self._medium = np.zeros(_SHARED_WORDS, dtype=np.int64), medium
        self._shared[_USED], self._numbers = len(self._tracks), np.array([span, 0.0])
        self._shared[_NUMBERS] = self._numbers.ctypes.data
        if medium:
            self._shared[_MEDIUM] = medium.exchange.address
            self._shared[_MEDIUM_MEMORY] = medium.memory.ctypes.data

    def _grouped(self, origins: Counts, width: float, span: float) -> _Peers:
        schedule, tracks = self._schedule, self._tracks
        alone = np.flatnonzero((np.diff(schedule.molecules)[:, 0] == 1) & (width > 0))
        rows = schedule.tracks[schedule.molecules[alone, 0]] + 1
        # One that stays to the end has to wait for a departure too, or it would never be redrawn.
        tracks[rows[tracks[rows, 0] == np.inf]] = 2 * span, -1
        cells = np.floor(self._firsts[alone] / (width or 1))
        labels = cells * (origins.max(initial=0) + 1) + origins[alone]
        order = np.argsort(labels + tracks[rows, 0] / (4 * span))
        labels, rows, of_row = labels[order], rows[order], np.full(len(tracks), -1)
        of_row[rows] = np.arange(rows.size)
        groups = np.column_stack([labels.searchsorted(labels, side) for side in ("left", "right")])
        return _Peers(
            of_row, rows, groups, (cells[order] + 1) * width, schedule.scores[alone[order]]
        )

    @property
    def total(self) -> float:
        """Roughly the candidates that a run takes."""
        return float(self._schedule.hazards[-1])

    def due(self, until: float) -> float:
        """Roughly the candidates that a run takes in the next stretch."""
        hazards = self._schedule.hazards
        return float(hazards[self._firsts.searchsorted(until, "right")] - hazards[self._next])

    def draw(self, parents: Counts, until: float, factors: Array, spare: int, seed: int) -> Inflow:
        """Give each child of `parents` the molecules that first arrive by `until`.

        `factors` multiply each child's hazard of an arrival.
        Each child gets room for `spare` molecules that the chemistry may release.
        """
        among = (self._next, int(self._firsts.searchsorted(until, "right")))
        self._next, used = among[1], int(self._shared[_USED])
        if self._medium and len(self._tracks) < used + max(_SPARE, used // 2):
            self._tracks = np.vstack([self._tracks[:used], np.empty((used + 2 * _SPARE, 2))])
        self._shared[_TRACKS], self._shared[_CAPACITY] = self._tracks.ctypes.data, len(self._tracks)
        self._closed, memory = self._closed.take(parents, 0), self._memory.take(parents, 0)
        memory[:, _SHARED] = self._shared.ctypes.data
        inflow = Inflow(
            np.zeros((parents.size, 2)), np.zeros((parents.size, self._schedule.scores.shape[1]))
        )
        known = (self._schedule, self._peers, self._tracks, among, self._time, factors)
        # The parents' heaps are read by their addresses, so they are kept until this call ends.
        self._heaps = _drawn(*known, self._closed, memory, spare, seed, inflow)
        self._memory, self._time = memory, until
        return inflow

    def path(self, until: float) -> tuple[Counts, Array, Array]:
        """For an input that the chemistry leaves be: the `starts`, times and levels of a drive."""
        return _played(self._memory, self._tracks, until)

    def reservoirs(self) -> Counts:
        """By copy: the addresses of the callback and of the memory that make it a reservoir."""
        addresses = np.full((len(self._memory), 2), _compiled_exchange().address)
        addresses[:, 1] = self._memory.ctypes.data + np.arange(len(addresses)) * 8 * _WORDS
        return addresses


def _joined(parts: Sequence[Counts]) -> Counts:
    return np.concatenate([np.empty(0, np.int64), *parts])


@jit
def _laid_out(keys: NDArray, sizes: Counts, tick: float) -> tuple[Array, Counts, Counts, Array]:
    """The tracks and their starts; and each candidate's molecules and first arrival."""
    count = 0
    for key in keys:
        count += key & FIRST
    tracks, starts = np.zeros((keys.size + count + 1, 2)), np.empty(count, np.int64)
    tracks[:, 0] = np.inf
    molecules, firsts = np.empty((sizes.size, 2), np.int64), np.full(sizes.size, np.inf)
    index = count = 0
    for candidate in range(sizes.size):
        molecules[candidate, 0] = count
        for _ in range(sizes[candidate]):
            key = keys[index]
            if key & FIRST:
                starts[count], count = index + count + 1, count + 1
                firsts[candidate] = min(firsts[candidate], (key >> 2) * tick)
            tracks[index + count, 0] = (key >> 2) * tick
            tracks[index + count, 1] = -1 if key & DEPARTURE else 1
            index += 1
        molecules[candidate, 1] = count
    return tracks, starts, molecules, firsts


@jit
def _hazards(portions: Counts, left: Array) -> tuple[Array, Array]:
    """If a portion is still open, each of the candidates `left` to it is equally likely."""
    summed, before, own = np.zeros(portions.size + 1), np.empty(portions.size), np.zeros(left.size)
    for candidate, portion in enumerate(portions):
        hazard = min(-math.log1p(-1 / left[portion]), _SURE)
        summed[candidate + 1], before[candidate] = summed[candidate] + hazard, own[portion]
        own[portion] += hazard
        left[portion] -= 1
    return summed, before


@viewing
def _heap(memory: Any) -> Any:
    return numba.carray(pointer(memory[_HEAP]), (memory[_ROOM], 2), np.float64)


@inlined
def _is_open(closed: NDArray, copy: int, portion: int) -> bool:
    return not closed[copy, portion >> 3] >> (portion & 7) & 1


@inlined
def _still_there(peers: _Peers, tracks: Array, peer: int, now: float, share: float) -> int:
    """A random one of a peer's group that has not left by now, as the peer itself has not."""
    gone, there = peers.groups[peer, 0] - 1, peer
    while there - gone > 1:
        middle = (gone + there) >> 1
        gone, there = (gone, middle) if tracks[peers.rows[middle], 0] > now else (middle, there)
    return there + int(share * (peers.groups[peer, 1] - there))


@jit
def _drawn(
    schedule: _Schedule,
    peers: _Peers,
    tracks: Array,
    among: tuple[int, int],
    now: float,
    factors: Array,
    closed: NDArray,
    memory: Counts,
    spare: int,
    seed: int,
    inflow: Inflow,
) -> Array:
    (low, high), hazards, state = among, schedule.hazards, np.uint64(seed)
    # By portion: its hazard within this stretch, and that before it.
    within, earlier = np.zeros(8 * closed.shape[1]), np.zeros(8 * closed.shape[1])
    for candidate in range(high - 1, low - 1, -1):
        within[schedule.portions[candidate]] += hazards[candidate + 1] - hazards[candidate]
        earlier[schedule.portions[candidate]] = schedule.before[candidate]
    active, whole, room = (
        np.flatnonzero(within.reshape(closed.shape[1], 8).sum(axis=1)),
        within.sum(),
        0,
    )
    taken, ends, count = np.empty(1024, np.int64), np.zeros(len(memory) + 1, np.int64), 0
    for copy in range(len(memory)):
        if count + high - low > taken.size:
            taken = np.concatenate((taken, np.empty(taken.size + high - low, np.int64)))
        factor, place, needed = factors[copy], hazards[low], spare
        while low < high:
            state, wait = exponential(state)
            place += wait / factor
            if place >= hazards[high]:
                break
            candidate, last = low, high
            while last - candidate > 1:
                middle = (candidate + last) >> 1
                candidate, last = (
                    (middle, last) if hazards[middle] <= place else (candidate, middle)
                )
            portion = schedule.portions[candidate]
            if _is_open(closed, copy, portion):
                closed[copy, portion >> 3] |= 1 << (portion & 7)
                taken[count], count = candidate, count + 1
                needed += schedule.molecules[candidate, 1] - schedule.molecules[candidate, 0]
                inflow.effort[copy, 0] += 1
                inflow.effort[copy, 1] += schedule.before[candidate] - earlier[portion]
                inflow.effort[copy, 1] += place - hazards[candidate]
                for column in range(inflow.scores.shape[1]):
                    inflow.scores[copy, column] += schedule.scores[candidate, column]
            place = hazards[candidate + 1]
        exposed = whole
        for byte in active:
            if closed[copy, byte]:
                for portion in range(8 * byte, 8 * byte + 8):
                    exposed -= within[portion] * (not _is_open(closed, copy, portion))
        inflow.effort[copy, 1] += max(exposed, 0.0)
        ends[copy + 1], memory[copy, _ROOM] = count, memory[copy, _SIZE] + needed
        room += memory[copy, _ROOM]

    heaps, room = np.empty((room + 1, 2)), 0
    for copy in range(len(memory)):
        own = memory[copy]
        parent, size = _heap(own), 0
        own[_HEAP], room = heaps.ctypes.data + 16 * room, room + own[_ROOM]
        heap = _heap(own)
        for entry in range(own[_SIZE]):
            row = int(parent[entry, 1])
            if row == _TAKEN:
                continue
            peer = peers.of_row[row] if row < peers.of_row.size else -1
            if peer >= 0 and peers.complete[peer] <= now:
                state, share = uniform(state)
                other = _still_there(peers, tracks, peer, now, share)
                for column in range(inflow.scores.shape[1]):
                    inflow.scores[copy, column] += peers.scores[other, column]
                    inflow.scores[copy, column] -= peers.scores[peer, column]
                row = peers.rows[other]
            push(heap, size, tracks[row, 0], row)
            size += 1
        for pick in range(ends[copy], ends[copy + 1]):
            for molecule in range(
                schedule.molecules[taken[pick], 0], schedule.molecules[taken[pick], 1]
            ):
                push(heap, size, tracks[schedule.tracks[molecule], 0], schedule.tracks[molecule])
                size += 1
        state, share = uniform(state)
        own[_SIZE], own[_RANDOM] = size, int(share * 2.0**62)
    return heaps


@inlined
def _wait(memory: Any, heap: Array, tracks: Array, row: int) -> None:
    """Let a molecule wait for the change at that row of its track, if it has one."""
    if tracks[row, 0] < np.inf:
        push(heap, memory[_SIZE], tracks[row, 0], row)
        memory[_SIZE] += 1
        memory[_INSIDE] += tracks[row, 1] < 0


@inlined
def _change(memory: Any, heap: Array, tracks: Array) -> None:
    """Make the earliest change."""
    row = pop(heap, memory[_SIZE])
    memory[_SIZE] -= 1
    if row != _TAKEN:
        memory[_LEVEL] += int(tracks[row, 1])
        memory[_INSIDE] -= tracks[row, 1] < 0
        _wait(memory, heap, tracks, row + 1)


@jit
def _played(memory: Counts, tracks: Array, until: float) -> tuple[Counts, Array, Array]:
    starts, count = np.zeros(len(memory) + 1, np.int64), 0
    for copy in range(len(memory)):
        heap = _heap(memory[copy])
        for place in range(memory[copy, _SIZE]):
            row = int(heap[place, 1])
            while heap[place, 0] <= until and tracks[row, 0] <= until:
                row, count = row + 1, count + 1
    times, levels, count = np.empty(count), np.empty(count), 0
    for copy in range(len(memory)):
        own = memory[copy]
        heap = _heap(own)
        while own[_SIZE] and heap[0, 0] <= until:
            times[count] = heap[0, 0]
            _change(own, heap, tracks)
            levels[count], count = own[_LEVEL], count + 1
        starts[copy + 1] = count
    return starts, times, levels


@viewing
def _released(shared: Any, tracks: Array, time: float) -> int:
    """Follow a new molecule through the empty medium. Gives its track's row, or −1 with no room."""
    numbers = numba.carray(pointer(shared[_NUMBERS]), 2, np.float64)
    medium, memory, first = shared[_MEDIUM], shared[_MEDIUM_MEMORY], shared[_USED]
    count, row = numbers[1:], first
    count[0] = 1
    following = _medium_exchange(medium, (memory, time, count, 0))
    # Past the window it is followed until it is inside, where it can be taken out of the medium.
    while 0 <= following < np.inf and (following < numbers[0] or not count[0]):
        time, before = following, count[0]
        following = _medium_exchange(medium, (memory, time, count, 1))
        if count[0] != before and time < numbers[0] and row < len(tracks):
            tracks[row, 0], tracks[row, 1], row = time, count[0] - before, row + 1
    if count[0]:
        count[0] = 0
        _medium_exchange(medium, (memory, time, count, 0))
    if row == len(tracks):
        return -1
    tracks[row, 0], shared[_USED] = np.inf, row + 1
    return int(first)


def _exchange(memory: Any, time: float, count: Any, due: int) -> float:
    shared, heap = numba.carray(pointer(memory[_SHARED]), _SHARED_WORDS, np.int64), _heap(memory)
    tracks = numba.carray(pointer(shared[_TRACKS]), (shared[_CAPACITY], 2), np.float64)
    while shared[_MEDIUM] and memory[_LEVEL] > count[0]:
        state, share = uniform(np.uint64(memory[_RANDOM]))
        memory[_RANDOM], chosen = np.int64(state), int(share * memory[_LEVEL])
        memory[_LEVEL] -= 1
        for place in range(memory[_SIZE] if chosen < memory[_INSIDE] else 0):
            chosen -= heap[place, 1] != _TAKEN and tracks[int(heap[place, 1]), 1] < 0
            if chosen < 0:
                heap[place, 1] = _TAKEN
                memory[_INSIDE] -= 1
                break
    while shared[_MEDIUM] and memory[_LEVEL] < count[0]:
        row = _released(shared, tracks, time)
        if row < 0 or memory[_SIZE] == memory[_ROOM]:
            return -1.0
        memory[_LEVEL] += 1
        _wait(memory, heap, tracks, row)
    while memory[_SIZE] and ((due and heap[0, 0] <= time) or heap[0, 1] == _TAKEN):
        _change(memory, heap, tracks)
    count[0] = memory[_LEVEL]
    return heap[0, 0] if memory[_SIZE] else np.inf


@cache
def _compiled_exchange() -> Any:
    return callback(EXCHANGE, _exchange)
