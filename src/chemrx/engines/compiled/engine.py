"""The compiled engine's Python side: it holds the kernel's arrays and reads its verdicts."""

from collections.abc import Sequence

import numpy as np

from chemrx import limits
from chemrx.engines import faults
from chemrx.engines.base import Engine, Trace
from chemrx.engines.compiled import kernel
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.cache import load_callbacks
from chemrx.engines.compiled.source import write_program
from chemrx.engines.stochastic_findings import initial_counts, is_count
from chemrx.errors import ChemrxError
from chemrx.sbml import Model
from chemrx.signals import Array, Reservoir, Steps

_NO_SIGNAL = Steps(np.empty(0), np.empty(0))
_NO_MEMORY = np.empty(0, dtype=np.int64)


class CompiledEngine(Engine):
    """Exact stochastic simulation in machine code."""

    def __init__(
        self, model: Model, input: str | None, observe: Sequence[str] | None, watch: str | None
    ) -> None:
        super().__init__(model, input, observe, watch)
        network = self.network
        program = write_program(network, input, self.observed, watch)
        self._slots = slots = {name: slot for slot, name in enumerate(network.initial)}
        self._initial = np.array([*initial_counts(network).values(), 0.0])
        self._x = self._initial.copy()

        feed, compute = load_callbacks(program.source)
        watch_slot = at.NO_WATCH if watch is None else slots.get(watch, at.COMPUTED_WATCH)
        # The order is that of `layout`.
        settings = [feed.address, compute.address, 0, slots[input] if input else -1, watch_slot]
        self._settings = np.array([*settings, program.switches, program.stepwise], dtype=np.int64)

        groups = [[(slots[n], round(d)) for n, d in r.changes.items()] for r in network.reactions]
        # Two changes at least, with idle ones to a spare slot, keep the kernel's loop predictable.
        groups = [group + [(len(slots), 0)] * (2 - len(group)) for group in groups]
        groups += [
            [(slots[name], name in network.reacting) for name in event.assignments]
            for event in network.events
        ]
        self._spans = np.cumsum([0, *map(len, groups)], dtype=np.int64)
        self._changes = np.array([row for g in groups for row in g], dtype=np.int64).reshape(-1, 2)
        flags = [
            (event.persistent, event.values_from_trigger_time, event.initial_value, False)
            for event in network.events
        ]
        self._initial_events = np.array(flags, dtype=np.int64).reshape(-1, 4)
        self._events = self._initial_events.copy()
        most = max((len(event.assignments) for event in network.events), default=0)
        self._held = np.zeros((len(network.events), most))
        self._scratch = np.zeros(max(program.switches, len(network.events), 1))
        self._rates = np.zeros(len(network.reactions))
        self._record = np.empty((2, 4096))
        self._clock = np.zeros(at.CLOCK_SIZE)
        self._random = np.zeros(1, dtype=np.uint64)

        self._table = np.zeros((at.TABLE_ROWS, len(program.tabled)))
        self._tabled = {name for factor in program.tabled for name in factor.names} - {input}
        self._table_is_initial = False

    def _start(self, seed: int) -> None:
        self._x[:], self._events[:], self._clock[:] = self._initial, self._initial_events, 0
        self._random[0] = seed
        kernel.wind(self._clock, self._random)
        if not self._table_is_initial:
            self._fill_table(initial=True)

    def _set(self, name: str, value: float) -> None:
        self._x[self._slots[name]] = value
        if name in self._tabled:
            self._fill_table(initial=False)

    def _fill_table(self, initial: bool) -> None:
        if self._table.size:
            kernel.fill_table(self._settings, self._x, self._table)
        self._table_is_initial = initial

    def _advance(self, times: Array, signal: Steps | Reservoir | None) -> Trace:
        steps, memory, clock = _NO_SIGNAL, _NO_MEMORY, self._clock
        self._settings[at.EXCHANGE_AT] = 0
        if isinstance(signal, Steps):
            first = signal.times.searchsorted(self.time, side="right")
            if first:
                self._x[self._settings[at.INPUT]] = signal.values[first - 1]
            steps = Steps(
                np.ascontiguousarray(signal.times[first:], float),
                np.ascontiguousarray(signal.values[first:], float),
            )
        elif signal is not None:
            self._settings[at.EXCHANGE_AT], memory = signal.exchange.address, signal.memory
        clock[at.CURSOR : at.STEPS + 1] = 0
        clock[at.CHANGES] = steps.times.size
        samples = np.empty((times.size, len(self.observed)))
        while status := kernel.advance(
            *(self._settings, self._spans, self._changes, self._table),
            *(self._x, clock, self._random, self._events),
            *(self._rates, self._held, self._scratch, self._record),
            *(times, samples, steps.times, steps.values, memory),
        ):
            if status != at.PAUSED or clock[at.STEPS] > limits.EVENTS_COMPILED:
                raise self._fault(status)
            if clock[at.WATCHED] == self._record.shape[1]:
                if clock[at.WATCHED] >= limits.WATCHED_CHANGES:
                    raise faults.overflow(f"changes of '{self.watch}'", limits.WATCHED_CHANGES)
                self._record = np.hstack([self._record, self._record])
        if self.watch is None:
            return Trace(samples, None)
        history = self._record[:, : int(clock[at.WATCHED])].copy()
        return Trace(samples, Steps(history[0], history[1]))

    def _fault(self, status: int) -> ChemrxError:
        model, network = self.model, self.network
        time, culprit = self._clock[at.TIME], int(self._clock[at.CULPRIT])
        values = dict(zip(self._slots, self._x, strict=False))
        if status == at.RESERVOIR_FULL:
            return faults.overflow("molecules in the medium", limits.PATH_CHANGES)
        if status == at.NEGATIVE_COUNT:
            reaction = network.reactions[culprit]
            return faults.negative_count(
                model, time, reaction.name, min(reaction.changes, key=values.__getitem__)
            )
        if status == at.CASCADE:
            return faults.event_cascade(model, time, network.events[culprit].name)
        if status == at.BAD_ASSIGNMENT:
            event = network.events[culprit]
            name = next(
                n for n in event.assignments if n in network.reacting and not is_count(values[n])
            )
            return faults.bad_assignment(model, time, event.name, name, values[name])
        if status == at.BAD_RATE:
            return faults.bad_rate(model, time, self._rates)
        return faults.runaway(model, time, self._rates, limits.EVENTS_COMPILED)
