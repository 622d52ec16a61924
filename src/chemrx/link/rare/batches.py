"""What batches of weighted runs say, and how far to trust it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chemrx.link.rare.tilts import effective
from chemrx.signals import Array

# A symbol that matters gets so many batches, for their spread to be known.
FEWEST_BATCHES, FEWEST_EFFECTIVE = 12, 100
# The weights that show the tail, and the 97.5% point of Student's t for the fewest batches.
_TAIL, _QUANTILE = 30, 2.2


@dataclass(frozen=True, eq=False)
class Batches:
    """Each symbol's weighted losses, by batch and run. Every batch has a pool of its own."""

    terms: tuple[Array, ...]

    @cached_property
    def counts(self) -> Array:
        """Of batches, by symbol."""
        return np.array([len(own) for own in self.terms])

    @cached_property
    def means(self) -> Array:
        """The error rate of each symbol."""
        return np.array([own.mean() if own.size else 0.0 for own in self.terms])

    @cached_property
    def spreads(self) -> Array:
        """Of a batch's mean. Its runs share a pool, so their own spread may understate it."""
        variances = [
            max(own.mean(axis=1).var(ddof=1), own.var(ddof=1) / own.shape[1]) if own.size else 0.0
            for own in self.terms
        ]
        return np.sqrt(variances)

    @property
    def factor(self) -> float:
        """The 95% interval runs from the rate over this to the rate times it."""
        variance = (self.spreads**2 / np.maximum(self.counts, 1)).sum()
        return math.exp(min(_QUANTILE * math.sqrt(variance) / (self.means.sum() or 1), 50))

    @cached_property
    def effective_runs(self) -> float:
        """The number of errors that plain counting would need, to be as precise."""
        return effective(np.concatenate([own.ravel() / max(own.size, 1) for own in self.terms]))

    @property
    def heavy(self) -> bool:
        """Whether the largest weights matter, and fall off too slowly (by Hill's index)."""
        for own in self.terms:
            top = np.sort(own[own > 0])[-_TAIL - 1 :]
            matters = top.sum() > 0.15 * own.size * self.means.sum()
            if matters and np.log(top / top[0]).sum() > 0.9 * _TAIL:
                return True
        return False

    def wanted(self, precision: float, spare: float) -> list[int]:
        """The batches to have next, by symbol, with at most so many more. No more means done."""
        counts, width = self.counts, (self.factor - 1 / self.factor) / 2
        shortfall = max((width / precision) ** 2, FEWEST_EFFECTIVE / max(self.effective_runs, 1))
        growth = 2.0 if self.heavy else min(max(1.1 * shortfall, 1.15), 2) if shortfall > 1 else 1
        more = math.floor(min((growth - 1) * counts.sum(), max(spare, 0)))
        # They go where the spread is, which gives the least variance for the runs.
        ideal = (counts.sum() + more) * self.spreads / (self.spreads.sum() or 1)
        lacking = np.maximum(ideal - counts, 0)
        wanted = counts + np.ceil(more * lacking / (lacking.sum() or 1))
        major = self.means > self.means.sum() / 10
        return [int(count) for count in np.maximum(wanted, major * FEWEST_BATCHES)]
