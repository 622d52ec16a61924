"""Mutual information and capacity, in bits, from each symbol's histogram of a read-out.

The plug-in estimate is too high by about (symbols − 1)(bins − 1)/(2 ln 2 · runs). The jackknife,
which leaves out each run in turn, removes that bias and gives the standard error.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import entr, ndtri, xlogy

from chemrx.detection.base import Counts
from chemrx.detection.intervals import ALPHA
from chemrx.signals import Array

# Blahut and Arimoto's iteration stops when the capacity is known to so many nats.
_GAP, _ITERATIONS = 1e-4, 500


class Information(NamedTuple):
    """What a read-out says of the symbol, with the 95% interval of `bits`."""

    bits: float
    bits_low: float
    bits_high: float
    capacity: float


def information(counts: Counts, priors: Array, kept: Counts | None = None) -> Information:
    """From runs by symbol and ordered bin. The bins `kept` are never merged with those before."""
    counts = _merged(counts, np.empty(0, dtype=np.int64) if kept is None else kept)
    symbols, fewest = len(counts), int(counts.sum(axis=1).min())
    most = float(entr(priors).sum()) / math.log(2)
    if fewest < 2:
        return Information(math.nan, 0.0, most, math.nan)
    raw, error = _jackknife(counts, priors)
    bits, half = min(max(raw, 0.0), most), float(ndtri(1 - ALPHA / 2)) * error
    # Runs that never overlap have no spread. Fano's inequality bounds what unseen overlaps cost.
    unseen = min(-math.log(ALPHA / 2) / counts.sum(), 0.5)
    missed = (entr(unseen) + entr(1 - unseen) + unseen * math.log(symbols - 1)) / math.log(2)
    low = max(min(raw, most) - math.hypot(half, missed * bits / most), 0.0)
    # Likewise, runs that are all alike say nothing of values that are too rare to have been seen.
    high = min(bits + math.hypot(half, unseen * most), most)
    capacity = min(max(_capacity(counts), bits), math.log2(symbols))
    return Information(bits, low, high, capacity)


def _merged(counts: Counts, kept: Counts) -> Counts:
    """Bins of about equal weight, as many as the runs allow. Merging never looks at the symbols."""
    totals = counts.sum(axis=0)
    bins = max(2 * len(counts), round(math.sqrt(totals.sum())))
    groups = np.floor((totals.cumsum() - totals / 2) / totals.sum() * bins)
    starts = np.union1d(np.flatnonzero(np.diff(groups, prepend=-1)), kept[kept < totals.size])
    merged = np.add.reduceat(counts, starts, axis=1)
    return np.asarray(merged[:, merged.any(axis=0)])


def _jackknife(counts: Counts, priors: Array) -> tuple[float, float]:
    """The information less its bias, and the standard error. Each symbol is a sample of its own."""
    runs = counts.sum(axis=1)
    chances = counts / runs[:, None]
    mixture, own = priors @ chances, entr(chances).sum(axis=1)
    plain = float(entr(mixture).sum() - priors @ own)
    estimate, variance = plain, 0.0
    for row, size, prior, shares, entropy in zip(counts, runs, priors, chances, own, strict=True):
        # Without one run, its bin has `fewer` and every other bin has `more`.
        more, fewer = row / (size - 1), np.maximum(row - 1, 0) / (size - 1)
        rest = np.maximum(mixture - prior * shares, 0)
        terms = [entr(rest + prior * x) - prior * entr(x) for x in (more, fewer)]
        left_out = terms[0].sum() - terms[0] + terms[1] - (priors @ own - prior * entropy)
        mean = float(shares @ left_out)
        estimate -= (size - 1) * (mean - plain)
        variance += (size - 1) * float(shares @ (left_out - mean) ** 2)
    return estimate / math.log(2), math.sqrt(variance) / math.log(2)


def _best_priors(counts: Counts) -> Array:
    """Those that reach the capacity of the histograms, by Blahut and Arimoto's iteration."""
    chances = counts / counts.sum(axis=1, keepdims=True)
    priors = np.full(len(counts), 1 / len(counts))
    own = xlogy(chances, chances).sum(axis=1)
    for _ in range(_ITERATIONS):
        gains = own - chances @ np.log(np.maximum(priors @ chances, 1e-300))
        if gains.max() - priors @ gains < _GAP:
            break
        # Where little is told, the plain step is needlessly short.
        priors = priors * np.exp((gains - gains.max()) / min(1.0, 4 * gains.max()))
        priors /= priors.sum()
    return priors


def _capacity(counts: Counts) -> float:
    """Priors that are chosen on the same runs flatter the capacity by some amount.

    Those that are chosen on the other half of the runs lose twice that, so a mixture has neither.
    """
    same = _jackknife(counts, _best_priors(counts))[0]
    half = np.random.default_rng(0).binomial(counts, 0.5)
    halves = (half, counts - half)
    if min(part.sum(axis=1).min() for part in halves) < 2:
        return same
    crossed = [_jackknife(a, _best_priors(b))[0] for a, b in (halves, halves[::-1])]
    return (2 * same + float(np.mean(crossed))) / 3
