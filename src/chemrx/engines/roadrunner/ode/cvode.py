"""libRoadRunner's CVODE, one step at a time, with the state anywhere within the last step."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from chemrx.engines.roadrunner.loading import load_runner
from chemrx.engines.roadrunner.ode.document import SOLVER_TIME, write_document
from chemrx.engines.roadrunner.ode.system import System, rate_of
from chemrx.sbml.calculus import ratio
from chemrx.sbml.expressions import TIME, Expression, apply, symbol
from chemrx.signals import Array

_ORIGIN, _UNIT, _END = "<origin>", "<unit>", "<end>"
# The solver's time runs from 0 to about 2**_RANGE in each stretch, whatever the model's scale,
# since libRoadRunner skips any step below 2e-16. Its first step is below 2**_FIRST.
_RANGE, _FIRST = 200, 140


class Cvode:
    """The solver for one system. It counts time from the start of a stretch, in a unit of its own.

    Past the end of a stretch the model's time stands still, so the solver cannot look beyond it.
    """

    def __init__(self, system: System, name: str) -> None:
        self.system, self._name = system, name
        self.origin, self.unit, self._stepping, self._reached = 0.0, 1.0, True, 0.0
        if system.states:
            self._compile()

    def __reduce__(self) -> tuple[type["Cvode"], tuple[System, str]]:
        # Nothing is carried from one stretch to the next, so a fresh solver is as good.
        return Cvode, (self.system, self._name)

    def _compile(self) -> None:
        system, name = self.system, self._name
        passed = apply("times", symbol(_UNIT), symbol(SOLVER_TIME))
        time = apply("min", apply("plus", symbol(_ORIGIN), passed), symbol(_END))
        lives = {f"<live {i}>": switch.live for i, switch in enumerate(system.watched)}
        gaps = [gap for switch in system.watched for gap in switch.gaps]
        paces = {f"<pace {i}>": ratio(system.slope(gap), gap) for i, gap in enumerate(gaps)}
        read = {name for pace in paces.values() for name in pace.names}
        assigned = {TIME: [time]} | {name: [flux] for name, flux in system.fluxes.items()}
        assigned |= {rate_of(n): terms for n, terms in system.rates.items() if rate_of(n) in read}
        assigned |= {name: [value] for name, value in (lives | paces).items()}
        sums: list[list[Expression]] = [*assigned.values(), *system.rates.values()]
        used = {name for terms in sums for term in terms for name in term.names}
        self._given = sorted({*used, *system.states, _UNIT} - {*assigned, SOLVER_TIME})
        ids = {name: f"p{index}" for index, name in enumerate([*self._given, *assigned])}
        self._runner = load_runner(write_document(ids, assigned, system.rates, _UNIT), name)
        self._core, self._integrator = self._runner.model, self._runner.integrator
        places = {id: place for place, id in enumerate(self._core.getGlobalParameterIds())}

        def indices(names: Iterable[str]) -> Array:
            return np.array([places[ids[name]] for name in names], dtype=np.int32)

        self._given_at, self._states_at = indices(self._given), indices(system.states)
        self._watch_at = indices([*lives, *paces])
        states = {ids[name]: index for index, name in enumerate(system.states)}
        self._order = [states[self._core.getStateVectorId(i)] for i in range(len(states))]

    @property
    def instant(self) -> float:
        """A time too short to matter, at the start of a stretch."""
        return math.ldexp(self.unit, _FIRST - 40)

    def load(self, values: Mapping[str, float], end: float) -> None:
        """Take the model's variables and switches, for a stretch from their time to `end`."""
        self.origin = time = values[TIME]
        self.unit = math.ldexp(1, max(math.frexp(end - time)[1] - _RANGE, -1000))
        frame = {_ORIGIN: time, _UNIT: self.unit, _END: end}
        given = [frame[name] if name in frame else values[name] for name in self._given]
        self._core.setGlobalParameterValues(self._given_at, np.array(given))
        self._core.setTime(0.0)

    def begin(self, relative: float, absolute: Array, longest: float) -> float:
        """Start afresh from what was loaded, and take the first step."""
        self._integrator.setValue("relative_tolerance", relative)
        self._integrator.setValue("absolute_tolerance", absolute[self._order].tolist())
        self._integrator.setValue("maximum_time_step", longest / self.unit)
        self._integrator.setValue("variable_step_size", True)
        self._stepping = True
        self._integrator.restart(0.0)
        return self.step()

    def step(self) -> float:
        """Take one step, and return how far into the stretch it ends."""
        if not self._stepping:
            self._integrator.setValue("variable_step_size", True)
            self._stepping = True
            # After an interpolation, CVODE first returns to the end of its last step.
            reached = self._integrator.integrate(0.0, 2.0**_FIRST)
            if reached > self._reached:
                self._reached = reached
                return float(reached * self.unit)
        self._reached = self._integrator.integrate(0.0, 2.0**_FIRST)
        return float(self._reached * self.unit)

    def move(self, passed: float) -> None:
        """Go to a time within the last step."""
        if self._stepping:
            self._integrator.setValue("variable_step_size", False)
            self._stepping = False
        self._integrator.integrate(0.0, passed / self.unit)

    def state(self) -> Array:
        """The system's states."""
        return self._core.getGlobalParameterValues(self._states_at)

    def watch(self) -> list[float]:
        """What each watched switch should be, and then each gap's slope over that gap."""
        return self._core.getGlobalParameterValues(self._watch_at).tolist()
