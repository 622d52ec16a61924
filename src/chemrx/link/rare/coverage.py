"""The line between the errors that importance sampling reaches and those left to splitting.

A run is covered if the tilts make it common enough that its weighted loss would be moderate. That
depends on nothing but the run itself, so either method can tell. The two parts add up to the whole.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from chemrx.circuit.skellam import losing_chance
from chemrx.signals import Array

COVERED = 100
"""A run is covered if its weighted loss is at most so many times the error rate."""


@dataclass(frozen=True, eq=False)
class Coverage:
    """A run's scores are linear in what happened: a log-likelihood ratio for each tilt.

    Where the outputs are Poisson counts, two more follow: the means of the right and the wrong one.
    """

    by_feature: Array
    """By feature of the input and score."""
    by_effort: Array
    """By segment; the firings of each reaction and then its integral; and score."""
    offsets: Array
    """By tilt: the logarithm of its share of the runs, less its cumulant."""
    largest: float
    """The largest weighted loss of a run that is covered."""

    def scores(self, features: Array, firings: Array, integrals: Array) -> Array:
        """The scores of whole runs."""
        effort = np.concatenate([firings, integrals], axis=2)
        return features @ self.by_feature + np.tensordot(effort, self.by_effort, 2)

    def covers(self, scores: Array) -> NDArray[np.bool_]:
        """By run that errs: whether importance sampling accounts for it."""
        ratios, means = np.split(scores, [self.offsets.size], axis=1)
        if not ratios.size:
            return np.zeros(len(scores), dtype=bool)
        losses = losing_chance(*means.T) if means.size else 1.0
        return losses < self.largest * np.exp(np.minimum(logsumexp(ratios + self.offsets, 1), 600))
