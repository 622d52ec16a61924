"""One deterministic run, from restart to restart."""

import math
from collections.abc import Sequence

import numpy as np

from chemrx import limits
from chemrx.engines.roadrunner.ode import doubts, explanation
from chemrx.engines.roadrunner.ode.cvode import Cvode
from chemrx.engines.roadrunner.ode.events import Agenda
from chemrx.engines.roadrunner.ode.formula import Formula
from chemrx.engines.roadrunner.ode.stretch import Stretch, differ
from chemrx.engines.roadrunner.ode.switches import size_of
from chemrx.engines.roadrunner.ode.system import SINCE, System
from chemrx.engines.roadrunner.ode.timetable import Timetable
from chemrx.engines.roadrunner.ode.tolerances import Tolerances
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, Expression, evaluate, substitute
from chemrx.signals import Array

# A switch is softened if, at the pace of so many flips, the run would have more than so many.
_FLIPS, _MOST_FLIPS = 40, 50_000
# The restarts from whose pace it is judged whether the run would pass its limit.
_RESTARTS = 5_000


class Run:
    """The state of a run. `values` holds the variables, the held switches and the time."""

    def __init__(self, model: Model, solver: Cvode, seed: int) -> None:
        self._model = model
        self.values = model.network.initial | {TIME: 0.0, SINCE: 0.0}
        self._agenda = Agenda(model, seed)
        self._tolerances = Tolerances(model.network, solver.system)
        self._flips: dict[Expression, list[float]] = {}
        self._restarts, self._counted_from, self._again = 0, 0.0, math.inf
        self._use(solver)

    def _use(self, solver: Cvode) -> None:
        self._solver, self._system = solver, solver.system
        timed = {switch.node: switch.owner for switch in self._system.timed}
        self._timetable = Timetable(timed | self._system.inputs)
        self._timed = {switch.name: Formula(switch.node) for switch in self._system.timed}
        self._clocks = {name: Formula(clock) for name, clock in self._system.clocks.items()}
        self._triggers = list(map(Formula, self._system.triggers))
        self.values |= {switch.name: 0.0 for switch in self._system.watched}

    def doubts(self) -> list[Finding]:
        """Why the result so far may be less exact than usual."""
        return [
            *(doubts.unsure(self._model, owner) for owner in self._timetable.doubtful),
            *(doubts.softened(self._model, owner) for owner in self._system.ramped),
            *(doubts.piled_up(self._model, *pile) for pile in self._agenda.piled_up.items()),
            *doubts.loosened(self._model, self._system.states, self._tolerances),
        ]

    def assign(self, new: dict[str, float]) -> None:
        """Change variables at the present time."""
        self.values = self._now() | new | {SINCE: self.values[TIME]}

    def until(self, end: float, times: Array, observed: Sequence[Expression]) -> Array:
        """Go on to `end`, and return what is observed at `times`.

        The events at `end` are left to the next call, unless it is among the times.
        """
        observed = [substitute(expression, self._system.clocks) for expression in observed]
        rows, taken = np.empty((times.size, len(observed))), 0

        def take(states: dict[str, Array], count: int) -> None:
            nonlocal taken
            values = self.values | states | {TIME: times[taken : taken + count]}
            for column, expression in enumerate(observed if count else ()):
                rows[taken : taken + count, column] = evaluate(expression, values)
            taken += count

        while self.values[TIME] < end or taken < times.size:
            event = self._agenda.settle(self._look, self.assign)
            take({}, int(times.searchsorted(self.values[TIME], side="right")) - taken)
            if self.values[TIME] == end:
                break
            stop, owner = self._timetable.next(self.values, end)
            stop = min(stop, self._agenda.next_due, self.values[TIME] + self._again)
            inside = times[taken : times.searchsorted(stop)]
            # Nothing happens between the floats either side of an edge, as of `time > 0`.
            if self._system.states and stop - self.values[TIME] > max(math.ulp(stop), 1e-200):
                stop, samples = self._solve(stop, end, inside)
                take(
                    dict(zip(self._system.states, np.array(samples).T, strict=False)), len(samples)
                )
            else:
                take({}, inside.size)
            self.values[TIME] = stop
            self._count_restart(event or owner, end)
        return rows

    def _now(self) -> dict[str, float]:
        now = {name: clock(self.values) for name, clock in self._clocks.items()}
        if not all(map(math.isfinite, now.values())):
            raise explanation.failure(self._model, self.values, "a value is no longer finite")
        return self.values | now

    def _look(self) -> tuple[dict[str, float], list[bool]]:
        """Bring the switches up to date. Return the variables and the triggers."""
        system, values = self._system, self.values
        for name, switch in self._timed.items():
            values[name] = switch(values)
        if system.states:
            values.update(zip(map(size_of, system.states), self._tolerances.sizes, strict=True))
        # Each round puts right the switches that lie one level further out.
        while system.watched:
            self._solver.load(values, math.inf)
            live = self._solver.watch()
            if not differ(live, self._held()):
                break
            values.update(zip((switch.name for switch in system.watched), live, strict=False))
        return self._now(), [trigger(values) != 0 for trigger in self._triggers]

    def _held(self) -> list[float]:
        return [self.values[switch.name] for switch in self._system.watched]

    def _solve(self, stop: float, end: float, times: Array) -> tuple[float, list[Array]]:
        """Solve towards `stop`. Return the time reached, and the states at the times passed."""
        start, held = self.values[TIME], self._held()
        self._solver.load(self.values, stop)
        stretch = Stretch(self._solver, held, self._tolerances, self._again / 32)
        outcome = stretch.solve(stop - start, end - start, (times - start).tolist())
        self._again = outcome.again
        reached = stop if outcome.passed == stop - start else min(start + outcome.passed, stop)
        self.values.update(zip(self._system.states, outcome.state.tolist(), strict=True))
        if outcome.failure:
            self.values[TIME] = reached
            now = self._now()
            if explanation.pole(self._model.network, now) or not self._tolerances.loosen():
                raise explanation.failure(self._model, now, outcome.failure)
        self._soften_chatter(outcome.flipped, reached, end)
        return reached, stretch.samples

    def _soften_chatter(self, flipped: Sequence[int], time: float, end: float) -> None:
        for node in [self._system.watched[index].node for index in flipped]:
            flips = self._flips.setdefault(node, [])
            flips.append(time)
            if len(flips) == _FLIPS:
                chatters = (time - flips[0]) * _MOST_FLIPS < (end - time) * _FLIPS
                if chatters and node not in self._system.softened:
                    system = System(self._model.network, self._system.softened | {node})
                    self._use(Cvode(system, self._model.name))
                flips.clear()

    def _count_restart(self, owner: str, end: float) -> None:
        self._restarts += 1
        if self._restarts % _RESTARTS == 0:
            time = self.values[TIME]
            if (time - self._counted_from) * limits.ODE_SWITCHES < (end - time) * _RESTARTS:
                owner = owner or next((switch.owner for switch in self._system.watched), "")
                raise explanation.too_many_switches(self._model, owner, time)
            self._counted_from = time
