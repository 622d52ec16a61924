"""The least-squares problem of one model and one promoter, in the logarithms of the parameters."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from chemrx.errors import ChemrxError
from chemrx.promoter.data.measurements import Measurements
from chemrx.promoter.model.models import PromoterModel
from chemrx.promoter.model.solver import Solver

Vector = NDArray[np.float64]

_ITERATIONS = 100


class Optimum(NamedTuple):
    """Where a local search ended. The objective is infinite if it could not begin."""

    logs: Vector
    objective: float
    converged: bool


class Problem:
    """The objective is the sum of squared residuals, each over its standard error if it has one.

    With `floating`, a constant baseline is added to the model. For any values of the parameters,
    the best one is the residuals' weighted mean, so no search has to look for it.
    """

    def __init__(
        self, model: PromoterModel, data: Measurements, tolerance: float, floating: bool = False
    ) -> None:
        self.model = model
        self.data = data
        self.tolerance = tolerance
        self.floating = floating
        self.names = tuple(model.bounds)
        self.bounds: Vector = np.log(list(model.bounds.values()))
        self.weights = np.ones_like(data.value) if data.error is None else 1 / data.error
        self.estimated = len(self.names) + floating
        self.freedom = len(data.value) - self.estimated
        self._times, self._column = np.unique(data.time, return_inverse=True)

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.model, self.data.profiles, self._times, self.tolerance)

    @cached_property
    def signal(self) -> Vector:
        """The weighted data that the model has to explain: all that no baseline does."""
        return (self.data.value - self._offset(np.zeros_like(self.weights), ())) * self.weights

    def values(self, logs: Vector) -> dict[str, float]:
        """The free parameters by name."""
        return dict(zip(self.names, np.exp(logs).tolist(), strict=True))

    def predictions(self, logs: Vector, without: Collection[int] = ()) -> Vector:
        """The model's value for each measurement, on a baseline fitted `without` some profiles."""
        response = self._response(logs)
        return response + self._offset(response, without)

    def baseline(self, logs: Vector) -> float:
        """The best baseline for these parameters, or 0 if none is fitted."""
        return self._offset(self._response(logs), ()) if self.floating else 0.0

    def _response(self, logs: Vector) -> Vector:
        return self._solver(self.values(logs))[self.data.profile, self._column]

    def _offset(self, response: Vector, without: Collection[int]) -> float:
        if not self.floating:
            return 0.0
        kept = ~np.isin(self.data.profile, list(without))
        with np.errstate(all="ignore"):
            gaps = self.data.value - response
            return float(np.average(gaps[kept], weights=self.weights[kept] ** 2))

    def residuals(self, logs: Vector, without: Collection[int] = ()) -> Vector:
        """Data minus model, weighted. They are infinite where the model has no solution."""
        try:
            return (self.data.value - self.predictions(logs, without)) * self.weights
        except ChemrxError:
            return np.full_like(self.weights, np.inf)

    def objective(self, logs: Vector) -> float:
        """The sum of squares."""
        return float(np.sum(self.residuals(logs) ** 2))

    def variance(self, objective: float) -> float:
        """The variance of a weighted residual, estimated from a fit's objective.

        It is at least what the solver's own error could explain, which matters only for data
        without noise.
        """
        floor = 100 * self.tolerance * np.abs(self.signal).max()
        return max(objective / self.freedom, float(floor) ** 2)

    def minimise(
        self,
        start: Vector,
        *,
        held: int | None = None,
        without: Collection[int] = (),
        bounds: Vector | None = None,
        careful: bool = False,
    ) -> Optimum:
        """Search from `start`, with the parameter `held` fixed and `without` some profiles.

        A `careful` search takes central differences and goes on to smaller gains.
        """
        bounds = self.bounds if bounds is None else bounds
        moving = np.array([index != held for index in range(len(start))])
        kept = ~np.isin(self.data.profile, list(without))
        start = np.where(moving, np.clip(start, *bounds.T), start)
        lower, upper = bounds[moving].T
        # In units of the data's size, SciPy's stopping rules mean the same for any data.
        scale = np.linalg.norm(self.signal)
        latest: dict[bytes, Vector] = {}

        def full(part: Vector) -> Vector:
            logs = start.copy()
            logs[moving] = part
            return logs

        def residuals(part: Vector) -> Vector:
            if (key := part.tobytes()) not in latest:
                latest.clear()
                # Capped, so that squaring the residuals of a model that blows up cannot overflow.
                found = self.residuals(full(part), without)[kept] / scale
                latest[key] = np.where(np.abs(found) < 1e30, found, np.inf)
            return latest[key]

        def jacobian(part: Vector) -> Vector:
            # Steps far above the solver's error, which would swamp SciPy's own tiny ones.
            step = self.tolerance ** (1 / 3 if careful else 1 / 2)
            here, columns = residuals(part), []
            for index, shift in enumerate(step * np.eye(len(part))):
                if careful and part[index] - step > lower[index]:
                    column = (residuals(part + shift) - residuals(part - shift)) / (2 * step)
                else:
                    column = (residuals(part + shift) - here) / step
                columns.append(column if np.isfinite(column).all() else np.zeros_like(here))
            return np.column_stack(columns)

        first = float(np.sum(residuals(start[moving]) ** 2))
        if not (moving.any() and np.isfinite(first)):
            return Optimum(start, first * scale**2, bool(np.isfinite(first)))
        with np.errstate(all="ignore"):
            found = least_squares(
                # SciPy sizes its first step by the start, so that is moved to a vector of ones.
                lambda shifted: residuals(shifted + start[moving] - 1),
                np.ones(moving.sum()),
                lambda shifted: jacobian(shifted + start[moving] - 1),
                bounds=(lower - start[moving] + 1, upper - start[moving] + 1),
                # A gain of this share of the objective is 0.001 or 0.01 in units of chi-square.
                ftol=(0.001 if careful else 0.01) / len(self.weights),
                xtol=1e-6 if careful else 1e-4,
                gtol=1e-14,
                max_nfev=_ITERATIONS,
            )
        logs = full(found.x + start[moving] - 1)
        return Optimum(logs, float(2 * found.cost * scale**2), bool(found.status > 0))
