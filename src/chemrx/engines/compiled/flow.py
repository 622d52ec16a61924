"""Integrate rate rules between reactions, by the method of Dormand and Prince (1980).

A step leaves each variable as a polynomial in time. It holds until the step ends, or until a
reaction, an event or an input changes something that the rules read.
"""

import math
from typing import NamedTuple

from chemrx import limits
from chemrx.engines import windows
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.events import Integers, compute
from chemrx.engines.windows import Windows
from chemrx.signals import Array
from chemrx.support.compiling import inlined, uncounted

TOLERANCE = 1e-8
"""The error that one step may make, as a share of each variable's size."""
DEGREE, STAGES = 4, 7
# The notes of a run: the next step's length and this one's end; the whole steps since a time, and
# that time; and from KNOWN on, what the rules read when the step began.
_STEP, END, _TAKEN, _MARK, KNOWN = range(5)
# The columns of `places`. The coefficients follow the time from which they count.
_VALUE, _SINCE = range(2)
# A smaller value counts as 0, since its digits are running out.
_LEAST = 1e-280
# The steps from whose pace it is judged whether the run would pass its limit.
_PACED, _MOST_STEPS = 100_000, limits.ODE_STEPS


class Flow(NamedTuple):
    """The rate rules of a model: first those with a steady rate, then the integrated ones."""

    places: Integers
    """By rule, the slots of its variable."""
    read: Integers
    """The slots on which a step depends."""
    notes: int
    """The slot of the first note."""
    linear: int
    """How many rules have a steady rate."""
    jumps: int
    bends: int
    bounds: Windows
    """The integrated rates, then so many parts of them that jump, and so many that bend."""
    weights: Array
    """Of the stages: in each stage, in the error, and in each coefficient."""
    nodes: Array
    """The time of each stage, as a share of the step."""
    stages: Array
    """Room for the rates at each stage, and then for the values at the start."""


@inlined
def _restart(flow: Flow, rule: int, x: Array, time: float) -> None:
    """Count a polynomial from now. The sum is in the order of the model's math, to the last bit."""
    value, since = flow.places[rule, _VALUE], flow.places[rule, _SINCE]
    elapsed, total = time - x[since], 0.0
    for power in range(DEGREE, 0, -1):
        total = elapsed * (x[since + power] + total)
        x[since + power] = 0.0
    total += x[value]
    x[value], x[since] = 0.0 if abs(total) < _LEAST else total, time


@uncounted
def renew(
    flow: Flow, settings: Integers, table: Integers, x: Array, time: float, horizon: float
) -> tuple[int, int]:
    """Make the polynomials hold from now on. Gives a status, and the rule to blame for a fault.

    The status is DONE if they held already, and PAUSED if any has changed.
    """
    notes, rates, status = x[flow.notes :], flow.stages[0], at.DONE
    compute(settings, table, settings[at.DRIFTS], flow.linear, x, time, rates)
    for rule in range(flow.linear):
        if rates[rule] != x[flow.places[rule, _SINCE] + 1]:
            if not abs(rates[rule]) < math.inf:
                return at.BAD_DRIFT, rule
            _restart(flow, rule, x, time)
            x[flow.places[rule, _SINCE] + 1], status = rates[rule], at.PAUSED
    if flow.linear == len(flow.places):
        notes[END] = math.inf
        return status, 0
    holds = time < notes[END]
    for row in range(flow.read.size):
        now, known = x[flow.read[row]], notes[KNOWN + row]
        holds &= now == known or (now != now and known != known)
    if holds:
        return status, 0

    notes[_TAKEN] += time >= notes[END]
    status, rule = _step(flow, settings, table, x, time, horizon)
    for row in range(flow.read.size):
        notes[KNOWN + row] = x[flow.read[row]]
    if notes[_TAKEN] >= _PACED:
        if (time - notes[_MARK]) * _MOST_STEPS < (horizon - time) * _PACED:
            return at.CRAWL, rule
        notes[_TAKEN], notes[_MARK] = 0, time
    return status, rule


@uncounted
def _step(
    flow: Flow, settings: Integers, table: Integers, x: Array, time: float, horizon: float
) -> tuple[int, int]:
    """Take one step. Gives a status, and the rule that most limits the step's length."""
    notes, first, count = x[flow.notes :], flow.linear, len(flow.places) - flow.linear
    for rule in range(first, first + count):
        _restart(flow, rule, x, time)
        flow.stages[STAGES, rule] = x[flow.places[rule, _VALUE]]
    compute(settings, table, settings[at.DRIFTS] + first, count, x, time, flow.stages[0, first:])
    for rule in range(first, first + count):
        if not abs(flow.stages[0, rule]) + abs(flow.stages[STAGES, rule]) < math.inf:
            return at.BAD_DRIFT, rule
    shortest = 1e-15 * max(time, 1e-6 * horizon)
    step, growth = min(notes[_STEP], horizon) if notes[_STEP] else horizon, 5.0
    while True:
        end = time + max(step, shortest)
        error, worst = _attempt(flow, settings, table, x, time, end)
        factor = 0.9 * error**-0.2
        if error <= 1 and _is_resolved(flow, x, time, end):
            notes[_STEP], notes[END] = (end - time) * min(factor, growth), end
            return at.PAUSED, worst
        if flow.jumps + flow.bends or step <= shortest:
            rough = _straighten(flow, x, time, end, step <= shortest)
            if rough < 0:
                notes[_STEP], notes[END] = 2 * (end - time), end
                return at.PAUSED, worst
            if step <= shortest:
                return at.BAD_DRIFT, rough
        step, growth = step * (0.5 if error <= 1 else max(factor, 0.1)), 1.0


