"""Follow rates and triggers that time changes, exactly, in windows over which they are bounded.

Rates are thinned (Lewis and Shedler, 1979): candidates come at the pace of the upper bound, and
each fires with the chance of the rate over that bound. A trigger's window is halved until its
truth is certain throughout, or until it spans two neighbouring numbers. So nothing is stepped over.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.engines import intervals
from chemrx.engines.intervals import LOAD, bound, truth
from chemrx.engines.plan import Plan
from chemrx.sbml.expressions import Expression
from chemrx.signals import Array
from chemrx.support.compiling import inlined, uncounted
from chemrx.support.rng import exponential, uniform

# The columns of the notes. STEP is the next window's length, and all rates use the first one's.
STEP, CEILING, _SAFE, _FOUND, _EDGE, _TRIED, _MARK = range(7)
_FIRST_NOTES = (1.0, 0.0, -math.inf, -math.inf, -math.inf, 0.0, 0.0)
NO_REACTION, BAD_RATE = -1, -2
# Rounding can make a trigger flicker as it switches. So it holds for this share of the time.
_HOLD = 1e-11
# A search must cover this share of the run with so many windows, or it is given up.
_LEAST_PROGRESS, _TRIES = 1e-7, 100_000
# A bound may be negative where its rate is not. It is refined until this many firings are at stake.
_DOUBT = 1e-3


class Windows(NamedTuple):
    """The thinned rates of a model, then its searched triggers, with the state of one run."""

    tape: NDArray[np.int64]
    ranges: Array
    spans: NDArray[np.int64]
    """Where each one's rows start."""
    owners: NDArray[np.int64]
    """The index of each one's reaction or event."""
    notes: Array
    rates: int
    """How many are rates."""

    @classmethod
    def of(cls, plan: Plan, slots: dict[str, int]) -> "Windows | None":
        """None for a model that needs none."""
        if not (owners := [*plan.thinned, *plan.searched]):
            return None
        taped = cls.taped([*plan.thinned.values(), *plan.searched.values()], slots)
        return taped._replace(owners=np.array(owners, dtype=np.int64), rates=len(plan.thinned))

    @classmethod
    def taped(cls, expressions: Sequence[Expression], slots: dict[str, int]) -> "Windows":
        """Any expressions, for `load` and `range_of`."""
        tape: list[list[int]] = []
        numbers: list[float] = []
        spans = [0]
        for expression in expressions:
            intervals.append(expression, slots, tape, numbers)
            spans.append(len(tape))
        owners = range(len(expressions))
        rows, starts, whose = (np.array(a, dtype=np.int64) for a in (tape, spans, owners))
        notes = np.tile(_FIRST_NOTES, (len(owners), 1))
        return cls(rows, np.column_stack([numbers] * 2), starts, whose, notes, 0)

    def restart(self) -> None:
        """Forget the last run."""
        self.notes[:] = _FIRST_NOTES


@inlined
def load(w: Windows, item: int, x: Array) -> None:
    """Take the variables of one expression from the state."""
    for row in range(w.spans[item], w.spans[item + 1]):
        if w.tape[row, 0] == LOAD and w.ranges[row, 0] != x[w.tape[row, 1]]:
            w.ranges[row, 0] = w.ranges[row, 1] = x[w.tape[row, 1]]
            w.notes[item, _SAFE] = -math.inf


@inlined
def range_of(w: Windows, item: int, start: float, end: float) -> tuple[float, float]:
    """The least and the most that a loaded expression can be from `start` to `end`."""
    return bound(w.tape, w.ranges, w.spans[item], w.spans[item + 1], start, end)


