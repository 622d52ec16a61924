"""An interval where the methods bear each other out, and otherwise a bound with its reason."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from chemrx.config.rare import RareConfig
from chemrx.detection.intervals import binomial_interval
from chemrx.detection.margins import ENOUGH_ERRORS
from chemrx.link.rare.batches import Batches
from chemrx.signals import Array

TILTING, SPLITTING, COUNTING = "importance sampling", "splitting", "counting"
CLOSED_FORM, PROOF = "closed form", "structure"
_DOUBTS = {
    "far": "errors are rarer than rare.floor, or cannot happen",
    "stalled": "no tilt and no splitting brought the runs of symbol {} to an error",
    "faint": "with symbol {}, single molecules that are too unlikely to sample can cause errors",
    "smooth": "a reaction that seldom fires cannot be tilted, since time changes its rate",
    "unrepeated": "splitting found errors of symbol {} that its later ensembles did not",
    "lost": "some unlikely runs of symbol {} meet a fault of the model, or run away",
}
_COUNTED = "so the figure is that of the plain runs"
# Counting contradicts a figure only at the level of so many looks, which is 1 in 10,000.
_STRICT = 500
# An interval that rare.runs cut short is widened by this power, and is none past this factor.
_WIDENED, _WIDEST = 1.4, 3.0


@dataclass(frozen=True)
class RareEstimate:
    """An error rate. Where it cannot be trusted it is NaN, and `high` is a bound."""

    runs: int
    rate: float
    low: float
    high: float
    effective_runs: float
    method: str
    counted_bound: float
    """The upper 95% limit from plain runs alone."""
    note: str = ""

    def noting(self, note: str) -> "RareEstimate":
        """The same, with one more note."""
        return replace(self, note="; ".join(filter(None, (self.note, note))))


class PlainCount(NamedTuple):
    """Independent plain runs, as many of each symbol."""

    losses: Array
    cheapest: float
    dearest: float
    """The least and the most that an error can add to the rate."""

    @property
    def errors(self) -> int:
        """The number of runs that erred."""
        return int((self.losses > 0).sum())

    def limits(self, looks: int = 1) -> tuple[float, float]:
        """Exact limits on the error rate."""
        low, high = binomial_interval(self.errors, self.losses.size, looks)
        return float(low) * self.cheapest, min(float(high) * self.dearest, 1.0)


class Reservations(NamedTuple):
    """What the batches leave out. Chances are summed over the symbols."""

    doubts: dict[tuple[str, int], float]
    """By reason and symbol: roughly the chance of errors that could not be estimated."""
    slight: float
    """The errors that splitting found beyond the tilts, where they were too few to follow up."""
    covered: float
    """What most ensembles say the errors within the tilts' reach are, at least."""


def verdict(
    batches: Batches, left: Reservations, plain: PlainCount, runs: int, settings: RareConfig
) -> RareEstimate:
    """Weigh the three methods against each other."""
    symbols, factor, bound = len(batches.terms), batches.factor, plain.limits()[1]
    rate, worth = batches.total / symbols, batches.effective_runs

    def counted(reason: str) -> RareEstimate:
        if plain.errors < ENOUGH_ERRORS:
            figures = math.nan, 0.0, bound, worth
        else:
            figures = float(plain.losses.mean()), plain.limits()[0], bound, float(plain.errors)
        return RareEstimate(runs, *figures, COUNTING, bound, f"{reason}, {_COUNTED}")

    if short := factor - 1 / factor > 2 * settings.precision:
        factor **= _WIDENED
    if batches.shortfalls[:symbols].max() > 1:
        return counted("a few tilted runs carry most of the weight")
    if batches.shortfalls.max() > 1 or factor > _WIDEST:
        return counted("splitting found errors that tilting misses, but too unevenly to measure")
    # A chance of coming close is itself a rough figure.
    ceiling = 10 * sum(left.doubts.values()) / symbols
    low, high = rate / factor, min(rate * factor + ceiling + 2 * left.slight / symbols, 1.0)
    if left.covered / symbols > 3 * max(high, settings.floor):
        return counted("splitting finds more errors than importance sampling does")
    least, most = plain.limits(_STRICT)
    if least > high or most < low:
        return counted("plain counting contradicts the weighted runs")

    shares = [part.sum() for part in batches.means.reshape(2, symbols)]
    used = zip((TILTING, SPLITTING), shares, strict=True)
    method = " + ".join(name for name, share in used if share > batches.total / 100)
    if ceiling > settings.precision * rate / 5 or 0 < high < settings.floor:
        reason, sent = max(left.doubts, key=left.doubts.__getitem__, default=("far", 0))
        high, reason = max(high, settings.floor), "far" if high < settings.floor else reason
        method = COUNTING if bound <= high else method or TILTING
        note = _DOUBTS[reason].format(sent)
        return RareEstimate(runs, math.nan, 0.0, min(high, bound), worth, method, bound, note)
    if not rate:
        return RareEstimate(runs, 0.0, 0.0, high, worth, PROOF, bound, "no error can happen")
    note = "rare.runs ended the runs before the precision was reached" if short else ""
    return RareEstimate(runs, rate, low, high, worth, method, bound, note)
