"""SBML events for libRoadRunner's Gillespie integrator, whose own come late or not at all."""

import bisect
import itertools
import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chemrx import limits
from chemrx.engines import faults, firing
from chemrx.engines.plan import Plan
from chemrx.engines.roadrunner.thinning import Thinning
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.network import Event


class _Waiting(NamedTuple):
    due: float
    event: int
    values: dict[str, float]


class Events:
    """The triggers' state in one run, the events that wait, and the times of switches."""

    def __init__(self, model: Model, plan: Plan, thinning: Thinning) -> None:
        self._model, self._events = model, model.network.events
        self._plan, self._thinning = plan, thinning
        self.start(0)

    def start(self, seed: int) -> None:
        """Go back to just before time 0."""
        self._true = [event.initial_value for event in self._events]
        self._queue: list[_Waiting] = []
        self._random = random.Random(seed)
        self._history = np.zeros((len(self._events), firing.RECORD))

    def next_stop(self, values: dict[str, float]) -> float:
        """The next switch, or end of a delay. `time > root` turns true just after the root."""
        time = values[TIME]
        roots = (float(evaluate(root, values)) for root in self._plan.switches)
        ahead = [root for root in roots if root >= time] + [w.due for w in self._queue[:1]]
        return max(min(ahead, default=math.inf), math.nextafter(time, math.inf))

    def settle(self, values: dict[str, float], assign: Callable[[str, float], None]) -> None:
        """Run the events that are due, changing `values` and telling `assign` of each change."""
        time, network = values[TIME], self._model.network
        for _ in range(limits.EVENTS_AT_ONE_INSTANT):
            self._trigger(values)
            due = list(itertools.takewhile(lambda waiting: waiting.due <= time, self._queue))
            if not due:
                return
            place = max(range(len(due)), key=lambda i: self._rank(due[i].event, values))
            _, index, early = self._queue.pop(place)
            event = self._events[index]
            new = early if event.values_from_trigger_time else _assigned(event, values)
            for name in new.keys() & network.volumes:
                new[name] *= float(evaluate(network.volumes[name], values))
            for name, value in self._in_counts(new, event, time).items():
                values[name] = value
                assign(name, value)
            if firing.piles_up(self._history[index], time, firing.CERTAIN_WITH_NOISE):
                raise faults.pile_up(self._model, time, event.name)
        raise faults.event_cascade(self._model, time, event.name)

    def _in_counts(self, new: dict[str, float], event: Event, time: float) -> dict[str, float]:
        counts, lot = dict(new), None
        for name in (name for name in new if name in self._model.network.reacting):
            if not firing.can_round(value := new[name]):
                raise faults.bad_assignment(self._model, time, event.name, name, value)
            if firing.is_whole(value):
                counts[name] = float(round(value))
            else:
                lot = self._random.random() if lot is None else lot
                counts[name], lot = firing.rounded(value, lot)
        return counts

    def _trigger(self, values: dict[str, float]) -> None:
        time, searched = values[TIME], self._thinning.truths(values)
        for index, event in enumerate(self._events):
            true = searched.get(index)
            if true is None:
                true = bool(evaluate(self._plan.triggers[index], values) != 0)
            if true and not self._true[index]:
                delay = float(evaluate(event.delay, values)) if event.delay else 0.0
                if not delay >= 0:
                    raise faults.bad_delay(self._model, time, event.name)
                if len(self._queue) > limits.EVENTS_PENDING:
                    raise faults.overflow("delayed events waiting", limits.EVENTS_PENDING)
                waiting = _Waiting(time + delay, index, _assigned(event, values))
                bisect.insort(self._queue, waiting, key=lambda other: other.due)
            elif self._true[index] and not true and not event.persistent:
                self._queue = [waiting for waiting in self._queue if waiting.event != index]
            self._true[index] = true

    def _rank(self, index: int, values: dict[str, float]) -> tuple[float, float]:
        if (priority := self._events[index].priority) is None:
            return -math.inf, -index
        return float(evaluate(priority, values)), self._random.random()


def _assigned(event: Event, values: dict[str, float]) -> dict[str, float]:
    return {name: float(evaluate(value, values)) for name, value in event.values.items()}
