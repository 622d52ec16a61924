"""All of a run but the firing of reactions: samples, events, reservoirs, thinning and rate rules.

It is compiled once for all models. A model is two callbacks, and the arrays of a `Program`.
"""

import numpy as np
from numpy.typing import NDArray

from chemrx.engines import windows
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.events import Integers, compute, is_whole, settle
from chemrx.engines.compiled.flow import END, Flow, renew
from chemrx.engines.windows import Windows
from chemrx.signals import Array
from chemrx.support.compiling import EXCHANGE, caller, inlined, uncounted
from chemrx.support.rng import exponential, uniform

_react, _exchange = caller(at.REACT), caller(EXCHANGE)
# The record of the watched species grows when it has less room than this.
SPARE = 256


@uncounted
def fill_table(settings: Integers, table: Integers, x: Array, slots: Integers, out: Array) -> None:
    """Table the factors that depend only on an input. `x` is overwritten.

    Each row starts with its count, or with NaN if the loop should take a closer look.
    """
    for row in range(out.shape[0]):
        for slot in slots:
            x[slot] = row
        compute(settings, table, settings[at.FACTORS], out.shape[1] - 1, x, 0.0, out[row, 1:])
        out[row, 0] = row
        for column in range(1, out.shape[1]):
            if not out[row, column] >= 0:
                out[row, 0] = np.nan


@inlined
def _ask(reservoirs: Integers, said: Array, row: int, x: Array, time: float, due: int) -> None:
    count, memory = x[reservoirs[row, at.INPUT] :], reservoirs[row, at.MEMORY]
    said[row, at.NEXT] = _exchange(reservoirs[row, at.CALLBACK], (memory, time, count, due))
    said[row, at.KNOWN] = count[0]


