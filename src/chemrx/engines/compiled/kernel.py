"""Gillespie's direct method, compiled once for all models. A model is two callbacks and tables.

Changes are rows of (slot, number): first those of each reaction, then the targets of each event,
for which the number says whether the target must be a count. `spans` gives each one's rows.
"""

import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.engines.compiled import layout as at
from chemrx.signals import Array
from chemrx.support.compiling import EXCHANGE, caller, inlined, jit, uncounted
from chemrx.support.rng import exponential, uniform

Integers = NDArray[np.int64]

_feed, _compute, _exchange = caller(at.FEED), caller(at.COMPUTE), caller(EXCHANGE)
# Rate evaluations in one call, so that Ctrl-C gets its turn.
_WORK = 10_000_000
_CASCADE = limits.EVENTS_AT_ONE_INSTANT


@jit
def fill_table(settings: Integers, x: Array, table: Array) -> None:
    """Table the factors that depend only on the input."""
    values = x.copy()
    for row in range(table.shape[0]):
        values[settings[at.INPUT]] = row
        _compute(settings[at.COMPUTE_AT], (at.FACTORS, values, 0.0, table[row]))


@inlined
def _next_event(events: Integers, priorities: Array, state: np.uint64) -> tuple[np.uint64, int]:
    """The pending event of the highest priority. Ties go by chance, or by order with none."""
    chosen, ties = -1, 0
    for event in range(events.shape[0]):
        if not events[event, at.PENDING]:
            continue
        if chosen < 0 or priorities[event] > priorities[chosen]:
            chosen, ties = event, 1
        elif priorities[event] == priorities[chosen] > -np.inf:
            ties += 1
            state, pick = uniform(state)
            if pick * ties < 1:
                chosen = event
    return state, chosen


@inlined
def _settle(
    compute: int,
    x: Array,
    clock: Array,
    events: Integers,
    spans: Integers,
    changes: Integers,
    held: Array,
    scratch: Array,
    state: np.uint64,
) -> tuple[np.uint64, int]:
    """Run the events that are due at this instant."""
    time, first = clock[at.TIME], spans.size - 1 - events.shape[0]
    for _ in range(_CASCADE):
        _compute(compute, (at.TRIGGERS, x, time, scratch))
        pending = False
        for event in range(events.shape[0]):
            true = scratch[event] != 0
            if true and not events[event, at.WAS_TRUE]:
                if events[event, at.PENDING]:
                    clock[at.CULPRIT] = event
                    return state, at.CASCADE
                events[event, at.PENDING] = 1
                _compute(compute, (at.ASSIGNMENTS + event, x, time, held[event]))
            elif not true and not events[event, at.PERSISTENT]:
                events[event, at.PENDING] = 0
            events[event, at.WAS_TRUE] = true
            pending |= events[event, at.PENDING] != 0
        if not pending:
            return state, at.DONE
        _compute(compute, (at.PRIORITIES, x, time, scratch))
        state, event = _next_event(events, scratch, state)
        events[event, at.PENDING], clock[at.CULPRIT] = 0, event
        if not events[event, at.EARLY_VALUES]:
            _compute(compute, (at.ASSIGNMENTS + event, x, time, held[event]))
        for row in range(spans[first + event], spans[first + event + 1]):
            value = x[changes[row, 0]] = held[event, row - spans[first + event]]
            if changes[row, 1]:
                if not (value >= 0 and abs(value - np.rint(value)) <= 1e-12 * max(value, 1e3)):
                    return state, at.BAD_ASSIGNMENT
                x[changes[row, 0]] = np.rint(value)
    return state, at.CASCADE


@inlined
def _fire(x: Array, rates: Array, pick: float, spans: Integers, changes: Integers) -> int:
    """Apply the reaction that `pick` falls on. Returns it if a count went negative, or else −1."""
    # Counting has no branch to mispredict.
    reaction, below = 0, 0.0
    for index in range(rates.size - 1):
        below += rates[index]
        reaction += below <= pick
    # Rounding can leave `pick` past the last reaction that is possible.
    while rates[reaction] == 0:
        reaction -= 1
    negative = False
    for row in range(spans[reaction], spans[reaction + 1]):
        slot = np.uint64(changes[row, 0])
        x[slot] += changes[row, 1]
        negative |= x[slot] < 0
    return reaction if negative else -1


