"""SBML's events, for the kernel. Triggered ones wait in a queue, in the order of their times."""

import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.engines import firing, windows
from chemrx.engines.compiled import layout as at
from chemrx.engines.windows import Windows
from chemrx.signals import Array
from chemrx.support.compiling import caller, inlined, uncounted
from chemrx.support.rng import uniform

Integers = NDArray[np.int64]

_compute = caller(at.COMPUTE)
_CASCADE, _CERTAIN = limits.EVENTS_AT_ONE_INSTANT, firing.CERTAIN_WITH_NOISE
is_whole, _can_round = inlined(firing.is_whole), inlined(firing.can_round)
_rounded, _piles_up = inlined(firing.rounded), inlined(firing.piles_up)


@inlined
def compute(
    settings: Integers, table: Integers, first: int, count: int, x: Array, time: float, out: Array
) -> None:
    """Put `count` formulas in `out`."""
    _compute(settings[at.COMPUTE_AT], (table, first, first + count, x, time, out))


@inlined
def _redraw(settings: Integers, x: Array, random: NDArray[np.uint64]) -> None:
    """Give every distribution a new uniform number, which is never 0."""
    for slot in range(settings[at.DRAW_SLOT], settings[at.DRAW_SLOT] + settings[at.DRAWS]):
        random[0], share = uniform(random[0])
        x[slot] = max(share, 2.0**-54)


@inlined
def _move(queue: Array, source: int, target: int) -> None:
    for column in range(queue.shape[1]):
        queue[target, column] = queue[source, column]


@inlined
def _cancel(queue: Array, marks: Integers, event: int) -> None:
    kept = marks[at.HEAD]
    for row in range(marks[at.HEAD], marks[at.TAIL]):
        _move(queue, row, kept)
        kept += queue[row, at.EVENT] != event
    marks[at.TAIL] = kept


@inlined
def _next(
    queue: Array, marks: Integers, time: float, priorities: Array, random: NDArray[np.uint64]
) -> int:
    """The due row of the highest priority. Ties go by chance, or by the events' order with none."""
    chosen, ties = marks[at.HEAD], 1
    for row in range(chosen + 1, marks[at.TAIL]):
        if queue[row, at.DUE] > time:
            break
        event, best = int(queue[row, at.EVENT]), int(queue[chosen, at.EVENT])
        if priorities[event] > priorities[best]:
            chosen, ties = row, 1
        elif priorities[event] == priorities[best]:
            ties += 1
            random[0], pick = uniform(random[0])
            if pick * ties < 1 if priorities[event] > -np.inf else event < best:
                chosen = row
    return int(chosen)


@uncounted
def settle(
    settings: Integers,
    table: Integers,
    spans: Integers,
    changes: Integers,
    x: Array,
    time: float,
    marks: Integers,
    random: NDArray[np.uint64],
    events: Integers,
    queue: Array,
    scratch: Array,
    timed: Windows | None,
) -> int:
    """Queue the events that are triggered, and run those that are due. Pauses for more room."""
    count, changed = events.shape[0], settings[at.CHANGED]
    while marks[at.CASCADE] < _CASCADE:
        if marks[at.TAIL] + count > queue.shape[0]:
            return at.PAUSED
        compute(settings, table, settings[at.TRIGGERS], count, x, time, scratch)
        if timed is not None:
            for item in range(timed.rates, timed.owners.size):
                scratch[timed.owners[item]] = windows.is_true(timed, item, x, time)
        for event in range(count):
            true = scratch[event] != 0
            if true and not events[event, at.WAS_TRUE]:
                _redraw(settings, x, random)
                compute(settings, table, settings[at.DELAYS] + event, 1, x, time, scratch[event:])
                if not scratch[event] >= 0:
                    marks[at.CULPRIT] = event
                    return at.BAD_DELAY
                row, due = marks[at.TAIL], time + scratch[event]
                while row > marks[at.HEAD] and queue[row - 1, at.DUE] > due:
                    _move(queue, row - 1, row)
                    row -= 1
                marks[at.TAIL] += 1
                queue[row, at.DUE], queue[row, at.EVENT] = due, event
                first, size = spans[event], spans[event + 1] - spans[event]
                compute(settings, table, changed + first, size, x, time, queue[row, at.VALUES :])
            elif events[event, at.WAS_TRUE] and not true and not events[event, at.PERSISTENT]:
                _cancel(queue, marks, event)
            events[event, at.WAS_TRUE] = true
        if marks[at.HEAD] == marks[at.TAIL] or queue[marks[at.HEAD], at.DUE] > time:
            marks[at.CASCADE] = 0
            return at.DONE

        _redraw(settings, x, random)
        compute(settings, table, settings[at.PRIORITIES], count, x, time, scratch)
        row = _next(queue, marks, time, scratch, random)
        event = marks[at.CULPRIT] = int(queue[row, at.EVENT])
        first, size, values = spans[event], spans[event + 1] - spans[event], queue[row, at.VALUES :]
        if not events[event, at.EARLY_VALUES]:
            compute(settings, table, changed + first, size, x, time, values)
        compute(settings, table, settings[at.VOLUMES] + first, size, x, time, scratch)
        lot = -1.0
        for change in range(size):
            target = changes[first + change, at.TARGET]
            x[target] = values[change] * scratch[change]
            if changes[first + change, at.COUNTED]:
                if not _can_round(x[target]):
                    return at.BAD_ASSIGNMENT
                if is_whole(x[target]):
                    x[target] = abs(np.rint(x[target]))
                    continue
                if lot < 0:
                    random[0], lot = uniform(random[0])
                x[target], lot = _rounded(x[target], lot)
            elif changes[first + change, at.DRAWN] and x[target] != x[target]:
                return at.BAD_ASSIGNMENT
        if _piles_up(events[event, at.HISTORY :].view(np.float64), time, _CERTAIN):
            return at.PILE_UP
        for later in range(row, marks[at.HEAD], -1):
            _move(queue, later - 1, later)
        marks[at.HEAD] += 1
        marks[at.CASCADE] += 1
        marks[at.STEPS] += 1
        marks[at.STALE] = 1
    return at.ENDLESS
