"""The rates and triggers that libRoadRunner cannot follow, taken beside it by `windows`."""

import math

import numpy as np

from chemrx.engines import faults, windows
from chemrx.engines.plan import Plan
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.rounding import is_count
from chemrx.signals import Array


class Thinning:
    """`windows`, for a state that is held by name."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self._model, self._plan = model, plan
        self._names = sorted(plan.attended - {TIME})
        self._windows = windows.Windows.of(plan, {name: i for i, name in enumerate(self._names)})
        self._searched = list(enumerate(plan.searched, len(plan.thinned)))
        self._factors = np.ones(len(model.network.reactions))
        self._random = np.zeros(1, dtype=np.uint64)

    def start(self, seed: int) -> None:
        """Go back to time 0."""
        self._random[0] = seed
        if self._windows is not None:
            self._windows.restart()

    def truths(self, values: dict[str, float]) -> dict[int, bool]:
        """By event, whether each searched trigger holds."""
        return {
            event: windows.is_true(self._windows, item, self._state(values), values[TIME])
            for item, event in self._searched
        }

    def propose(self, values: dict[str, float], stop: float, horizon: float) -> tuple[float, bool]:
        """How far to go towards `stop`, and whether `changes` has to be asked there."""
        time = values[TIME]
        for item, event in self._searched:
            until = windows.steady_until(self._windows, item, time, horizon)
            if math.isnan(until):
                raise faults.undecided(self._model, time, self._model.network.events[event].name)
            stop = min(stop, until)
        if not (self._plan.thinned and stop > time):
            return stop, False
        stop, candidate = windows.propose(
            self._windows, self._state(values), time, stop, self._factors, self._random
        )
        if math.isnan(stop):
            raise faults.bad_rate(self._model, values)
        return stop, candidate

    def changes(self, values: dict[str, float]) -> dict[str, float]:
        """The new counts after the candidate that was proposed, if it fires."""
        model, time = self._model, values[TIME]
        item = windows.accept(self._windows, time, self._factors, self._random)
        if item == windows.BAD_RATE:
            raise faults.bad_rate(model, values)
        if item == windows.NO_REACTION:
            return {}
        index, counts = list(self._plan.thinned)[item], {}
        reaction = model.network.reactions[index].name
        for name, expression in self._plan.changes[index].items():
            change = float(evaluate(expression, values))
            if not is_count(abs(change)):
                raise faults.bad_stoichiometry(model, time, reaction, change)
            counts[name] = values[name] + round(change)
            if counts[name] < 0:
                raise faults.negative_count(model, time, reaction, name)
        return counts

    def _state(self, values: dict[str, float]) -> Array:
        return np.array([values[name] for name in self._names], dtype=float)
