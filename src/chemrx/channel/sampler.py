"""The fast sampler: paths of the receiver's count, from visits alone.

Time is taken in windows of some thousands of changes, so that the work stays in the processor's
cache and grows only in proportion to the duration. The inner loops write first and count after,
because their branches would be unpredictable.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.channel.draws import binomial
from chemrx.channel.emissions import pieces, too_many_changes
from chemrx.channel.laws import VisitLaws, draw_visit, visit_of
from chemrx.signals import Array, Steps
from chemrx.support.compiling import inlined, jit
from chemrx.support.rng import exponential, fill

_WINDOW_CHANGES = 12_000
# A change's key is its time within the window in 52 bits, then 1 for a departure.
_TICKS = 2.0**52 - 4096
_DIGIT = 10
_DEPARTURE = -1
# Random numbers are drawn this many at a time.
_BATCH = np.uint64(256)
_ZERO, _ONE = np.uint64(0), np.uint64(1)


class Sampler:
    """Draws one path after another, or one path in stretches, in memory that it reuses."""

    def __init__(self, laws: VisitLaws, gains: Array, peaks: Array, horizon: float) -> None:
        """For each source, the receiver's largest mean count: per unit rate, and per molecule."""
        self._laws = laws
        self._horizon = horizon
        self._gains, self._peaks = gains.tolist(), peaks.tolist()
        self._changes = float(2 / laws.stays.min())
        self._waiting_times = np.empty((3, 4 * _WINDOW_CHANGES))
        self._waiting_voxels = np.empty(self._waiting_times.shape, dtype=np.int8)
        self._keys = np.empty(self._waiting_times.shape, dtype=np.uint64)
        self._path = np.empty((2, 8 * _WINDOW_CHANGES))
        self._random = np.zeros(1, dtype=np.uint64)
        self._releases: bool | None = None
        self.start(0)

    def start(self, seed: int) -> None:
        """Begin a new path, at time 0 in an empty medium."""
        self._random[0] = seed
        self._time = self._count = self._change_rate = 0.0
        self._waiting = self._side = 0

    def advance(self, emissions: Sequence[Steps], until: float) -> Steps:
        """The path from where it stopped. The next call overwrites it, so `copy` it to keep it."""
        rows = pieces(emissions, self._time, until)
        rates, molecules = [0.0] * len(emissions), [0.0] * len(emissions)
        for source, first, last, size in rows.tolist():
            rates[int(source)] = max(rates[int(source)], size if last > first else math.inf)
            molecules[int(source)] += size * (last - first or 1)
        if math.inf in rates:
            self._releases = True
        # However high its rate, a burst cannot bring more than its molecules.
        levels = zip(rates, self._gains, molecules, self._peaks, strict=True)
        change_rate = self._changes * sum(min(n * peak, r * gain) for r, gain, n, peak in levels)
        self._change_rate = max(self._change_rate, change_rate)
        start = self._time
        windows = max(1, math.ceil((until - start) * self._change_rate / _WINDOW_CHANGES))
        if windows * _WINDOW_CHANGES > 1000 * limits.PATH_CHANGES:
            raise too_many_changes()
        self._path[:, 0] = start, self._count
        length = 1
        for window in range(1, windows + 1):
            end = until if window == windows else start + (until - start) * window / windows
            length = self._fill(rows, end, length)
        self._count = float(self._path[1, length - 1])
        return Steps(self._path[0, :length], self._path[1, :length])

    def _fill(self, rows: Array, end: float, length: int) -> int:
        while True:
            filled, waiting = _window(
                *self._laws,
                rows,
                self._releases,
                self._time,
                end,
                self._horizon,
                self._random,
                self._waiting_times,
                self._waiting_voxels,
                self._side,
                self._waiting,
                self._keys,
                self._path,
                length,
            )
            if filled >= 0 and waiting >= 0:
                self._time, self._waiting, self._side = end, waiting, 1 - self._side
                return int(filled)
            # A window that did not fit has changed nothing, so it comes out the same again.
            if filled < 0:
                self._path = _grown(self._path)
            else:
                self._waiting_times = _grown(self._waiting_times)
                self._waiting_voxels = _grown(self._waiting_voxels)
                self._keys = _grown(self._keys)


def _grown(array: NDArray) -> NDArray:
    rows, columns = array.shape
    if columns >= limits.PATH_CHANGES:
        raise too_many_changes()
    larger = np.empty((rows, min(2 * columns, limits.PATH_CHANGES)), dtype=array.dtype)
    larger[:, :columns] = array
    return larger


@inlined
def _key(time: float, start: float, end: float, scale: float) -> np.uint64:
    return np.uint64(np.int64((min(time, end) - start) * scale)) << _ONE


