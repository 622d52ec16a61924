"""Many copies of one run, which branch and go on together in one compiled call."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chemrx.engines import faults
from chemrx.engines.compiled import kernel
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.courses import since
from chemrx.engines.compiled.engine import CompiledEngine
from chemrx.engines.compiled.events import Integers
from chemrx.engines.compiled.flow import Flow
from chemrx.engines.windows import Windows
from chemrx.errors import ChemrxError
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.signals import Array
from chemrx.support.compiling import inlined, uncounted
from chemrx.support.rng import bits

# Rows for the delayed events of one copy, and the steps between two looks at a copy's firings.
_QUEUE, _LOOK = 256, 256
_OVERTAKEN, _OUT_OF_ROOM = -1, -2
# Where a call has got to: the copy, whether that has begun, the changes kept, and the random state.
_COPY, _BEGUN, _KEPT, _RANDOM = range(4)


class Drive(NamedTuple):
    """The input of every copy over one stretch: a path of one input, or a reservoir for each."""

    starts: Integers
    """By copy: where its changes start among `times` and `levels`."""
    times: Array
    levels: Array
    reservoirs: Integers
    """By copy and input: the addresses of a reservoir's callback and of its memory."""


class Boosts(NamedTuple):
    """Factors on the copies' rates."""

    factors: Array
    """By copy and reaction. Any further columns are ignored."""
    limited: Integers
    """By copy: a reaction that may fire at most `most` times before the copy is given up, or −1."""
    most: int


class Progress(NamedTuple):
    """What each copy did in one stretch."""

    effort: Array
    """By copy: the firings of each reaction, and then the integrals of their true rates."""
    steps: Array
    faulty: Integers
    """The copies that met a fault of the model, or that took too many steps."""
    amounts: Array
    """By copy and observed id, at the stretch's end."""
    watched: Array
    """The times and the values of the watched species, for one copy after another."""
    watched_starts: Integers