@uncounted
def propose(
    w: Windows, x: Array, time: float, stop: float, factors: Array, random: NDArray[np.uint64]
) -> tuple[float, bool]:
    """How far to go, and whether a candidate comes there. The time is NaN for a bad rate.

    The proposal holds until a variable changes, and may be dropped at any moment.
    """
    for item in range(w.rates):
        load(w, item, x)
    step = w.notes[0, STEP]
    while True:
        end = min(max(time + step, np.nextafter(time, np.inf)), stop)
        last = max(time, np.nextafter(end, -np.inf))
        least = most = dip = 0.0
        for item in range(w.rates):
            low, high = range_of(w, item, time, last)
            if not (low >= 0 and high < np.inf):
                if not 0 <= range_of(w, item, time, time)[0] < np.inf:
                    return np.nan, False
                dip += np.inf if high < 0 or not low < np.inf else max(-low, 0.0)
            w.notes[item, CEILING] = high
            least += max(low, 0.0) * factors[w.owners[item]]
            most += high * factors[w.owners[item]]
        # The candidates that will be turned down, at most, against what a window is worth.
        waste = (most - least) * min(end - time, 2 / most) if most > least else 0.0
        doubt = dip * (end - time) / _DOUBT
        if last == time or (waste <= 0.5 and doubt <= 1 and most < np.inf):
            break
        step = (end - time) / 2
    roomy = step == w.notes[0, STEP] and end < stop and waste <= 0.2 and doubt <= 0.25
    w.notes[0, STEP] = 2 * (end - time) if roomy or (last == time and end < stop) else step
    random[0], wait = exponential(random[0])
    if wait < most * (end - time):
        return min(time + wait / most, last), True
    return end, False


@uncounted
def accept(w: Windows, time: float, factors: Array, random: NDArray[np.uint64]) -> int:
    """Which of the rates fires at the proposed candidate; or NO_REACTION, or BAD_RATE."""
    most = 0.0
    for item in range(w.rates):
        most += w.notes[item, CEILING] * factors[w.owners[item]]
    random[0], pick = uniform(random[0])
    pick *= most
    for item in range(w.rates):
        factor = factors[w.owners[item]]
        if pick < w.notes[item, CEILING] * factor:
            rate = range_of(w, item, time, time)[0]
            if not 0 <= rate < np.inf:
                return BAD_RATE
            return item if pick < rate * factor else NO_REACTION
        pick -= w.notes[item, CEILING] * factor
    return NO_REACTION


@inlined
def _released(w: Windows, item: int) -> float:
    edge = w.notes[item, _EDGE]
    return float(np.nextafter(edge * (1 + _HOLD), np.inf))


@uncounted
def is_true(w: Windows, item: int, x: Array, time: float) -> bool:
    """A searched trigger's truth."""
    load(w, item, x)
    if time == w.notes[item, _FOUND]:
        w.notes[item, _EDGE] = time
    if time < _released(w, item):
        time = w.notes[item, _EDGE]
    return bool(range_of(w, item, time, time)[0] != 0)


@uncounted
def steady_until(w: Windows, item: int, time: float, horizon: float) -> float:
    """Up to when a trigger stays as `is_true` has just found it. NaN if there is no telling."""
    notes = w.notes[item]
    if time < _released(w, item):
        return _released(w, item)
    if notes[_SAFE] > time:
        return float(notes[_SAFE])
    # After a change of the variables another may come soon, so one window is enough.
    hasty = notes[_SAFE] == -np.inf
    now = 1.0 * (range_of(w, item, time, time)[0] != 0)
    start, step, growth = time, notes[STEP], 2.0
    for _ in range(500):
        notes[_TRIED] += 1
        neighbour = np.nextafter(start, np.inf)
        end = max(min(start + step, horizon), neighbour)
        low, high = range_of(w, item, end if end == neighbour else start, end)
        low, high = truth(low, high)
        if low == high == now:
            start, step, growth = end, min(growth * max(step, end - start), 1e300), 2.0
            if hasty or start >= horizon:
                break
        elif end == neighbour:
            notes[_FOUND] = start = end
            step = (end - max(notes[_EDGE], 0.0)) / 4
            break
        else:
            step, growth = (end - start) / 2, 1.0
    notes[STEP], notes[_SAFE] = step, start
    if notes[_TRIED] >= _TRIES:
        if not hasty and start - notes[_MARK] < _LEAST_PROGRESS * horizon:
            return np.nan
        notes[_TRIED], notes[_MARK] = 0, start
    return start
