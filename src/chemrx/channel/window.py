"""The sampler's inner loops: all the changes of the receiver's count within one window of time.

A change's key is its time as a number from 1 at the window's start to 2 at its end, whose last bit
is set for a departure. Keys are in the same order as whole numbers, and their leading bits are
evenly spread. Each step takes a batch in a loop of its own, which fits the registers or uses vector
instructions. The loops write first and count after, because their branches would be unpredictable.
"""

import numpy as np
from numpy.typing import NDArray

from chemrx.channel import radix
from chemrx.channel.draws import binomial
from chemrx.channel.laws import VisitLaws, draw_visit, visit_of
from chemrx.channel.radix import Keys
from chemrx.signals import Array
from chemrx.support.compiling import inlined, jit
from chemrx.support.rng import exponential, fill

Voxels = NDArray[np.int8]

_DEPARTURE = -1
# Random numbers are drawn this many at a time.
_BATCH = np.uint64(256)
_ZERO, _ONE = np.uint64(0), np.uint64(1)
_END = np.float64(2).view(np.uint64)


@inlined
def _bits(place: float) -> np.uint64:
    return np.float64(place).view(np.uint64)


@inlined
def _place(key: np.uint64) -> float:
    return np.uint64(key).view(np.float64)


@jit
def window(
    cells: Keys,
    bins: Array,
    entered: Voxels,
    chances: Array,
    stays: Array,
    shift: np.uint64,
    rows: Array,
    releases: bool | None,
    several: bool | None,
    start: float,
    end: float,
    horizon: float,
    random: Keys,
    times: Array,
    voxels: Voxels,
    side: int,
    waiting: int,
    keys: Keys,
    path: Array,
    length: int,
) -> tuple[int, int]:
    """Append one window to the path. Returns its new length and how many changes lie past it.

    A −1 in place of either says that its array was too small. Numba leaves out the code for
    `releases`, and for a receiver of `several` voxels, where these are None.
    """
    laws = VisitLaws(cells, bins, entered, chances, stays, shift)
    state, span = random[0], max(end - start, 1e-200)
    scale = 1 / span
    # A key lies between the window's end and the horizon if it is less than this past the end.
    reach = _bits(max(1 + (horizon - start) * scale, 2.0)) - _END
    room = np.uint64(times.shape[1] - 4)
    arrivals, departures, due_voxels = keys[0], keys[1], voxels[2]
    later_times, later_voxels = times[1 - side], voxels[1 - side]
    later_keys = later_times.view(np.uint64)
    due = gone = later = _ZERO

    for index in range(waiting):
        time, voxel = times[side, index], voxels[side, index]
        now, arrives = time < end, voxel != _DEPARTURE
        key = min(_bits(max(1 + (time - start) * scale, 1.0)), _END - _ONE)
        arrivals[due], due_voxels[due], departures[gone] = key & ~_ONE, voxel, key | _ONE
        due += np.uint64(now & arrives)
        gone += np.uint64(now & (not arrives))
        later_times[later], later_voxels[later] = time, voxel
        later += np.uint64(not now)
    carried = later

    waits, delays, drawn = np.empty(_BATCH), np.empty(_BATCH), np.empty(_BATCH, dtype=np.uint64)
    coming, entering = delays.view(np.uint64), np.empty(_BATCH, dtype=np.int8)
    for piece in range(rows.shape[0]):
        row = np.uint64(stays.size + int(rows[piece, 0]))
        begin, size = max(rows[piece, 1], start), rows[piece, 3]
        lasts, gap, left = min(rows[piece, 2], end) - begin, 1 / (size * chances[row]), -1
        if releases is not None and rows[piece, 1] == rows[piece, 2]:
            if not start <= rows[piece, 1] < end:
                continue
            state, left = binomial(state, size, chances[row])
            lasts, gap = 1.0, 0.0
        # Time counts from the piece's start, so that a short burst late in a run keeps its size.
        elapsed, origin = 0.0, 1 + (begin - start) * scale
        while elapsed < lasts and left:
            if max(due, later) + _BATCH > room:
                return length, -1
            state = fill(state, waits, drawn)
            batch = _BATCH if left < 0 else min(_BATCH, np.uint64(left))
            left -= int(np.int64(batch))
            for index in range(batch):
                waits[index] = elapsed = elapsed + waits[index] * gap
                if not elapsed < lasts:
                    batch = np.uint64(index)
                    break
            _draw(laws, row, drawn[:batch], delays, entering, several)
            for index in range(batch):
                coming[index] = _bits(origin + (waits[index] + delays[index]) * scale) & ~_ONE
            if several is not None:
                _file_voxels(
                    coming[:batch], entering, reach, due_voxels[due:], later_voxels[later:]
                )
            due, later = _file(coming[:batch], reach, arrivals, due, later_keys, later)

    first = _ZERO
    while first < due:
        batch = min(due - first, _BATCH)
        if max(due, gone, later) + batch + batch > room:
            return length, -1
        state = fill(state, waits[:batch], drawn[:batch])
        came, left_at = arrivals[first : first + batch], departures[gone : gone + batch]
        if several is None:
            _draw(laws, _ZERO, drawn[:batch], delays, entering, None)
            stay = stays[0]
        else:
            state = _roam(
                laws,
                state,
                due_voxels[first:],
                waits[:batch],
                drawn,
                delays,
                entering,
                horizon - start,
            )
            stay = 1.0
        _leave(came, waits, stay * scale, delays, scale, left_at, drawn)
        if several is not None:
            _file_voxels(drawn[:batch], entering, reach, due_voxels[due:], later_voxels[later:])
        due, later = _file(drawn[:batch], reach, arrivals, due, later_keys, later)
        staying = _move_late(left_at, later_keys[later:])
        first, gone, later = first + batch, gone + batch - staying, later + staying

    total = np.int64(due + gone)
    if total > room:
        return length, -1
    if length + total > path.shape[1]:
        return -1, 0
    for slot in range(carried, later):
        key = later_keys[slot]
        later_times[slot] = start + (_place(key) - 1) * span
        voxel = 0 if several is None else later_voxels[slot]
        later_voxels[slot] = _DEPARTURE if key & _ONE else voxel
    new_times, new_counts = path[0, length : length + total], path[1, length : length + total]
    ordered, spare = arrivals[:total], keys[2, :total]
    tally = np.zeros((2, 2**radix.DIGIT), dtype=np.uint32)
    radix.sort(arrivals[:due], departures[:gone], spare, ordered, tally)
    radix.untie(ordered, spare)
    before = path[1, length - 1] + 1
    for index in range(total):
        new_times[index] = min(start + (_place(ordered[index]) - 1) * span, end)
    for index in range(total):
        new_counts[index] = before + np.int32(index - 2 * np.int64(spare[index]))
    random[0] = state
    return length + int(total), int(np.int64(later))


