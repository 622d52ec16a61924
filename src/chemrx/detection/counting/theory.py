"""The exact law of a count, where each molecule adds at most one to it or takes one from it.

A release gives a binomial count and a stream of molecules a Poisson one. Each earlier symbol is any
of the alphabet. So the generating function is a product, which is inverted on a circle through its
saddle point, and a tail keeps its digits however small it is.
"""

import itertools
import math

import numpy as np
from scipy.special import logsumexp

from chemrx.channel.emissions import Emission, releases_of
from chemrx.detection.counting.expectation import background, block_edges, flows
from chemrx.detection.counting.observer import Observer
from chemrx.signals import Array, Steps

_ONE_MOLECULE = Emission(np.zeros(1), np.zeros(1), np.array([[0.0, 1.0]]))
_STEEPEST, _ANGLES = 40.0, 64


class CountLaw:
    """Of the sum of one decision's samples, with a sign for each kind of molecule.

    In a stream it is the mean over all positions, from the first symbol to the last.
    """

    def __init__(self, observer: Observer, period: float, signs: Array) -> None:
        channel, edges = observer.channel, block_edges(observer.length or 1)
        self._sizes = np.diff(edges)
        # By symbol, direction and block: the chances of a released molecule, and Poisson means.
        self._chances, self._means = np.zeros((2, len(observer.emissions), 2, self._sizes.size))
        self._background, self._molecules = (
            np.zeros((2, self._sizes.size)),
            np.zeros(len(self._means)),
        )
        for kind in np.flatnonzero(signs):
            part, way, grid = channel.parts[kind], int(signs[kind]), (period, 1, edges)
            self._background += background(part, *grid)[::way, :, 0]
            for symbol, sent in enumerate(channel.routed(s)[kind] for s in observer.emissions):
                self._means[symbol] += flows(part, 0, Steps(sent.times, sent.values), *grid)[
                    ::way, :, 0
                ]
                if released := releases_of(sent)[:, 1].sum():
                    self._molecules[symbol] = released
                    self._chances[symbol] = flows(part, 0, _ONE_MOLECULE, *grid)[::way, :, 0]
        means = self._molecules[:, None, None] * self._chances + self._means
        net, moving = np.abs(means[:, 0] - means[:, 1]).max(axis=0), means.sum(axis=1).max(axis=0)
        others = self._background.sum(axis=0).max()
        self._span = net @ self._sizes + others + 12 * math.sqrt(moving @ self._sizes + others) + 50

    def intervals(self, symbol: int, cuts: Array) -> Array:
        """The chance of a count below the first cut, from each cut to the next, and so on."""
        sides = [(0.0, 1.0), *(self._sides(symbol, math.ceil(cut)) for cut in cuts), (1.0, 0.0)]
        pairs = itertools.pairwise(sides)
        return np.maximum([b[0] - a[0] if b[0] < a[1] else a[1] - b[1] for a, b in pairs], 0)

    def _sides(self, symbol: int, cut: int) -> tuple[float, float]:
        """The chances of a count below the cut, and of any other."""
        slope = np.diff(self._log_transform(symbol, np.array([-1e-7, 1e-7])).real)[0] / 2e-7
        if slope < cut - 0.5:
            return 1 - (above := self._tail(symbol, cut, 1)), above
        return (below := self._tail(symbol, 1 - cut, -1)), 1 - below

    def _tail(self, symbol: int, least: int, sign: int) -> float:
        """The chance that `sign` times the count is at least so much."""
        tilts = np.append(0, np.geomspace(1e-7, _STEEPEST, 40))
        for _ in range(2):
            bounds = self._log_transform(symbol, sign * tilts).real - tilts * least
            best = int(np.nanargmin(bounds))
            tilt, bound = tilts[best], bounds[best]
            tilts = np.linspace(tilts[max(best - 1, 0)], tilts[min(best + 1, tilts.size - 1)], 21)
        if bound < -700:
            return 0.0
        # Counts a whole circle apart are mistaken for each other, so the circle is long.
        half = math.ceil(self._span + abs(least))
        total = 0.0
        for first in range(0, half + 1, _ANGLES):
            turns = np.arange(first, min(first + _ANGLES, half + 1))
            points = max(tilt, 1e-12) + 1j * np.pi * turns / half
            values = np.exp(self._log_transform(symbol, sign * points) - points * least - bound)
            sums = (1 - (-1.0) ** turns * math.exp(-half * points[0].real)) / -np.expm1(-points)
            sums[turns == 0] = math.expm1(-half * points[0].real) / math.expm1(-points[0].real)
            total += float((values * sums).real @ np.where(turns % half, 1, 0.5)) / half
            if np.abs(values).max() < 1e-13:
                break
        return min(total * math.exp(bound), 1.0) if total > 1e-12 else 0.0

    def _log_transform(self, symbol: int, points: Array) -> Array:
        """The logarithm of the mean of exp(point · count)."""
        steps = np.expm1(np.multiply.outer(points.astype(complex), [1, -1]))
        with np.errstate(divide="ignore"):
            logs = self._molecules[:, None, None] * _log1p(steps @ self._chances)
        logs += steps @ self._means
        # Far symbols add next to nothing each, so their logarithm must keep its digits near 0.
        faint = np.abs(logs).max(axis=0) < 1
        near = _log1p(np.expm1(np.where(faint, logs, 0)).mean(axis=0))
        earlier = np.where(faint, near, logsumexp(logs, axis=0) - math.log(len(logs)))
        earlier[:, 0] = 0
        # The middle position of a block has half of that block behind it.
        before = (earlier * self._sizes).cumsum(axis=1) - earlier * (self._sizes - 1) / 2
        shares = self._sizes / self._sizes.sum()
        return logs[symbol, :, 0] + logsumexp(
            before + steps @ self._background + np.log(shares), axis=1
        )


def _log1p(z: Array) -> Array:
    """NumPy's loses the digits of a small complex number."""
    size = np.maximum(z.real * (2 + z.real) + z.imag**2, -1 + 1e-16)
    return np.where(
        np.abs(z) < 0.5,
        np.log1p(size) / 2 + 1j * np.arctan2(z.imag, 1 + z.real),
        np.log(1 + z + 1e-300),
    )
