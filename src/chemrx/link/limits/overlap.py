"""The overlap of two symbols' laws: the sum over all outcomes of the lesser chance.

It is twice the error rate of the likelihood-ratio test between the two. Whatever a genie tells
the receiver can only lower it.
"""

import bisect
import math

import numpy as np
from scipy.special import betainc, betaincc, betaln, exprel, gammaln, pdtr, pdtrc, xlog1py, xlogy

from chemrx.signals import Array

# An arrival with a log-likelihood ratio past this is taken to settle the symbol.
_DECISIVE = 100.0
# The most terms in one convolution of two counts.
_MOST_TERMS = 5e6


def proportional(first: Array, second: Array) -> bool:
    """Whether two rows of means differ by a factor alone."""
    if not (first.any() and second.any()):
        return True
    return bool(np.sqrt(first / first.sum()) @ np.sqrt(second / second.sum()) > 1 - 1e-13)


def poisson_overlap(first: Array, second: Array, points: int) -> tuple[float, bool]:
    """The overlap of independent Poisson counts with these means, and whether it is exact.

    The log-likelihood ratio is put on a lattice of so many `points`. Its law is tilted to the
    saddle point and inverted by a Fourier transform, so a tiny overlap keeps its digits.
    """
    if proportional(first, second):
        return _count_overlap(*sorted([float(first.sum()), float(second.sum())])), True
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.log(second) - np.log(first)
    shared = np.abs(ratios) < _DECISIVE
    own = float(first[~shared].sum()), float(second[~shared].sum())
    if not shared.any():
        return math.exp(-max(own)), True
    means, ratios = first[shared], ratios[shared]
    tilt, exponent = _saddle(means, ratios, own)
    if exponent < -750:
        return 0.0, True
    step = 2.5 * _reach(means * np.exp(tilt * ratios), ratios) / points
    while True:
        split, places = _on_lattice(means, ratios, step)
        tilt, bound = _saddle(split, step * places, own)
        tilted = split * np.exp(tilt * step * places)
        if 2 * _reach(tilted, step * places) <= step * points:
            break
        step *= 1.5
    jumps = np.bincount(places % points, tilted, points)
    law = np.fft.irfft(np.exp(np.fft.rfft(jumps) - tilted.sum()), points)
    totals = round(float(tilted @ places)) + np.arange(-points // 2, points // 2)
    logs = step * totals - split @ np.expm1(step * places) + own[0] - own[1]
    mean = law[totals % points] @ np.exp(np.minimum(-tilt * logs, (1 - tilt) * logs))
    return min(max(float(mean), 0) * math.exp(bound), 1.0), exponent - bound < 0.01


def _count_overlap(lower: float, upper: float) -> float:
    if not lower:
        return math.exp(-upper)
    cut = math.floor(lower * exprel(math.log(upper / lower)))
    return float(pdtrc(cut, lower) + pdtr(cut, upper))


def _saddle(means: Array, ratios: Array, own: tuple[float, float]) -> tuple[float, float]:
    """The best tilt from the first symbol towards the second, and Chernoff's exponent there."""
    drift = own[0] - own[1] - means @ np.expm1(ratios)
    low, high = 0.0, 1.0
    for _ in range(30):
        tilt = (low + high) / 2
        slope = drift + means @ (ratios * np.exp(tilt * ratios)) - 1 / tilt + 1 / (1 - tilt)
        low, high = (tilt, high) if slope < 0 else (low, tilt)
    return tilt, float(means @ np.expm1(tilt * ratios) + tilt * drift - own[0])


def _reach(means: Array, jumps: Array) -> float:
    """How far a sum of Poisson numbers of these jumps strays from its mean, at the very most."""
    largest = np.abs(jumps[means > 1e-12]).max(initial=0)
    return float(10 * math.sqrt(means @ jumps**2) + 6 * largest + 1e-6)


def _on_lattice(means: Array, ratios: Array, step: float) -> tuple[Array, Array]:
    """Split each count in two whose log ratios are multiples of `step`, keeping both means.

    The two parts say more than their sum, so the rounding never raises the overlap.
    """
    below = np.floor(ratios / step).astype(np.int64)
    share = np.clip(np.expm1(ratios - step * below) / math.expm1(step), 0, 1)
    return np.append(means * (1 - share), means * share), np.append(below, below + 1)


def binomial_overlap(fewer: int, more: int, chance: float) -> float:
    """The overlap of two releases' counts, if each molecule arrives with this chance."""
    if fewer == more or chance <= 0:
        return 1.0
    if chance >= 1:
        return 0.0
    silence = (more - fewer) * math.log1p(-chance) + math.log((fewer + 1) / (more + 1))

    def favours_more(count: int) -> bool:
        ways = betaln(fewer - count + 1, count + 1) - betaln(more - count + 1, count + 1)
        return bool(silence + ways > 0)

    cut = bisect.bisect_left(range(fewer + 1), True, lo=1, key=favours_more)
    above = betainc(cut, fewer - cut + 1, chance) if cut <= fewer else 0.0
    return float(above + betaincc(cut, more - cut + 1, chance))


def masked_overlap(molecules: int, chances: Array, background: Array) -> float:
    """At most the overlap of a Poisson background with and without a release on top of it.

    `chances` are those of one molecule. A genie labels just enough of the arrivals that the rest
    of both have one law in time, so that only their number tells. The best such genie is taken.
    """
    total = min(float(chances.sum()), 1.0)
    best, both = math.exp(xlog1py(molecules, -total)), (chances > 0) & (background > 0)
    if not (molecules and both.any()):
        return best
    ratios = np.sort(background[both] / chances[both])
    for ratio in np.unique(ratios[np.linspace(0, ratios.size - 1, 24).astype(int)]):
        hidden = min(float(np.minimum(chances, background / ratio).sum()), total)
        if unlabelled := math.exp(xlog1py(molecules, hidden - total)):
            chance = min(hidden / (1 - total + hidden), 1.0)
            best = max(best, unlabelled * _sum_overlap(molecules, chance, ratio * hidden))
    return best


def _sum_overlap(molecules: int, chance: float, mean: float) -> float:
    """The overlap of a Poisson count with and without a binomial one. Too large a sum gives 0."""
    reach, arrived = 30 * math.sqrt(mean) + 150, molecules * chance
    most = min(molecules, int(arrived + 30 * math.sqrt(arrived) + 150))
    if 2 * reach * most > _MOST_TERMS:
        return 0.0
    counts, added = np.arange(max(int(mean - reach), 0), int(mean + reach)), np.arange(most + 1)
    alone = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    ways = -betaln(molecules - added + 1, added + 1) - math.log(molecules + 1)
    release = np.exp(ways + xlogy(added, chance) + xlog1py(molecules - added, -chance))
    return float(np.minimum(alone, np.convolve(alone, release)[: alone.size]).sum())
