"""SBML's events in a deterministic run: delays, priorities and cascades."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chemrx import limits
from chemrx.engines import faults, firing
from chemrx.engines.roadrunner.ode.explanation import is_passing
from chemrx.engines.roadrunner.ode.formula import Formula, Values
from chemrx.errors import InvalidInput
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME
from chemrx.sbml.products import varies


class _Pending(NamedTuple):
    event: int
    due: float
    values: dict[str, float] | None


class Agenda:
    """The state of the triggers, and the events that wait for their turn."""

    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._events = model, model.network.events
        self._true = [event.initial_value for event in self._events]
        self._values = [{n: Formula(v) for n, v in event.values.items()} for event in self._events]
        self._delays = [Formula(e.delay) if e.delay else None for e in self._events]
        self._priorities = [Formula(e.priority) if e.priority else None for e in self._events]
        volumes = model.network.volumes
        self._volumes = {n: Formula(volumes[n]) for n in model.network.assigned & volumes.keys()}
        self._pending: list[_Pending] = []
        self._random = random.Random(seed)
        self._history = np.zeros((len(self._events), firing.RECORD))
        # By event: when it fired, and by when its trigger should have turned false again.
        self._hops: dict[int, tuple[float, float]] = {}
        self.piled_up: dict[str, float] = {}

    @property
    def next_due(self) -> float:
        """When the next delayed event executes."""
        return min((pending.due for pending in self._pending), default=math.inf)

    def settle(
        self,
        look: Callable[[], tuple[Values, list[bool]]],
        assign: Callable[[dict[str, float]], None],
    ) -> str | None:
        """Execute all that is due, and return the name of the last such event.

        `look` gives the variables and the triggers as they are, and `assign` changes variables.
        """
        name = None
        for _ in range(limits.EVENTS_AT_ONE_INSTANT):
            values, triggers = look()
            self._notice(values, triggers)
            self._check_hops(values[TIME])
            due = [i for i, pending in enumerate(self._pending) if pending.due <= values[TIME]]
            if not due:
                return name
            chosen = self._pending.pop(max(due, key=lambda i: self._rank(i, values)))
            name = self._events[chosen.event].name
            if firing.piles_up(self._history[chosen.event], values[TIME], firing.CERTAIN):
                self._pile_up(chosen.event, values[TIME])
            new = chosen.values or self._assigned(chosen.event, values)
            sizes = {target: self._volumes[target](values) for target in new.keys() & self._volumes}
            assign({target: value * sizes.get(target, 1) for target, value in new.items()})
            if span := firing.former_gap(self._history[chosen.event]):
                self._expect_hop(chosen.event, look()[0], span)
        problem = (
            f"at time {values[TIME]:.6g}, '{name}' is in a cascade of more than the limit of "
            f"{limits.EVENTS_AT_ONE_INSTANT:,} events."
        )
        mend = "Keep the events from triggering each other."
        raise InvalidInput([self._model.finding(str(name), problem, mend)])

    def _pile_up(self, index: int, time: float) -> None:
        """Only an event that sets fixed values leaves a state that its endless firings agree on."""
        event = self._events[index]
        if any(varies(value, self._model.network) for value in event.values.values()):
            raise faults.pile_up(self._model, time, event.name)
        self.piled_up.setdefault(event.name, time)

    def _expect_hop(self, index: int, values: Values, span: float) -> None:
        """A ball that still moves must leave the floor, unlike one that is put to rest."""
        self._hops.pop(index, None)
        if is_passing(self._model.network, self._events[index].trigger, values, span):
            self._hops[index] = values[TIME], values[TIME] + 0.02 * span

    def _check_hops(self, time: float) -> None:
        """Far from 0, hops sink below the solver's tolerance before their gaps show a pile-up."""
        self._hops = {index: hop for index, hop in self._hops.items() if self._true[index]}
        for index, (fired, due) in self._hops.items():
            if time > due:
                self._pile_up(index, fired)

    def _notice(self, values: Values, triggers: list[bool]) -> None:
        if triggers == self._true:
            return
        for index, (event, true) in enumerate(zip(self._events, triggers, strict=True)):
            if true and not self._true[index]:
                delay = formula(values) if (formula := self._delays[index]) else 0.0
                if not delay >= 0:
                    problem = f"at time {values[TIME]:.6g}, '{event.name}' has the delay {delay:g}."
                    mend = "A delay must be zero or more."
                    raise InvalidInput([self._model.finding(event.name, problem, mend)])
                early = self._assigned(index, values) if event.values_from_trigger_time else None
                # Rounded, so that 0.1 + 0.2 is the same instant as 0.3.
                due = float(f"{values[TIME] + delay:.15g}") if delay else values[TIME]
                self._pending.append(_Pending(index, due, early))
            elif self._true[index] and not true and not event.persistent:
                self._pending = [pending for pending in self._pending if pending.event != index]
        self._true = triggers

    def _rank(self, place: int, values: Values) -> tuple[float, float]:
        """Equal priorities are drawn by lot. Events that have none keep their order."""
        priority = self._priorities[self._pending[place].event]
        if priority is None:
            return -math.inf, 0.0
        return priority(values), self._random.random()

    def _assigned(self, index: int, values: Values) -> dict[str, float]:
        return {name: formula(values) for name, formula in self._values[index].items()}
