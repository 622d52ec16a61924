"""Solve a promoter model for many inputs, with libRoadRunner's CVODE."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
import roadrunner
from numpy.typing import ArrayLike, NDArray

from chemrx.errors import ChemrxError
from chemrx.promoter.model.models import PromoterModel
from chemrx.promoter.model.profiles import Piece, Profile
from chemrx.promoter.model.stacking import stacked
from chemrx.sbml import Model

_MOST_LANES = 32
# Fixed costs: a system's is that of about 8 lanes, and a run's that of about 8 restarts.
_LANES_PER_SYSTEM, _EDGES_PER_RUN = 8, 8
# Steps between two stops. Adams' method is the quicker one until the equations turn stiff.
_ADAMS_STEPS, _BDF_STEPS = 100, 20_000


class SolverError(ChemrxError):
    """The equations have no finite solution that the solver can find, at these values."""


class Solver:
    """A model's observable at fixed times, for each of several inputs.

    The solver restarts at every edge of an input, and between two edges it is given only the
    formula of that piece. So it cannot step over a pulse, however short. The models start where
    the inputs do, and earlier times get the initial value.
    """

    def __init__(
        self,
        promoter: PromoterModel,
        profiles: Sequence[Profile],
        times: ArrayLike,
        tolerance: float,
    ) -> None:
        self._promoter = promoter
        self._tolerance = tolerance
        origin = min(profile.pieces[0].start for profile in profiles)
        clock = np.maximum(np.asarray(times, dtype=float) - origin, 0.0)
        self._stops, self._order = np.unique(clock, return_inverse=True)
        self._count = len(profiles)
        self._groups = [
            (group, _schedule([profiles[index] for index in group], origin, self._stops))
            for group in _grouped(profiles)
        ]

    def __call__(self, values: Mapping[str, float]) -> NDArray[np.float64]:
        """An array of profile by time. `values` replace the model's constants."""
        promoter = self._promoter
        values = promoter.completed(values)
        result = np.empty((self._count, len(self._stops)))
        for group, schedule in self._groups:
            lanes = _compiled(
                promoter.model, promoter.input, promoter.observable, tuple(values), len(group)
            )
            result[group] = lanes.solve(list(values.values()), schedule, self._tolerance).T
        if not np.isfinite(result).all():
            raise SolverError(f"{promoter.model.name}: '{promoter.observable}' is not finite.")
        return result[:, self._order]


class _Stretch(NamedTuple):
    """The time from one edge of a group to the next."""

    start: float
    changed: NDArray[np.intp]
    """Which of `Stack.pieces` get new `values` here."""
    values: NDArray[np.float64]
    legs: list[tuple[float, bool]]
    """The times to stop at, each with whether to record the outputs there."""


Schedule = list[_Stretch]


def _grouped(profiles: Sequence[Profile]) -> list[list[int]]:
    """Cut the profiles, sorted by their edges, into the groups that make the least work.

    Every lane of a group restarts at the edges of all the others.
    """
    edges = [[piece.start for piece in profile.pieces] for profile in profiles]
    order = sorted(range(len(edges)), key=lambda index: (len(edges[index]), edges[index]))
    # The least work for the first so many profiles, and the groups that achieve it.
    best: list[tuple[int, list[list[int]]]] = [(0, [])]
    for end in range(1, len(order) + 1):
        shared: set[float] = set()
        options = []
        for start in reversed(range(max(0, end - _MOST_LANES), end)):
            shared.update(edges[order[start]])
            work = (_LANES_PER_SYSTEM + end - start) * (_EDGES_PER_RUN + len(shared))
            options.append((best[start][0] + work, [*best[start][1], order[start:end]]))
        best.append(min(options))
    return best[-1][1]