@inlined
def _weighted(flow: Flow, row: int, rule: int, stages: int) -> float:
    """A sum over how the stages differ from the first, so that a steady rate leaves no rounding."""
    total = 0.0
    for stage in range(1, stages):
        total += flow.weights[row, stage] * (flow.stages[stage, rule] - flow.stages[0, rule])
    return total


@uncounted
def _attempt(
    flow: Flow, settings: Integers, table: Integers, x: Array, time: float, end: float
) -> tuple[float, int]:
    """Write the polynomials of a step. Gives the largest error over its tolerance, and its rule."""
    first, last, step, k = flow.linear, len(flow.places), end - time, flow.stages
    for stage in range(1, STAGES):
        for rule in range(first, last):
            slope = flow.nodes[stage] * k[0, rule] + _weighted(flow, stage, rule, stage)
            x[flow.places[rule, _VALUE]] = k[STAGES, rule] + step * slope
        then = time + flow.nodes[stage] * step
        compute(
            settings, table, settings[at.DRIFTS] + first, last - first, x, then, k[stage, first:]
        )
    most, worst = 0.0, first
    for rule in range(first, last):
        value, since = flow.places[rule, _VALUE], flow.places[rule, _SINCE]
        allowed = TOLERANCE * max(abs(k[STAGES, rule]), abs(x[value])) + _LEAST
        error = abs(step * _weighted(flow, STAGES, rule, STAGES)) / allowed
        error = error if error == error and allowed < math.inf else math.inf
        if error > most:
            most, worst = error, rule
        x[value], x[since + 1], scale = k[STAGES, rule], k[0, rule], 1.0
        for power in range(2, DEGREE + 1):
            scale /= step
            x[since + power] = scale * _weighted(flow, STAGES + power, rule, STAGES)
    return most, worst


@uncounted
def _is_resolved(flow: Flow, x: Array, time: float, end: float) -> bool:
    """Whether nothing jumps within a step, and whatever bends is nearly straight throughout it.

    The stages alone could miss a pulse between them. Bounds on the whole step cannot.
    """
    bounds, first = flow.bounds, len(flow.places) - flow.linear
    for item in range(first, first + flow.jumps + flow.bends):
        windows.load(bounds, item, x)
        low, high = windows.range_of(bounds, item, time, end)
        if low == high or low != low:
            continue
        if item < first + flow.jumps:
            return False
        middle = (time + end) / 2
        before = windows.range_of(bounds, item, time, time)[0]
        between = windows.range_of(bounds, item, middle, middle)[0]
        after = windows.range_of(bounds, item, end, end)[0]
        change, slack = abs(after - before), 0.02 * max(abs(before), abs(after)) + _LEAST
        sag = abs(between - (before + after) / 2)
        if not (high - low <= 2 * (change + slack) and sag <= 0.1 * change + slack):
            return False
    return True


@uncounted
def _straighten(flow: Flow, x: Array, time: float, end: float, shortest: bool) -> int:
    """Write straight lines for a step. Gives a rule whose bounds forbid that, or else −1.

    The `shortest` step is as long as the rounding of time, so only a pole forbids it.
    """
    first, last, step = flow.linear, len(flow.places), end - time
    for rule in range(first, last):
        value, since = flow.places[rule, _VALUE], flow.places[rule, _SINCE]
        for power in range(2, DEGREE + 1):
            x[since + power] = 0.0
        # A variable that runs out stops at 0 first, where its rule may well hold it.
        if shortest and x[value] and (x[value] + step * x[since + 1]) / x[value] < 0:
            x[value] = x[since + 1] = 0.0
    for rule in range(first, last):
        windows.load(flow.bounds, rule - first, x)
        low, high = windows.range_of(flow.bounds, rule - first, time, end)
        allowed = TOLERANCE * abs(x[flow.places[rule, _VALUE]]) + _LEAST
        calm = step * abs(x[flow.places[rule, _SINCE] + 1]) <= allowed
        if not ((calm or high - low < math.inf) if shortest else step * (high - low) <= allowed):
            return rule
    return -1