@uncounted
def advance(
    settings: Integers,
    table: Integers,
    index: Integers,
    spans: Integers,
    changes: Integers,
    x: Array,
    work: Array,
    clock: Array,
    marks: Integers,
    events: Integers,
    queue: Array,
    scratch: Array,
    record: Array,
    edges: Array,
    effort: Array,
    timed: Windows | None,
    flow: Flow | None,
    eventful: bool | None,
    times: Array,
    samples: Array,
    input_times: Array,
    input_values: Array,
    reservoirs: Integers,
    said: Array,
) -> int:
    """Run until every time is sampled, or until a pause or a fault. All state is in the arrays."""
    random: NDArray[np.uint64] = marks[at.RANDOM : at.RANDOM + 1].view(np.uint64)
    if clock[at.BUDGET] == 0:
        random[0], clock[at.BUDGET] = exponential(random[0])
        random[0], clock[at.PICK] = uniform(random[0])
    watch, biased = settings[at.WATCH_SLOT], settings[at.BIASED]
    switches, limit = (
        settings[at.TRIGGERS] - settings[at.SWITCHES],
        marks[at.STEPS] + settings[at.WORK],
    )
    room = marks[at.ROOM] = record.shape[1]
    while marks[at.STEPS] < limit and marks[at.WATCHED] + SPARE <= room:
        time = clock[at.TIME]
        # For an argument that is None, Numba compiles only the other branch.
        if eventful is not None:
            status = settle(
                settings,
                table,
                spans,
                changes,
                x,
                time,
                marks,
                random,
                events,
                queue,
                scratch,
                timed,
            )
            if status != at.DONE:
                return int(status)
        if watch != at.NO_WATCH:
            if watch == at.COMPUTED_WATCH:
                compute(settings, table, settings[at.WATCH], 1, x, time, scratch)
            value, watched = (
                scratch[0] if watch == at.COMPUTED_WATCH else x[watch],
                marks[at.WATCHED],
            )
            record[0, watched], record[1, watched] = time, value
            marks[at.WATCHED] += (watched == 0) | (value != record[1, max(watched - 1, 0)])
        while marks[at.SAMPLED] < times.size and times[marks[at.SAMPLED]] <= time:
            compute(settings, table, 0, samples.shape[1], x, time, samples[marks[at.SAMPLED]])
            marks[at.SAMPLED] += 1

        segment = marks[at.SEGMENT]
        ended, crossed = marks[at.SAMPLED] == times.size, edges[segment + 1] <= time
        if biased and (ended or crossed):
            # A tree brings a rate's integral up to date only when it recomputes the rate.
            clock[at.STOP], marks[at.STALE] = time, 1
            _react(
                settings[at.REACT_AT],
                (x, clock, marks, index, work, input_times, input_values, record, effort[segment]),
            )
            marks[at.SEGMENT] += crossed
            marks[at.STALE] = 1
            if not ended:
                continue
        if ended:
            return at.DONE

        stop = min(times[marks[at.SAMPLED]], edges[segment + 1])
        if marks[at.HEAD] < marks[at.TAIL]:
            stop = min(stop, queue[marks[at.HEAD], at.DUE])
        if settings[at.STEPWISE] and marks[at.CURSOR] < input_times.size:
            stop = min(stop, input_times[marks[at.CURSOR]])
        for row in range(reservoirs.shape[0]):
            if x[reservoirs[row, at.INPUT]] != said[row, at.KNOWN]:
                _ask(reservoirs, said, row, x, time, 0)
            if said[row, at.NEXT] < 0:
                return at.RESERVOIR_FULL
            stop = min(stop, said[row, at.NEXT])
        horizon = times[-1]
        if flow is not None:
            status, marks[at.CULPRIT] = renew(flow, settings, table, x, time, horizon)
            if status == at.PAUSED:
                # The triggers have yet to see the new polynomials.
                marks[at.STEPS] += 1
                continue
            if status != at.DONE:
                return int(status)
            horizon = min(horizon, x[flow.notes + END])
            stop = min(stop, horizon)
        switch = np.inf
        if switches:
            compute(settings, table, settings[at.SWITCHES], switches, x, time, scratch)
            for row in range(switches):
                # `time > root` turns true just after the root.
                if time <= scratch[row] < switch:
                    switch = scratch[row] if scratch[row] > time else np.nextafter(time, np.inf)
            stop = min(stop, switch)
        candidate = False
        if timed is not None:
            for item in range(timed.rates, timed.owners.size):
                until = windows.steady_until(timed, item, time, horizon)
                if until != until:
                    marks[at.CULPRIT] = timed.owners[item]
                    return at.UNDECIDED
                stop = min(stop, until)
            if timed.rates and stop > time:
                factors = effort[segment, at.FACTOR]
                stop, candidate = windows.propose(timed, x, time, stop, factors, random)
                if stop != stop:
                    return at.BAD_RATE

        clock[at.STOP] = stop
        allowed = max(limit - marks[at.STEPS], 1)
        allowed = marks[at.ALLOWED] = min(allowed, room - marks[at.WATCHED] - 1)
        status = _react(
            settings[at.REACT_AT],
            (x, clock, marks, index, work, input_times, input_values, record, effort[segment]),
        )
        marks[at.STEPS] += max(allowed - marks[at.ALLOWED], 1)
        marks[at.STALE] |= clock[at.TIME] == switch
        if status > at.PAUSED:
            return int(status)
        if timed is not None:
            for item in range(timed.rates if biased else 0):
                area = timed.notes[item, windows.CEILING] * (clock[at.TIME] - time)
                effort[segment, at.INTEGRALS, timed.owners[item]] += area
            if candidate and status == at.DONE:
                item = windows.accept(timed, stop, effort[segment, at.FACTOR], random)
                if item == windows.BAD_RATE:
                    return at.BAD_RATE
                if item != windows.NO_REACTION:
                    marks[at.CULPRIT], marks[at.STALE] = timed.owners[item], 1
                    effort[segment, at.FIRINGS, timed.owners[item]] += 1
                    rows = spans[events.shape[0] + item :]
                    fault = _fire(settings, table, rows, changes, x, stop, scratch)
                    if fault != at.DONE:
                        return int(fault)
        for row in range(reservoirs.shape[0] if status == at.DONE else 0):
            while 0 <= said[row, at.NEXT] <= stop:
                _ask(reservoirs, said, row, x, stop, 1)
            if said[row, at.NEXT] < 0:
                return at.RESERVOIR_FULL
    return at.PAUSED


@uncounted
def _fire(
    settings: Integers,
    table: Integers,
    span: Integers,
    changes: Integers,
    x: Array,
    time: float,
    scratch: Array,
) -> int:
    """Apply a thinned reaction. A stoichiometry that is not whole is left first in `scratch`."""
    compute(settings, table, settings[at.CHANGED] + span[0], span[1] - span[0], x, time, scratch)
    negative = False
    for row in range(span[0], span[1]):
        change = scratch[0] = scratch[row - span[0]]
        if not is_whole(change):
            return at.BAD_STOICHIOMETRY
        x[changes[row, at.TARGET]] += np.rint(change)
        negative |= x[changes[row, at.TARGET]] < 0
    return at.NEGATIVE_COUNT if negative else at.DONE