def _schedule(profiles: list[Profile], origin: float, stops: NDArray[np.float64]) -> Schedule:
    tables = [np.array(profile.pieces) for profile in profiles]
    for table in tables:
        table[:, 0] -= origin
    edges = np.unique(np.concatenate([table[:, 0] for table in tables]))
    edges = edges[edges <= stops[-1]].tolist()
    schedule = []
    before = np.full(len(tables) * len(Piece._fields), np.nan)
    for start, end in zip(edges, [*edges[1:], np.inf], strict=True):
        pieces = [table[np.searchsorted(table[:, 0], start, side="right") - 1] for table in tables]
        inside = stops[np.searchsorted(stops, start) : np.searchsorted(stops, end)]
        legs = [(time, True) for time in inside.tolist()] + [(end, False)] * (end < np.inf)
        values = np.concatenate(pieces)
        changed = np.flatnonzero(values != before)
        schedule.append(_Stretch(start, changed, values[changed], legs))
        before = values
    return schedule


class _Lanes:
    """A compiled stack. What it returns does not depend on what it solved before."""

    def __init__(
        self, model: Model, source: str, observable: str, supplied: tuple[str, ...], lanes: int
    ) -> None:
        stack = stacked(model, source, observable, supplied, lanes)
        # A start that the solver gives up on is routine, and is counted rather than printed.
        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        try:
            runner = cast(Any, roadrunner.RoadRunner(stack.sbml))
        except RuntimeError as error:
            raise ChemrxError(f"{model.name}: libRoadRunner cannot load it: {error}") from None
        self._name = model.name
        self._runner = runner  # It owns the two below.
        self._model = runner.model
        self._integrator = runner.integrator
        self._computed = stack.computed
        self._passes = len(stack.computed) // lanes
        position = {name: i for i, name in enumerate(self._model.getFloatingSpeciesIds())}
        self._reacting = np.array([position[name] for name in stack.reacting], dtype=np.int32)
        self._amounts = np.array([self._model[name] for name in stack.reacting], dtype=float)
        self._integrated = {name: self._model[name] for name in stack.integrated}
        position = {name: i for i, name in enumerate(self._model.getGlobalParameterIds())}
        self._supplied, self._pieces, self._outputs = (
            np.array([position[name] for name in names], dtype=np.int32)
            for names in (supplied, stack.pieces, stack.outputs)
        )
        self._method: tuple[bool, float] | None = None

    def solve(
        self, values: list[float], schedule: Schedule, tolerance: float
    ) -> NDArray[np.float64]:
        if values:
            self._model.setGlobalParameterValues(self._supplied, np.array(values, dtype=float))
        try:
            return self._run(schedule, False, tolerance)
        except RuntimeError:
            pass
        try:
            return self._run(schedule, True, tolerance)
        except RuntimeError as error:
            reason = str(error).partition(";")[0]
            raise SolverError(f"{self._name}: the ODE solver failed ({reason}).") from None

    def _run(self, schedule: Schedule, stiff: bool, tolerance: float) -> NDArray[np.float64]:
        model, integrator = self._model, self._integrator
        self._reset(schedule[0].values)
        if self._method != (stiff, tolerance):
            self._method = (stiff, tolerance)
            integrator.stiff = stiff
            integrator.maximum_num_steps = _BDF_STEPS if stiff else _ADAMS_STEPS
            integrator.relative_tolerance = tolerance
            integrator.absolute_tolerance = tolerance
        rows: list[Any] = []
        for now, changed, pieces, legs in schedule:
            model.setGlobalParameterValues(self._pieces[changed], pieces)
            model.setTime(now)
            integrator.restart(now)
            for time, record in legs:
                # CVODE refuses a step that is lost in rounding.
                if time - now > 1e-13 * time:
                    integrator.integrate(now, time - now)
                    now = time
                if record:
                    rows.append(model.getGlobalParameterValues(self._outputs))
        return np.array(rows)

    def _reset(self, pieces: NDArray[np.float64]) -> None:
        model = self._model
        model.setTime(0.0)
        if len(self._reacting):
            model.setFloatingSpeciesAmounts(self._reacting, self._amounts)
        for name, value in self._integrated.items():
            model[name] = value
        model.setGlobalParameterValues(self._pieces, pieces)
        # One assignment may use another. As many passes as assignments settle any order.
        for _ in range(self._passes):
            for target, holder in self._computed:
                model[target] = model[holder]


_compiled = lru_cache(maxsize=32)(_Lanes)
