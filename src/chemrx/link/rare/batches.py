"""What batches of tilted runs and ensembles of copies say together, and how far to trust it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from chemrx.link.rare.tilts import effective
from chemrx.signals import Array

# A part that matters gets so many batches or ensembles, for their spread to be known.
FEWEST_BATCHES, _FEWEST_ENSEMBLES = 12, 12
_FEWEST_EFFECTIVE, _FEWEST_EFFECTIVE_ENSEMBLES = 100, 10
# The weights that show the tail, and the 97.5% point of Student's t for the fewest batches.
_TAIL, _QUANTILE = 30, 2.2


@dataclass(frozen=True, eq=False)
class Batches:
    """The parts of the symbols' error rates: first each one's tilted runs, then its ensembles."""

    terms: tuple[Array, ...]
    """By symbol, batch and run: the weighted losses. Every batch has a pool of its own."""
    ensembles: tuple[Array, ...]
    """By symbol and ensemble: the chance of the errors that are left to splitting."""

    @cached_property
    def counts(self) -> Array:
        """The batches or ensembles of each part."""
        return np.array([len(own) for own in (*self.terms, *self.ensembles)])

    @cached_property
    def means(self) -> Array:
        """The chance that each part adds."""
        return np.array([own.mean() if own.size else 0.0 for own in (*self.terms, *self.ensembles)])

    @cached_property
    def total(self) -> float:
        """The sum of the symbols' error rates."""
        return float(self.means.sum())

    @cached_property
    def spreads(self) -> Array:
        """By part: the deviation of one batch or ensemble, as a share of the total.

        A batch's runs share a pool, so their own spread may understate it.
        """
        scale = self.total or 1
        variances = [
            max(own.mean(axis=1).var(ddof=1), own.var(ddof=1) / own.shape[1]) if own.size else 0.0
            for own in (own / scale for own in self.terms)
        ]
        variances += [(own / scale).var(ddof=1) if own.size else 0.0 for own in self.ensembles]
        return np.sqrt(variances)

    @cached_property
    def _variances(self) -> Array:
        return self.spreads**2 / np.maximum(self.counts, 1)

    @property
    def factor(self) -> float:
        """The 95% interval runs from the rate over this to the rate times it."""
        return math.exp(min(_QUANTILE * math.sqrt(self._variances.sum()), 50))

    def _squares(self, parts: tuple[Array, ...]) -> float:
        return float(sum(((own / own.size / self.total) ** 2).sum() for own in parts if own.size))

    @property
    def effective_runs(self) -> float:
        """The number of errors that plain counting would need, to be as precise."""
        if not self.total:
            return 0.0
        return 1 / (self._squares(self.terms) + self._variances[len(self.terms) :].sum() or 1)

    @property
    def heavy(self) -> bool:
        """Whether the largest weights matter, and fall off too slowly (by Hill's index)."""
        for own in self.terms:
            top = np.sort(own[own > 0])[-_TAIL - 1 :]
            matters = top.sum() > 0.15 * own.size * self.total
            if matters and np.log(top / top[0]).sum() > 0.9 * _TAIL:
                return True
        return False

    @cached_property
    def shortfalls(self) -> Array:
        """By part: how many times more it takes, for no few runs or ensembles to carry too much."""
        symbols = len(self.terms)
        if not self.total:
            return np.where(self.counts > 0, 2.0, 0.0)
        runs = max(_FEWEST_EFFECTIVE * self._squares(self.terms), 2.0 * self.heavy)
        spreads = self.spreads[:symbols]
        # Uneven ensembles are mostly too low, so even a small part has to have even ones.
        ensembles = [
            _FEWEST_EFFECTIVE_ENSEMBLES / effective(own) if mean > self.total / 20 else 0.0
            for own, mean in zip(self.ensembles, self.means[symbols:], strict=True)
        ]
        return np.append(runs * (spreads > spreads.max() / 5), ensembles)

    def wanted(self, precision: float, spare: float, runs: Array, costs: Array) -> list[int]:
        """The counts to have next, with at most `spare` more runs. No more means done.

        `runs` and `costs` are those of one batch or ensemble of each part.
        """
        counts, width = self.counts, (self.factor - 1 / self.factor) / 2
        shortfall = (width / precision) ** 2
        more = np.zeros(counts.size)
        if shortfall > 1:
            # Neyman's allocation gives the least variance for the cost.
            work = _growth(shortfall) * (counts @ costs)
            ideal = work * self.spreads / np.sqrt(costs) / (self.spreads @ np.sqrt(costs))
            lacking = np.maximum(ideal - counts, 0)
            more = np.minimum(lacking * (work - counts @ costs) / (lacking @ costs), 2 * counts)
        more = np.maximum(more, (self.shortfalls > 1) * (_growth(self.shortfalls) - 1) * counts)
        more *= min(max(spare, 0) / (more @ runs or 1), 1)
        fewest = np.repeat([FEWEST_BATCHES, _FEWEST_ENSEMBLES], len(self.terms))
        wanted = counts + np.ceil(more - 0.05) * (spare >= runs)
        return [int(n) for n in np.maximum(wanted, fewest * (self.means > self.total / 10))]


def _growth(shortfall: ArrayLike) -> Array:
    return np.clip(1.1 * np.asarray(shortfall), 1.15, 2)