@jit
def _window(
    cells: NDArray[np.uint64],
    bins: Array,
    entered: NDArray[np.int8],
    chances: Array,
    stays: Array,
    shift: np.uint64,
    rows: Array,
    releases: bool | None,
    start: float,
    end: float,
    horizon: float,
    random: NDArray[np.uint64],
    times: Array,
    voxels: NDArray[np.int8],
    side: int,
    waiting: int,
    all_keys: NDArray[np.uint64],
    path: Array,
    length: int,
) -> tuple[int, int]:
    """Append one window to the path. Returns its new length and how many changes lie past it.

    A −1 in place of either says that its array was too small. Where `releases` is None, no
    piece is one, and Numba leaves their code out.
    """
    laws = VisitLaws(cells, bins, entered, chances, stays, shift)
    state = random[0]
    scale = _TICKS / max(end - start, 1e-200)
    room = np.uint64(times.shape[1] - 4)
    due_times, due_voxels = times[2], voxels[2]
    later_times, later_voxels = times[1 - side], voxels[1 - side]
    keys = all_keys[0]
    due = later = changes = _ZERO

    for index in range(waiting):
        time, voxel = times[side, index], voxels[side, index]
        now, arrives = time < end, voxel != _DEPARTURE
        due_times[due], due_voxels[due] = time, voxel
        due += np.uint64(now & arrives)
        keys[changes] = _key(time, start, end, scale) | _ONE
        changes += np.uint64(now & (not arrives))
        later_times[later], later_voxels[later] = time, voxel
        later += np.uint64(not now)

    waits, drawn = np.empty(_BATCH), np.empty(_BATCH, dtype=np.uint64)
    for piece in range(rows.shape[0]):
        row = np.uint64(stays.size + int(rows[piece, 0]))
        begin, size = max(rows[piece, 1], start), rows[piece, 3]
        span, gap, left = min(rows[piece, 2], end) - begin, 1 / (size * chances[row]), -1
        if releases is not None and rows[piece, 1] == rows[piece, 2]:
            if not start <= rows[piece, 1] < end:
                continue
            state, left = binomial(state, size, chances[row])
            span, gap = 1.0, 0.0
        # Time counts from the piece's start, so that a short burst late in a run keeps its size.
        elapsed = 0.0
        while elapsed < span and left:
            if max(due, later) + _BATCH > room:
                return length, -1
            state = fill(state, waits, drawn)
            for index in range(_BATCH):
                elapsed += waits[index] * gap
                if not (elapsed < span and left):
                    break
                left -= 1
                delay, voxel = visit_of(laws, row, drawn[index])
                time = begin + elapsed + delay
                due_times[due], due_voxels[due] = time, voxel
                due += np.uint64(time < end)
                later_times[later], later_voxels[later] = time, voxel
                later += np.uint64((time >= end) & (time < horizon))

    first = _ZERO
    while first < due:
        batch = min(due - first, _BATCH)
        if max(due, later, changes) + batch + batch > room:
            return length, -1
        state = fill(state, waits[:batch], drawn[:batch])
        # Each visit is overwritten by the next one of its molecule. Those are sorted out in a
        # loop of their own, which leaves each loop few enough values for the registers.
        for index in range(batch):
            visit = first + np.uint64(index)
            arrival, voxel = due_times[visit], due_voxels[visit]
            time = arrival + waits[index] * stays[np.uint64(voxel)]
            delay, voxel = visit_of(laws, np.uint64(voxel), drawn[index])
            # A hop within the receiver does not end the visit.
            while delay == 0 and time < horizon:
                state, wait = exponential(state)
                time += wait * stays[np.uint64(voxel)]
                state, delay, voxel = draw_visit(laws, np.uint64(voxel), state)
            keys[changes] = _key(arrival, start, end, scale)
            changes += _ONE
            if time < end:
                keys[changes] = _key(time, start, end, scale) | _ONE
                changes += _ONE
            else:
                later_times[later], later_voxels[later] = time, _DEPARTURE
                later += _ONE
            due_times[visit], due_voxels[visit] = time + delay, voxel
        for slot in range(first, first + batch):
            time, voxel = due_times[slot], due_voxels[slot]
            due_times[due], due_voxels[due] = time, voxel
            due += np.uint64(time < end)
            later_times[later], later_voxels[later] = time, voxel
            later += np.uint64((time >= end) & (time < horizon))
        first += batch

    total = np.int64(changes)
    if length + total > path.shape[1]:
        return -1, 0
    _sort(keys[:total], all_keys[1], all_keys[2])
    new_times, new_counts = path[0, length:], path[1, length:]
    count, tick = np.int64(path[1, length - 1]), 1 / scale
    for index in range(total):
        new_times[index] = min(start + np.int64(keys[index] >> _ONE) * tick, end)
    for index in range(total):
        count += 1 - 2 * np.int64(keys[index] & _ONE)
        new_counts[index] = count
    random[0] = state
    return length + int(total), int(np.int64(later))


@inlined
def _sort(keys: NDArray[np.uint64], spare: NDArray[np.uint64], tally: NDArray[np.uint64]) -> None:
    """Two radix passes over the leading 20 bits, then insertion for the rare keys they tie."""
    size = 2**_DIGIT
    high, low, mask = np.uint64(53 - _DIGIT), np.uint64(53 - 2 * _DIGIT), np.uint64(size - 1)
    lows, highs = tally[:size], tally[size : 2 * size]
    for digit in range(2 * size):
        tally[digit] = 0
    for index in range(keys.size):
        lows[(keys[index] >> low) & mask] += _ONE
        highs[keys[index] >> high] += _ONE
    below_low = below_high = _ZERO
    for digit in range(size):
        below_low, lows[digit] = below_low + lows[digit], below_low
        below_high, highs[digit] = below_high + highs[digit], below_high
    for index in range(keys.size):
        key = keys[index]
        place = lows[(key >> low) & mask]
        lows[(key >> low) & mask] = place + _ONE
        spare[place] = key
    for index in range(keys.size):
        key = spare[index]
        place = highs[key >> high]
        highs[key >> high] = place + _ONE
        keys[place] = key
    largest = _ZERO
    for index in range(keys.size):
        key = keys[index]
        if key >= largest:
            largest = key
            continue
        place = np.uint64(index)
        while place > 0 and keys[place - _ONE] > key:
            keys[place] = keys[place - _ONE]
            place -= _ONE
        keys[place] = key
