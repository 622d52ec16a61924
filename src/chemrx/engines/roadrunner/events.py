"""SBML events for libRoadRunner's Gillespie integrator, whose own come late or not at all."""

import math
import random
from collections.abc import Callable

from chemrx import limits
from chemrx.engines import faults
from chemrx.engines.stochastic_findings import is_count
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.network import Event
from chemrx.sbml.timing import with_switches


class Events:
    """The triggers' state in one run, and the times at which triggers or rates switch."""

    def __init__(self, model: Model) -> None:
        self._model, self._events = model, model.network.events
        timed = [with_switches(event.trigger) for event in self._events]
        self._triggers = [trigger for trigger, _ in timed]
        timed += [with_switches(reaction.rate) for reaction in model.network.reactions]
        self.switches = list(dict.fromkeys(root for _, roots in timed for root in roots))
        self.names = frozenset().union(*(e.names for e in (*self._triggers, *self.switches)))
        self.start(0)

    def start(self, seed: int) -> None:
        """Go back to just before time 0."""
        self._true = [event.initial_value for event in self._events]
        self._random = random.Random(seed)

    def next_switch(self, values: dict[str, float]) -> float:
        """The next time to stop at. `time > root` turns true just after the root."""
        time = values[TIME]
        roots = (float(evaluate(root, values)) for root in self.switches)
        ahead = (root for root in roots if root >= time)
        return max(min(ahead, default=math.inf), math.nextafter(time, math.inf))

    def settle(self, values: dict[str, float], assign: Callable[[str, float], None]) -> None:
        """Run the events that are due, changing `values` and telling `assign` of each change."""
        pending: dict[int, dict[str, float]] = {}
        time, network = values[TIME], self._model.network
        for _ in range(limits.EVENTS_AT_ONE_INSTANT):
            for index, event in enumerate(self._events):
                true = bool(evaluate(self._triggers[index], values) != 0)
                if true and not self._true[index]:
                    if index in pending:
                        raise faults.event_cascade(self._model, time, event.name)
                    pending[index] = _assigned(event, values)
                elif not true and not event.persistent:
                    pending.pop(index, None)
                self._true[index] = true
            if not pending:
                return
            index = max(sorted(pending), key=lambda i: self._rank(self._events[i], values))
            event, early = self._events[index], pending.pop(index)
            new = early if event.values_from_trigger_time else _assigned(event, values)
            for name, value in new.items():
                if name in network.reacting and not is_count(value):
                    raise faults.bad_assignment(self._model, time, event.name, name, value)
                values[name] = round(value) if name in network.reacting else value
                assign(name, values[name])
        raise faults.event_cascade(self._model, time, event.name)

    def _rank(self, event: Event, values: dict[str, float]) -> tuple[float, float]:
        if event.priority is None:
            return -math.inf, 0.0
        return float(evaluate(event.priority, values)), self._random.random()


def _assigned(event: Event, values: dict[str, float]) -> dict[str, float]:
    return {name: float(evaluate(value, values)) for name, value in event.assignments.items()}