class Copies:
    """Each copy has the whole state of a run: its variables and constants, events and windows.

    Attributes:
        variables: by copy and slot, the value of every variable and constant of the network.
        slots: the column of each of them.
    """

    def __init__(self, engine: CompiledEngine, count: int) -> None:
        """So many copies of an engine that has just been started."""
        self._engine, self.slots, self.time = engine, engine._slots, 0.0
        self._settings = engine._program.settings(biased=True)
        self._settings[at.WORK] = _LOOK
        if engine._table_is_stale:
            engine._fill_table()
        self._work, timed = engine._work.copy(), engine._windows
        delays = any(event.delay for event in engine.network.events)
        self._queue = np.zeros((2 * len(engine._events) + _QUEUE, engine._queue.shape[1]))
        self._timed = timed and timed._replace(notes=timed.notes.copy(), ranges=timed.ranges.copy())
        notes = np.append(timed.notes, timed.ranges) if timed else np.empty(0)
        self.variables: Array = np.tile(engine._x, (count, 1))
        self._events = np.tile(engine._events, (count, 1, 1))
        self._notes = np.tile(notes, (count, 1))
        self._waiting = np.zeros(count, dtype=np.int64)
        self._queues = np.empty((count, len(self._queue) * delays, self._queue.shape[1]))
        self._watched = np.empty((2, 16 * kernel.SPARE))
        self._buffers = (
            *(np.zeros(at.STOP + 1), np.zeros(at.MARKS, dtype=np.int64)),
            *(np.ones((1, 3, engine.biasable.size)), np.array([0, np.inf])),
            *(np.empty((len(engine.inputs), 2)), np.empty((2, 4 * kernel.SPARE))),
        )

    def set(self, name: str, value: float | Array) -> None:
        """Change a parameter or an amount, to one value for all copies or to one for each."""
        engine = self._engine
        self.variables[:, self.slots[name]] = value
        if name in engine.network.drifts:
            self.variables[:, self.slots[since(name)]] = self.time
        if name in engine._tabled:
            # The table is shared. A row that starts with NaN is computed from the copy's own state.
            self._work[len(engine._program.loop.work) :].reshape(at.TABLE_ROWS, -1)[:, 0] = np.nan

    def present(self) -> Array:
        """`variables`, with those of rate rules brought up to the copies' time."""
        if not (polynomials := self._engine._courses.polynomials):
            return self.variables
        values = dict(zip(self.slots, self.variables.T, strict=False)) | {TIME: self.time}
        present = self.variables.copy()
        for name, polynomial in polynomials.items():
            present[:, self.slots[name]] = evaluate(polynomial, values)
        return present

    def columns(self, names: Sequence[str]) -> Integers:
        """Where some variables are in `variables`."""
        return np.array([self.slots[name] for name in names], dtype=np.int64)

    def advance(
        self, parents: Integers, until: float, drive: Drive, boosts: Boosts, seed: int, steps: int
    ) -> Progress:
        """Replace the copies by one child of each of `parents`, and take those on to `until`.

        Every child gets random numbers of its own, and may take at most so many `steps`.
        """
        engine, program, count = self._engine, self._engine._program, parents.size
        self.variables, self._events = (
            self.variables.take(parents, 0),
            self._events.take(parents, 0),
        )
        self._notes, self._waiting = self._notes.take(parents, 0), self._waiting[parents]
        earlier, self._queues = self._queues, np.empty((count, *self._queues.shape[1:]))
        effort, taken = np.empty((count, 2 * engine.biasable.size)), np.empty(count)
        statuses, starts = np.empty(count, dtype=np.int64), np.zeros(count + 1, dtype=np.int64)
        amounts, remembered = np.empty((count, len(engine.observed))), program.loop.remembered
        reservoirs = np.empty((drive.reservoirs.shape[1], 3), dtype=np.int64)
        reservoirs[:, at.INPUT] = (inputs := self.columns(engine.inputs))[: len(reservoirs)]
        place = np.array([0, 0, 0, seed])
        while not _advance_all(
            (self._settings, program.table, program.index, program.spans, program.changes),
            (self._work, self._work[remembered], self._queue, engine._scratch, *self._buffers),
            self._timed,
            engine._flow,
            engine._eventful,
            (self.variables, self._events, self._notes, self._waiting, self._queues),
            (parents, earlier, inputs, reservoirs),
            drive,
            boosts,
            (self.time, np.array([until]), steps, place),
            (effort, taken, statuses, amounts, starts, self._watched),
        ):
            self._watched = np.hstack([self._watched, self._watched])
        watched = self._watched[:, : starts[-1]].copy()
        self.time = until
        if (statuses == _OUT_OF_ROOM).any():
            raise faults.overflow("delayed events waiting", _QUEUE)
        if (statuses == at.RESERVOIR_FULL).any():
            raise ChemrxError("the chemistry releases too many molecules into the medium.")
        return Progress(effort, taken, np.flatnonzero(statuses > at.DONE), amounts, watched, starts)


@inlined
def _move_rows(source: Array, first: int, count: int, target: Array) -> None:
    for row in range(count):
        for column in range(source.shape[1]):
            target[row, column] = source[first + row, column]


@inlined
def _exchange_notes(timed: Windows, kept: Array, saving: bool) -> None:
    place = 0
    for table in (timed.notes, timed.ranges):
        for row in range(table.shape[0]):
            for column in range(table.shape[1]):
                if saving:
                    kept[place] = table[row, column]
                else:
                    table[row, column] = kept[place]
                place += 1


