"""The error rate of Hill filters as Skellam tails, given the receptors' exposure in some runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from chemrx.circuit.production import Production
from chemrx.circuit.skellam import losing_chance, losing_slopes
from chemrx.design.tuning.descent import Smooth
from chemrx.design.tuning.space import Space
from chemrx.design.tuning.tuner import Surrogate
from chemrx.link.exposure import stacked
from chemrx.signals import Array

Loss = Callable[[Array, Array], tuple[float, Array, Array]]
"""From each run's mean counts: the summed loss, and by run and rival its slope in either count."""

_STEP = 1e-7
# Below this error rate, all designs count as equal.
_FLOOR = 1e-200
# Runs whose chance of error is e^−_DEPTH of the worst's do not move the sum.
_DEPTH = 25.0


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


@dataclass(eq=False)
class SkellamTails(Surrogate):
    """The errors and the molecules made, as functions of the coefficients' logarithms."""

    production: Production
    exposures: Sequence[Array]
    """By symbol and run: the exposure that counts towards the decision."""
    spending: Sequence[Array]
    """The same over the whole period, times the molecules that each of a filter's leads to."""
    space: Space
    frequencies: Array
    """Each symbol's prior, times the number of symbols."""
    budget: float = 0.0
    chance: Loss = error_chance

    def loss(self, point: Array) -> float:
        return self.log_error(point)[0]

    def smooth(self) -> tuple[Smooth, Smooth, float]:
        return self.log_error, self.log_made, self.budget

    @cached_property
    def _mean(self) -> Array:
        means = stacked([runs.mean(axis=0) for runs in self.spending])
        return np.asarray((self.frequencies[:, None] * means).mean(axis=0))

    def made(self, values: Mapping[str, float]) -> list[Array]:
        """For each symbol and run, the mean number of molecules that the circuit makes."""
        rates = self.production.table(self._mean.size, values).sum(axis=1)
        return [runs @ rates[: runs.shape[1]] for runs in self.spending]

    def within(self, values: Mapping[str, float]) -> dict[str, float]:
        """The coefficients, with the heights and baselines scaled to spend the budget."""
        space, aim = self.space, np.log(self.budget)
        point = space.point({name: values.get(name, 0.0) for name in space.names})
        heights = np.array([name[0] in "hb" for name in space.names])
        for _ in range(20):
            made, slopes = self.log_made(point)
            if abs(made - aim) < 1e-9 or not slopes[heights].sum() > 1e-3:
                break
            step = np.clip((aim - made) / slopes[heights].sum(), -5, 5)
            point = np.clip(point + step * heights, space.low, space.high)
        return space.values(point)

    def log_made(self, point: Array) -> tuple[float, Array]:
        """The logarithm of `made` over all runs, and its gradient."""
        table, slopes = self._tables(point)
        total = self._mean @ table.sum(axis=1) + _FLOOR
        return float(np.log(total)), slopes.sum(axis=2) @ self._mean / total

    def log_error(self, point: Array) -> tuple[float, Array]:
        """The logarithm of the mean `chance`, and its gradient."""
        table, slopes = self._tables(point)
        total, by_rate = _FLOOR, np.zeros(table.shape)
        for sent, runs in enumerate(self.exposures):
            means = runs @ table[: runs.shape[1]]
            weight = self.frequencies[sent] / len(runs) / table.shape[1]
            summed, by_own, by_rival = self.chance(means[:, [sent]], np.delete(means, sent, axis=1))
            by_mean = np.insert(by_rival, sent, by_own.sum(axis=1), axis=1)
            total += weight * summed
            by_rate[: runs.shape[1]] += weight * (runs.T @ by_mean)
        return float(np.log(total)), (slopes * by_rate).sum(axis=(1, 2)) / total

    def _tables(self, point: Array) -> tuple[Array, Array]:
        """The model's rates, and their differences by each coefficient. Its law may be any."""
        points = np.exp(point + _STEP * np.eye(point.size + 1, point.size, -1))
        values = {name: points[:, [index]] for index, name in enumerate(self.space.names)}
        tables = self.production.table(self._mean.size, values)
        tables = np.broadcast_to(tables, (len(points), *tables.shape[-2:]))
        return tables[0], (tables[1:] - tables[0]) / _STEP
