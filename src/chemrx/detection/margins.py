"""From the margins of some runs to an error rate, also where none of them errs.

A margin is the lead of the sent symbol over one rival. Its mean, spread and skewness give the
tail of a gamma curve. Where the counted errors contradict that curve, they overrule it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri

from chemrx.detection.intervals import beta_quantile
from chemrx.signals import Array

ENOUGH_ERRORS = 30
"""With so many errors, a rate is counted and not estimated."""
FLOOR = 1e-15
"""An estimate below this says no more than that errors are very rare, so it is given as this."""
# The chance, on either side, that the count overrules a curve that is right.
_OVERRULED = 0.05
# A score is capped where its chance is about 1e-200.
_SAFEST = 30.0


@dataclass(frozen=True, eq=False)
class Margins:
    """Of one symbol in one channel. Each array is by rival."""

    runs: int
    errors: int
    """The runs in which the outputs did not name the symbol."""
    lost: Array
    """The runs with no lead."""
    means: Array
    """From halfway between the least winning and the greatest losing margin."""
    deviations: Array
    skews: Array

    @classmethod
    def of(cls, leads: Array, errors: int) -> "Margins":
        """From the margins by run and rival."""
        means, variances = leads.mean(axis=0), leads.var(axis=0)
        moments = ((leads - means) ** 3).mean(axis=0)
        floors = np.full(means.size, 1e-300)
        for rival, own in enumerate(leads.T):
            if (own == np.round(own)).all() and np.abs(own).max() < 2**53:
                # Steps of 2 are what a threshold on whole molecules has. Others are chance.
                step = 1 if (own % 2 != own[0] % 2).any() or own[0] % 2 == 0 else 2
                means[rival] -= 0.5 * (step == 1)
                floors[rival] = 1 / 12
        deviations = np.sqrt(np.maximum(variances, floors))
        skews = moments / deviations / deviations / deviations
        return cls(len(leads), errors, (leads <= 0).sum(axis=0), means, deviations, skews)

    def scores(self, skews: Array | None = None) -> Array:
        """The normal deviates whose tails are the chances of losing. `skews` replace its own."""
        leads = np.clip(self.means / self.deviations, -1e3, 1e3)
        # A few runs say little about a skewness, so it starts from none.
        skews = self.skews * self.runs / (self.runs + 200) if skews is None else skews
        curve = _deviate(leads, skews)
        low, high = _plausible(self.lost, self.runs)
        return np.clip(np.clip(curve, -ndtri(high), -ndtri(low)), -_SAFEST, _SAFEST)

    def log_error(self, skews: Array | None = None) -> float:
        """The logarithm of the symbol's error rate."""
        low, high = _plausible(np.array(self.errors), self.runs)
        with np.errstate(divide="ignore"):
            return float(np.clip(log_any(self.scores(skews)), np.log(low), np.log(high)))


def log_any(scores: Array) -> float:
    """The logarithm of the chance to lose any of some contests, taken as independent."""
    union = float(np.logaddexp.reduce(log_ndtr(-scores)))
    return union if union < -20 else math.log(-math.expm1(float(log_ndtr(scores).sum())))


def log_error(groups: Sequence[Margins], skews: Sequence[Array] | None = None) -> float:
    """The logarithm of the error rate over symbols and channels, each by its share of the runs."""
    logs = [group.log_error(skews[i] if skews else None) for i, group in enumerate(groups)]
    runs = np.array([group.runs for group in groups])
    return float(logsumexp(logs + np.log(runs / runs.mean())) - math.log(len(groups)))


def pooled_skews(samples: Sequence[Sequence[Margins]], weights: Array | None = None) -> list[Array]:
    """By group: the skewness that some circuits, which differ little, have in common."""
    runs = np.array([groups[0].runs for groups in samples]) * (1.0 if weights is None else weights)
    return [
        runs @ [g.skews for g in own] / (runs.sum() + 200) for own in zip(*samples, strict=True)
    ]


def _deviate(leads: Array, skews: Array) -> Array:
    """Wilson and Hilferty's normal deviate for a gamma tail, `leads` deviations below the mean.

    A gamma curve's light tail ends, and a difference of counts does not. So on that side only
    the first term of the series is kept.
    """
    skews = np.clip(np.where(np.abs(skews) < 1e-6, 1e-6, skews), -2, 2)
    heavy = 6 / skews * (1 - np.cbrt(1 + np.abs(skews * leads) / 2))
    return np.where(skews * leads < 0, heavy, leads + skews * leads**2 / 6) - skews / 6


def _plausible(count: Array, runs: int) -> tuple[Array, Array]:
    low = beta_quantile(np.maximum(count, 1), runs - count + 1, _OVERRULED)
    high = beta_quantile(count + 1, np.maximum(runs - count, 1), 1 - _OVERRULED)
    return np.where(count == 0, 0.0, low), np.where(count == runs, 1.0, high)
