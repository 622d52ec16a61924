"""Search for the coefficients that give the fewest errors over a set of training runs."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import minimize

from chemrx.design.production import Production
from chemrx.design.skellam import losing_chance, losing_slopes
from chemrx.signals import Array

_STEP = 1e-7
# Below this error rate, all designs count as equal.
_FLOOR = 1e-200
# Runs whose chance of error is e^−_DEPTH of the worst's do not move the sum.
_DEPTH = 25.0
_ITERATIONS = 150


class Search:
    """The error rate and the molecules made, as smooth functions of the coefficients' logarithms.

    With more than two symbols, the error rate takes a run's contests as independent. That bounds
    it from above, since a high count of the right symbol helps in all of them.
    """

    def __init__(
        self,
        production: Production,
        exposures: Sequence[Array],
        bounds: Mapping[str, tuple[float, float]],
    ) -> None:
        """`exposures` holds each symbol's runs, and `bounds` the coefficients that may change."""
        self._production, self._exposures = production, exposures
        self.names = list(bounds)
        self._bounds = np.log(list(bounds.values()))
        self._columns = max(runs.shape[1] for runs in exposures)
        self._mean = np.zeros(self._columns)
        for runs in exposures:
            self._mean[: runs.shape[1]] += runs.mean(axis=0) / len(exposures)

    def point(self, values: Mapping[str, float]) -> Array:
        """The nearest point within the bounds."""
        logs = np.log([max(values[name], 1e-300) for name in self.names])
        return np.asarray(np.clip(logs, *self._bounds.T))

    def values(self, point: Array) -> dict[str, float]:
        """The coefficients at a point."""
        return dict(zip(self.names, np.exp(np.clip(point, *self._bounds.T)).tolist(), strict=True))

    def made(self, values: Mapping[str, float]) -> list[Array]:
        """For each symbol and run, the mean number of molecules that all the filters make."""
        rates = self._production.table(self._columns, values).sum(axis=1)
        return [runs @ rates[: runs.shape[1]] for runs in self._exposures]

    def log_made(self, point: Array) -> tuple[float, Array]:
        """The logarithm of `made` over all runs, and its gradient."""
        table, slopes = self._tables(point)
        total = self._mean @ table.sum(axis=1) + _FLOOR
        return float(np.log(total)), slopes.sum(axis=2) @ self._mean / total

    def log_error(self, point: Array, scale: float = 1.0) -> tuple[float, Array]:
        """The logarithm of the error rate and its gradient, with all counts times `scale`."""
        table, slopes = self._tables(point)
        total, by_rate = _FLOOR, np.zeros(table.shape)
        for sent, runs in enumerate(self._exposures):
            means, weight = scale * runs @ table[: runs.shape[1]], 1 / len(runs) / table.shape[1]
            own, rivals = means[:, [sent]], np.arange(table.shape[1]) != sent
            chances = losing_chance(own, means[:, rivals], _DEPTH)
            rows = chances.any(axis=1)
            wins = np.log1p(-np.minimum(chances[rows], 1 - 1e-15))
            all_won = wins.sum(axis=1, keepdims=True)
            total -= weight * np.expm1(all_won).sum()
            others_won = np.exp(all_won - wins)
            by_own, by_rival = losing_slopes(own[rows], means[rows][:, rivals])
            by_mean = np.insert(others_won * by_rival, sent, (others_won * by_own).sum(1), axis=1)
            by_rate[: runs.shape[1]] += weight * scale * runs[rows].T @ by_mean
        return float(np.log(total)), (slopes * by_rate).sum(axis=(1, 2)) / total

    def improved(self, point: Array, budget: float, scale: float = 1.0) -> Array:
        """A local minimum of the error rate, among the designs that make at most `budget`."""
        # The optimiser's first step is as long as the gradient, which is steep for rare errors.
        steepness = max(float(np.linalg.norm(self.log_error(point, scale)[1])), 1.0)
        result = minimize(
            lambda at: tuple(part / steepness for part in self.log_error(at, scale)),
            point,
            jac=True,
            method="SLSQP",
            bounds=self._bounds,
            constraints={
                "type": "ineq",
                "fun": lambda at: np.log(budget) - self.log_made(at)[0],
                "jac": lambda at: -self.log_made(at)[1],
            },
            options={"maxiter": _ITERATIONS, "ftol": 1e-5 / steepness},
        )
        return np.asarray(result.x) if np.isfinite(result.x).all() else point

    def _tables(self, point: Array) -> tuple[Array, Array]:
        """The model's rates, and their differences by each coefficient. Its law may be any."""
        points = np.exp(point + _STEP * np.eye(point.size + 1, point.size, -1))
        values = {name: points[:, [index]] for index, name in enumerate(self.names)}
        tables = self._production.table(self._columns, values)
        tables = np.broadcast_to(tables, (len(points), *tables.shape[-2:]))
        return tables[0], (tables[1:] - tables[0]) / _STEP