@inlined
def _draw(
    laws: VisitLaws,
    row: np.uint64,
    drawn: Keys,
    delays: Array,
    voxels: Voxels,
    several: bool | None,
) -> None:
    for index in range(drawn.size):
        delays[index], voxel = visit_of(laws, row, drawn[index])
        if several is not None:
            voxels[index] = voxel


@inlined
def _roam(
    laws: VisitLaws,
    state: np.uint64,
    voxels: Voxels,
    waits: Array,
    drawn: Keys,
    delays: Array,
    entering: Voxels,
    longest: float,
) -> np.uint64:
    """Turn `waits` into the lengths of visits, which a hop within the receiver does not end."""
    for index in range(waits.size):
        length = waits[index] * laws.stays[np.uint64(voxels[index])]
        delay, voxel = visit_of(laws, np.uint64(voxels[index]), drawn[index])
        while delay == 0 and length < longest:
            state, wait = exponential(state)
            length += wait * laws.stays[np.uint64(voxel)]
            state, delay, voxel = draw_visit(laws, np.uint64(voxel), state)
        waits[index], delays[index], entering[index] = length, delay, voxel
    return state


@inlined
def _leave(
    arrivals: Keys,
    waits: Array,
    stay: float,
    delays: Array,
    scale: float,
    departures: Keys,
    returns: Keys,
) -> None:
    for index in range(arrivals.size):
        place = _place(arrivals[index]) + waits[index] * stay
        departures[index] = _bits(place) | _ONE
        returns[index] = _bits(place + delays[index] * scale) & ~_ONE


@inlined
def _file(
    keys: Keys, reach: np.uint64, arrivals: Keys, due: np.uint64, later_keys: Keys, later: np.uint64
) -> tuple[np.uint64, np.uint64]:
    """Add arrivals to those of this window or to the later ones. Gives how many each now has."""
    for index in range(keys.size):
        key = arrivals[due] = later_keys[later] = keys[index]
        due += np.uint64(key < _END)
        later += np.uint64(key - _END < reach)
    return due, later


@inlined
def _file_voxels(
    keys: Keys, voxels: Voxels, reach: np.uint64, due_voxels: Voxels, later_voxels: Voxels
) -> None:
    due = later = _ZERO
    for index in range(keys.size):
        due_voxels[due] = later_voxels[later] = voxels[index]
        due += np.uint64(keys[index] < _END)
        later += np.uint64(keys[index] - _END < reach)


@inlined
def _move_late(keys: Keys, out: Keys) -> np.uint64:
    """Move out the few keys past the window, which have the second bit set. Gives how many."""
    moved = _ZERO
    for slot in range(keys.size):
        moved += keys[slot] >> np.uint64(62)
    kept, index = np.uint64(keys.size), _ZERO
    for slot in range(moved):
        while keys[index] < _END:
            index += _ONE
        kept -= _ONE
        out[slot], keys[index] = keys[index], keys[kept]
    return moved
