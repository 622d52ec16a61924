"""The compiled engine's Python side: it holds the kernel's arrays and reads its verdicts."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from chemrx import limits
from chemrx.engines import faults
from chemrx.engines.base import Engine, Input, Signals, Stretch, Trace, each_signal
from chemrx.engines.compiled import kernel
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.courses import Courses, since
from chemrx.engines.compiled.inputs import Connected, connect
from chemrx.engines.compiled.lane_loop import Job
from chemrx.engines.compiled.program import Program
from chemrx.engines.firing import can_round
from chemrx.engines.plan import Plan
from chemrx.engines.windows import Windows
from chemrx.errors import ChemrxError, InvalidInput
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.signals import Array, Steps

# The arrays that a run writes to.
_OWN = ("_x", "_events", "_clock", "_marks", "_queue", "_scratch", "_record", "_work", "_effort")


class CompiledEngine(Engine):
    """Exact stochastic simulation in machine code.

    Attributes:
        biasable: by reaction, whether `bias` may give it a factor other than 1. Rates that time
            changes between switches have no exact integral, so `effort` gives their firings for it.
    """

    def __init__(
        self, model: Model, input: Input, observe: Sequence[str] | None, watch: str | None
    ) -> None:
        super().__init__(model, input, observe, watch)
        self._courses = courses = Courses(self.network)
        network, readouts = courses.network, list(map(courses.in_time, self.readouts))
        plan = Plan(model, self.inputs, watch, network=network)
        self._program = program = Program(network, plan, self.inputs, readouts)
        self._slots = program.slots
        self._input_slots = [self._slots[name] for name in self.inputs]
        self._windows = Windows.of(plan, self._slots)
        self._flow = courses.flow(self._slots)
        self._eventful = bool(network.events or self._flow) or None
        if self._flow and self._windows is None:
            # With empty parts in place of missing ones, all rate rules share one compiled kernel.
            self._windows = self._flow.bounds._replace(owners=np.empty(0, dtype=np.int64))
        self.biasable = np.ones(len(self.network.reactions), dtype=bool)
        self.biasable[plan.smooth] = False

        self._x, self._events = program.initial.copy(), program.events.copy()
        self._clock, self._marks = np.zeros(at.STOP + 1), np.zeros(at.MARKS, dtype=np.int64)
        most = max((len(event.values) for event in network.events), default=0)
        self._queue = np.zeros((2 * len(self._events) + 64, at.VALUES + most))
        self._scratch, self._record = np.zeros(program.longest + 1), np.empty((2, 4096))
        tabled = program.loop.tabled
        self._work = np.append(
            program.loop.work, np.zeros(at.TABLE_ROWS * (len(tabled) + 1) * bool(self.inputs))
        )
        self._tabled = {name for factor in tabled for name in factor.names} - {*self.inputs}
        self._table_is_initial, self._table_is_stale = False, True
        self._gain = 0.0
        self._link(biased=False)
        self.bias(None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lanes": None, "_twins": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link(self._biased)

    def _link(self, biased: bool) -> None:
        """Take up the machine code, which serves in this process only."""
        self._settings, self._biased = self._program.settings(biased), biased
        self._lanes = self._program.lanes(biased)

    @property
    def wants_lanes(self) -> bool:
        return (
            self._gain > 0 and self._edges.size == 2 and bool(self._lanes and self._lanes.are_due)
        )

    def with_twins(self, count: int) -> list[Self]:
        if count > 1 and not self._lanes:
            return super().with_twins(count)
        while len(self._twins) < count - 1:
            self._twins.append(twin := copy.copy(self))
            vars(twin).update({name: getattr(self, name).copy() for name in _OWN})
        return [*self._twins[: count - 1], self]

    def bias(self, edges: ArrayLike | None, factors: ArrayLike | None = None) -> None:
        biased = edges is not None
        starts, scales = (np.zeros(1), 1.0) if edges is None else self._checked(edges, factors)
        if biased != self._biased:
            self._link(biased)
        self._twins: list[Self] = []
        self._edges = np.append(starts, np.inf)
        self._effort = np.zeros((starts.size, 3, self.biasable.size))
        self._effort[:, at.FACTOR] = scales
        self._marks[at.SEGMENT] = starts.searchsorted(self.time, side="right") - 1
        self._forget_rates()

    def effort(self) -> tuple[Array, Array]:
        if not self._settings[at.BIASED]:
            raise ChemrxError("the effort is counted only after `bias`. Its factors may all be 1.")
        firings = self._effort[:, at.FIRINGS].copy()
        return firings, np.where(self.biasable, self._effort[:, at.INTEGRALS], firings)

    def _checked(self, edges: ArrayLike, factors: ArrayLike | None) -> tuple[Array, Array]:
        starts, scales = np.array(edges, dtype=float), np.array(factors, dtype=float)
        rising = starts.ndim == 1 and starts.size and (starts[1:] > starts[:-1]).all()
        if not (rising and starts[0] == 0 and starts[-1] < np.inf):
            raise ChemrxError("give the segments' starts as finite, rising times, from 0.")
        shape = (starts.size, self.biasable.size)
        if scales.shape != shape or not ((scales > 0) & (scales < np.inf)).all():
            raise ChemrxError(f"give positive, finite factors by segment and reaction: {shape}.")
        for index in np.flatnonzero(~self.biasable & (scales != 1).any(axis=0)):
            name = self.network.reactions[index].name
            problem = f"the rate of reaction '{name}' varies with time, so it cannot be biased."
            raise InvalidInput([self.model.finding(name, problem, "Leave its factors at 1.")])
        return starts, scales

    def _forget_rates(self) -> None:
        self._marks[at.STALE] = 1
        self._work[self._program.loop.remembered] = 0

    def _start(self, seed: int) -> None:
        self._x[:], self._events[:] = self._program.initial, self._program.events
        self._clock.fill(0)
        self._marks.fill(0)
        self._marks.view(np.uint64)[at.RANDOM], self._marks[at.STALE] = seed, 1
        if self._biased:
            self._effort[:, at.FIRINGS :] = 0
            self._forget_rates()
        if self._windows is not None:
            self._windows.restart()
        if not self._table_is_initial:
            self._table_is_initial = self._table_is_stale = True

    def _set(self, name: str, value: float) -> None:
        value = faults.checked_count(self.model, name, value)
        self._x[self._slots[name]], self._marks[at.STALE] = value, 1
        if name in self.network.drifts:
            self._x[self._slots[since(name)]] = self.time
        if name in self._tabled:
            self._table_is_initial, self._table_is_stale = False, True

    def _fill_table(self) -> None:
        program = self._program
        if self.inputs:
            rows = self._work[len(program.loop.work) :].reshape(at.TABLE_ROWS, -1)
            slots = np.array(self._input_slots, dtype=np.int64)
            kernel.fill_table(self._settings, program.table, self._x.copy(), slots, rows)
        self._table_is_stale = False

    def _advance(self, times: Array, signal: Signals) -> Trace:
        return self._finish(times, *self._open(times, signal))

    def _begin(self, times: Array, signal: Signals) -> Stretch:
        if not self.wants_lanes:
            return super()._begin(times, signal)
        samples, inputs = self._open(times, signal)
        stretch = Stretch(lambda: self._finish(times, samples, inputs))
        if inputs[2].size:
            # A reservoir has to hear of every reaction that takes from it.
            return stretch
        if not self._clock[at.BUDGET]:
            # With no time to sample, the kernel only makes a run's first draws.
            self._call(times[:0], samples, inputs)
        own = (self._x, self._clock, self._marks, self._work, self._effort, self._program.table)
        arrays = (*own, *inputs[:2], times, samples)
        numbers = (self._settings[at.COMPUTE_AT], *samples.shape, 0)
        job = Job._make([*(array.ctypes.data for array in arrays), *numbers])
        return Stretch(stretch.finish, self._lanes, job)

    def _open(self, times: Array, signal: Signals) -> tuple[Array, Connected]:
        """Start a stretch. Gives the room for its samples, and its inputs."""
        # Only now, since a receiver that varies sets many constants at each start.
        if self._table_is_stale:
            self._fill_table()
        inputs = connect(each_signal(signal), self._input_slots, self.time, self._x)
        self._marks[: at.STEPS + 1] = 0
        self._marks[at.CHANGES] = inputs[0].size
        return np.empty((times.size, len(self.observed))), inputs

    def _call(self, times: Array, samples: Array, inputs: Connected) -> int:
        program = self._program
        status: int = kernel.advance(
            *(self._settings, program.table, program.index, program.spans, program.changes),
            *(self._x, self._work, self._clock, self._marks, self._events, self._queue),
            *(self._scratch, self._record, self._edges, self._effort, self._windows, self._flow),
            *(self._eventful, times, samples, *inputs),
        )
        return status

    def _finish(self, times: Array, samples: Array, inputs: Connected) -> Trace:
        marks = self._marks
        while status := self._call(times, samples, inputs):
            if status != at.PAUSED or marks[at.STEPS] > limits.EVENTS_COMPILED:
                raise self._fault(status)
            self._make_room()
        if self._lanes and not inputs[2].size:
            gain = self._lanes.gain(marks.item(at.STEPS), marks.item(at.CURSOR), times.size)
            # One short stretch, such as a reset, does not take a run out of the lanes.
            self._gain = 0.75 * self._gain + gain
        if self.watch is None:
            return Trace(samples, None)
        history = self._record[:, : marks[at.WATCHED]].copy()
        return Trace(samples, Steps(history[0], history[1]))

    def _make_room(self) -> None:
        marks = self._marks
        if marks[at.WATCHED] + kernel.SPARE > self._record.shape[1]:
            if marks[at.WATCHED] >= limits.WATCHED_CHANGES:
                raise faults.overflow(f"changes of '{self.watch}'", limits.WATCHED_CHANGES)
            self._record = np.hstack([self._record, self._record])
        if marks[at.TAIL] + len(self._events) > len(self._queue):
            waiting = self._queue[marks[at.HEAD] : marks[at.TAIL]]
            if len(waiting) > limits.EVENTS_PENDING:
                raise faults.overflow("delayed events waiting", limits.EVENTS_PENDING)
            room = np.zeros((len(waiting) + 2 * len(self._events) + 1024, waiting.shape[1]))
            self._queue = np.vstack([waiting, room])
            marks[at.HEAD], marks[at.TAIL] = 0, len(waiting)

    def _fault(self, status: int) -> ChemrxError:
        model, network = self.model, self.network
        time, culprit = self._clock[at.TIME], self._marks[at.CULPRIT]
        values = dict(zip(self._slots, self._x, strict=False)) | {TIME: time}
        values |= {name: evaluate(own, values) for name, own in self._courses.polynomials.items()}
        if status in (at.BAD_DRIFT, at.CRAWL):
            fault = faults.bad_drift if status == at.BAD_DRIFT else faults.crawl
            return fault(model, time, list(self._courses.network.drifts)[culprit])
        if status == at.PAUSED:
            return faults.runaway(model, values, limits.EVENTS_COMPILED)
        if status == at.BAD_RATE:
            return faults.bad_rate(model, values)
        if status == at.RESERVOIR_FULL:
            return faults.overflow("molecules in the medium", limits.PATH_CHANGES)
        if status == at.NEGATIVE_COUNT:
            reaction = network.reactions[culprit]
            species = min(reaction.changes, key=values.__getitem__)
            return faults.negative_count(model, time, reaction.name, species)
        if status == at.BAD_STOICHIOMETRY:
            name = network.reactions[culprit].name
            return faults.bad_stoichiometry(model, time, name, self._scratch[0])
        event = network.events[culprit]
        if status == at.BAD_ASSIGNMENT:
            name = next(
                n
                for n in event.values
                if (not can_round(values[n]) if n in network.reacting else np.isnan(values[n]))
            )
            return faults.bad_assignment(model, time, event.name, name, values[name])
        kinds = {
            at.BAD_DELAY: faults.bad_delay,
            at.UNDECIDED: faults.undecided,
            at.PILE_UP: faults.pile_up,
        }
        return kinds.get(status, faults.event_cascade)(model, time, event.name)
