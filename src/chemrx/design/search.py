"""Search for the coefficients that give the fewest errors over a set of training runs."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from chemrx.circuit.production import Production
from chemrx.design.skellam import losing_chance, losing_slopes
from chemrx.signals import Array

Loss = Callable[[Array, Array], tuple[float, Array, Array]]
"""From each run's mean counts: the summed loss, and by run and rival its slope in either count."""

_STEP = 1e-7
# Below this error rate, all designs count as equal.
_FLOOR = 1e-200
# Runs whose chance of error is e^−_DEPTH of the worst's do not move the sum.
_DEPTH = 25.0
_ITERATIONS = 150


def error_chance(own: Array, rivals: Array) -> tuple[float, Array, Array]:
    """The runs' chances of error. It takes a run's contests as independent.

    That bounds the chance from above, since a high count of the right symbol helps in all of them.
    """
    chances = losing_chance(own, rivals, _DEPTH)
    rows = chances.any(axis=1)
    wins = np.log1p(-np.minimum(chances[rows], 1 - 1e-15))
    all_won = wins.sum(axis=1, keepdims=True)
    slopes = np.zeros((2, *rivals.shape))
    slopes[:, rows] = np.exp(all_won - wins) * np.array(losing_slopes(own[rows], rivals[rows]))
    return -float(np.expm1(all_won).sum()), slopes[0], slopes[1]


def surprise(own: Array, rivals: Array) -> tuple[float, Array, Array]:
    """−ln of the chance to win each contest, with the roots of the counts taken as normal.

    It is near the chance of error where that is small. But it keeps growing for a run that is far
    behind, so a search from a poor start cannot simply give a symbol up.
    """
    own, rivals = np.sqrt(2 * own + 0.25), np.sqrt(2 * rivals + 1.25)
    lead = own - rivals
    log_win = log_ndtr(lead)
    slope = np.exp(-(lead**2) / 2 - log_win) / np.sqrt(2 * np.pi)
    return -float(log_win.sum()), -slope / own, slope / rivals


class Search:
    """The error rate and the molecules made, as functions of the coefficients' logarithms."""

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

    def log_error(self, point: Array, loss: Loss = error_chance) -> tuple[float, Array]:
        """The logarithm of the mean loss, which by default is the error rate, and its gradient."""
        table, slopes = self._tables(point)
        total, by_rate = _FLOOR, np.zeros(table.shape)
        for sent, runs in enumerate(self._exposures):
            means, weight = runs @ table[: runs.shape[1]], 1 / len(runs) / table.shape[1]
            summed, by_own, by_rival = loss(means[:, [sent]], np.delete(means, sent, axis=1))
            by_mean = np.insert(by_rival, sent, by_own.sum(axis=1), axis=1)
            total += weight * summed
            by_rate[: runs.shape[1]] += weight * (runs.T @ by_mean)
        return float(np.log(total)), (slopes * by_rate).sum(axis=(1, 2)) / total

    def improved(self, point: Array, budget: float, loss: Loss = error_chance) -> Array:
        """A local minimum of the loss, among the designs that make at most `budget`."""
        # The optimiser's first step is as long as the gradient, which is steep for rare errors.
        steepness = max(float(np.linalg.norm(self.log_error(point, loss)[1])), 1.0)
        result = minimize(
            lambda at: tuple(part / steepness for part in self.log_error(at, loss)),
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