@uncounted
def _advance_all(
    program: tuple[Integers, ...],
    shared: tuple,
    timed: Windows | None,
    flow: Flow | None,
    eventful: bool | None,
    state: tuple,
    origin: tuple,
    drive: Drive,
    boosts: Boosts,
    stretch: tuple[float, Array, int, Integers],
    results: tuple,
) -> bool:
    """False asks for more room in the record of the watched species, and then another call."""
    settings, table, index, spans, changes = program
    work, remembered, queue, scratch, clock, marks, effort, edges, said, record = shared
    variables, events, notes, waiting, queues = state
    parents, earlier, inputs, reservoirs = origin
    start, times, most_steps, place = stretch
    efforts, steps, statuses, amounts, starts, watched = results
    reactions, kept = effort.shape[2], place[_KEPT]
    for copy in range(place[_COPY], parents.size):
        x, limited = variables[copy], boosts.limited[copy]
        low, high = drive.starts[copy], drive.starts[copy + 1]
        while low < high and drive.times[low] <= start:
            low += 1
        if not place[_BEGUN]:
            for mark in range(marks.size):
                marks[mark] = 0
            random, drawn = bits(np.uint64(place[_RANDOM]))
            place[_RANDOM], marks[at.RANDOM] = np.int64(random), np.int64(drawn)
            marks[at.STALE], marks[at.TAIL], marks[at.CHANGES] = 1, waiting[copy], high - low
            # With no budget, the kernel draws the next reaction afresh, so that the children part.
            clock[at.TIME], clock[at.BUDGET] = start, 0.0
            for row in range(remembered.size):
                remembered[row] = 0
            for reaction in range(reactions):
                effort[0, at.FACTOR, reaction] = boosts.factors[copy, reaction]
                effort[0, at.FIRINGS, reaction] = effort[0, at.INTEGRALS, reaction] = 0
            if waiting[copy]:
                _move_rows(earlier[parents[copy]], 0, waiting[copy], queue)
            if timed is not None:
                _exchange_notes(timed, notes[copy], False)
            for row in range(len(reservoirs)):
                reservoirs[row, at.CALLBACK] = drive.reservoirs[copy, row, 0]
                reservoirs[row, at.MEMORY] = drive.reservoirs[copy, row, 1]
                said[row, at.KNOWN] = np.nan
            if low > drive.starts[copy]:
                x[inputs[0]] = drive.levels[low - 1]
        place[_BEGUN], status = 0, at.PAUSED
        while status == at.PAUSED and marks[at.STEPS] <= most_steps:
            if kept + record.shape[1] > watched.shape[1]:
                place[_COPY], place[_BEGUN], place[_KEPT] = copy, 1, kept
                return False
            status = kernel.advance(
                settings,
                table,
                index,
                spans,
                changes,
                x,
                work,
                clock,
                marks,
                events[copy],
                queue,
                scratch,
                record,
                edges,
                effort,
                timed,
                flow,
                eventful,
                times,
                amounts[copy : copy + 1],
                drive.times[low:high],
                drive.levels[low:high],
                reservoirs,
                said,
            )
            for row in range(marks[at.WATCHED]):
                if kept == starts[copy] or record[1, row] != watched[1, kept - 1]:
                    watched[0, kept], watched[1, kept] = record[0, row], record[1, row]
                    kept += 1
            marks[at.WATCHED], left = 0, marks[at.TAIL] - marks[at.HEAD]
            _move_rows(queue, marks[at.HEAD], left, queue)
            marks[at.HEAD], marks[at.TAIL] = 0, left
            if limited >= 0 and effort[0, at.FIRINGS, limited] > boosts.most:
                status = _OVERTAKEN
            elif left + events.shape[1] > len(queue):
                status = _OUT_OF_ROOM
        waiting[copy] = min(marks[at.TAIL], queues.shape[1])
        if waiting[copy]:
            _move_rows(queue, 0, waiting[copy], queues[copy])
        if timed is not None:
            _exchange_notes(timed, notes[copy], True)
        for reaction in range(reactions):
            efforts[copy, reaction] = effort[0, at.FIRINGS, reaction]
            efforts[copy, reactions + reaction] = effort[0, at.INTEGRALS, reaction]
        for column in range(amounts.shape[1] if status != at.DONE else 0):
            amounts[copy, column] = 0
        steps[copy], statuses[copy], starts[copy + 1] = marks[at.STEPS], status, kept
    return True