@uncounted
def advance(
    settings: Integers,
    spans: Integers,
    changes: Integers,
    table: Array,
    x: Array,
    clock: Array,
    random: NDArray[np.uint64],
    events: Integers,
    rates: Array,
    held: Array,
    scratch: Array,
    record: Array,
    times: Array,
    samples: Array,
    input_times: Array,
    input_values: Array,
    memory: Integers,
) -> int:
    """Run until every time is sampled, or until a pause or a fault. All state is in the arrays."""
    feed, compute = settings[at.FEED_AT], settings[at.COMPUTE_AT]
    exchange, input, watch = settings[at.EXCHANGE_AT], settings[at.INPUT], settings[at.WATCH_SLOT]
    switches, stepwise = settings[at.SWITCH_COUNT], settings[at.STEPWISE]
    state, sampled, watched = random[0], int(clock[at.SAMPLED]), int(clock[at.WATCHED])
    count = x[max(input, 0) :]
    status, known, steps = at.PAUSED, np.nan, 0
    while steps < _WORK // (rates.size + 10) and watched < record.shape[1]:
        time = clock[at.TIME]
        if events.shape[0]:
            state, fault = _settle(compute, x, clock, events, spans, changes, held, scratch, state)
            if fault != at.DONE:
                status = fault
                break
        if watch != at.NO_WATCH:
            if watch == at.COMPUTED_WATCH:
                _compute(compute, (at.WATCH, x, time, scratch))
            value = scratch[0] if watch == at.COMPUTED_WATCH else x[watch]
            record[0, watched], record[1, watched] = time, value
            watched += (watched == 0) | (value != record[1, max(watched - 1, 0)])
        while sampled < times.size and times[sampled] <= time:
            _compute(compute, (at.SAMPLE, x, time, samples[sampled]))
            sampled += 1
        if sampled == times.size:
            status = at.DONE
            break

        stop = times[sampled]
        if switches:
            _compute(compute, (at.SWITCHES, x, time, scratch))
            for index in range(switches):
                # `time > root` turns true just after the root.
                if time <= scratch[index] < stop:
                    root = scratch[index]
                    stop = root if root > time else np.nextafter(root, np.inf)
        if stepwise and clock[at.CURSOR] < input_times.size:
            stop = min(stop, input_times[int(clock[at.CURSOR])])
        if exchange:
            if count[0] != known:
                clock[at.EXCHANGE], known = _exchange(exchange, (memory, time, count, 0)), count[0]
            stop = min(stop, clock[at.EXCHANGE])
        clock[at.STOP] = stop
        # Drawn early, so that the processor works on them while the feed runs.
        ahead, pick = uniform(state)
        ahead, scratch[0] = exponential(ahead)
        total = _feed(feed, (x, table, rates, input_times, input_values, clock))
        steps += 1

        if total == 0:
            if exchange and stop == clock[at.EXCHANGE]:
                clock[at.EXCHANGE], known = _exchange(exchange, (memory, stop, count, 1)), count[0]
                if clock[at.EXCHANGE] < 0:
                    status = at.RESERVOIR_FULL
                    break
            continue
        if not total < np.inf:
            status = at.BAD_RATE
            break
        # Rounding may not carry the reaction past the change or the stop that it comes before.
        if clock[at.CURSOR] < input_times.size:
            stop = min(stop, input_times[int(clock[at.CURSOR])])
        clock[at.TIME] = min(clock[at.TIME] + clock[at.BUDGET] / total, stop)
        state, clock[at.BUDGET] = ahead, scratch[0]
        culprit = _fire(x, rates, pick * total, spans, changes)
        if culprit >= 0:
            status, clock[at.CULPRIT] = at.NEGATIVE_COUNT, culprit
            break
    random[0], clock[at.SAMPLED], clock[at.WATCHED] = state, sampled, watched
    clock[at.STEPS] += steps
    return status


@jit
def wind(clock: Array, random: NDArray[np.uint64]) -> None:
    """Draw the first reaction's budget."""
    random[0], clock[at.BUDGET] = exponential(random[0])
