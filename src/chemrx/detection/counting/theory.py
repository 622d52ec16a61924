"""The exact law of a count, where each molecule adds at most one to it or takes one from it.

A release gives a binomial count and a stream of molecules a Poisson one. Each other symbol is any
of the alphabet, by its prior. So the generating function is a product, which is inverted on a
circle through its saddle point, and a tail keeps its digits however small it is.
"""

import bisect
import itertools
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import logsumexp

from chemrx.channel.emissions import Emission, frequencies, releases_of
from chemrx.detection.counting.expectation import background, block_edges, flows, periods_ahead
from chemrx.detection.counting.observer import Observer
from chemrx.signals import Array, Steps

_ONE_MOLECULE = Emission(np.zeros(1), np.zeros(1), np.array([[0.0, 1.0]]))
_STEEPEST, _ANGLES = 40.0, 64
# A log ratio of two chances that is past the error of their saddle-point approximations.
_CLEAR_LEAD = 0.15


class CountLaw:
    """Of the sum of one decision's samples, with a sign for each kind of molecule.

    In a stream it is the mean over all positions, from the first symbol to the last.
    """

    def __init__(self, observer: Observer, period: float, signs: Array) -> None:
        channel, length = observer.channel, observer.length or 1
        # After a delay, later symbols interfere too, save at the end of the stream.
        self._ahead = min(periods_ahead(observer), length - 1)
        edges = np.union1d(block_edges(length), length - np.arange(self._ahead + 1))
        self._later = np.minimum(length - edges[1:], self._ahead)
        edges = np.append(np.arange(-self._ahead, 0), edges)
        self._sizes, self.frequencies = np.diff(edges), frequencies(observer.emissions)
        self.mixed = observer.length > 1
        self._known: dict[tuple[int, int], tuple[float, float]] = {}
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

    def saddle_point(self, symbol: int, sign: int) -> tuple[float, Callable[[int], float]]:
        """The count's mean, and nearly the log chance of any count on one side of it."""
        tilts = sign * np.append(0, np.geomspace(1e-3 / math.sqrt(self._span), _STEEPEST, 800))
        logs = self._log_transform(symbol, tilts + 1e-20j)
        means = logs.imag / 1e-20
        # No chance exceeds Chernoff's bound, which is exact at either end of the counts.
        widths = np.log(np.maximum(2 * np.pi * np.gradient(means, tilts), 1)) / 2

        def log_chance(count: int) -> float:
            if sign * (count - means[-1]) > 0.5:
                return -math.inf
            bounds = logs.real - tilts * count
            return float(bounds[best := np.nanargmin(bounds)] - widths[best])

        return float(means[0]), log_chance

    def _sides(self, symbol: int, cut: int) -> tuple[float, float]:
        """The chances of a count below the cut, and of any other."""
        if (symbol, cut) not in self._known:
            self._known[symbol, cut] = self._inverted(symbol, cut)
        return self._known[symbol, cut]

    def _inverted(self, symbol: int, cut: int) -> tuple[float, float]:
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
        priors = self.frequencies[:, None, None] / len(logs)
        near = _log1p((priors * np.expm1(np.where(faint, logs, 0))).sum(axis=0))
        others = np.where(faint, near, logsumexp(logs + np.log(priors), axis=0))
        later, earlier = np.split(others, [self._ahead], axis=1)
        sizes, earlier[:, 0] = self._sizes[self._ahead :], 0
        # The middle position of a block has half of that block behind it.
        before = (earlier * sizes).cumsum(axis=1) - earlier * (sizes - 1) / 2
        before += np.pad(later[:, ::-1].cumsum(axis=1), [(0, 0), (1, 0)])[:, self._later]
        before += steps @ self._background[:, self._ahead :]
        return logs[symbol, :, self._ahead] + logsumexp(
            before + np.log(sizes / sizes.sum()), axis=1
        )


def best_cut(law: CountLaw, low: int, high: int) -> int:
    """The least count that is taken for the symbol `high`, with the fewest errors against `low`.

    The search starts where the saddle-point approximations of the two laws cross.
    """
    weights = law.frequencies[[low, high]]

    @cache
    def errors(cut: int) -> float:
        cuts = np.array([cut])
        chances = (law.intervals(low, cuts)[1], law.intervals(high, cuts)[0])
        return float(weights @ chances)

    (lower, of_low), (upper, of_high) = law.saddle_point(low, 1), law.saddle_point(high, -1)

    def lead(count: int) -> float:
        return of_high(count) - of_low(count) + math.log(weights[1] / weights[0])

    first = math.floor(lower) + 1
    cut = first + bisect.bisect_left(range(first, math.ceil(upper)), 0.0, key=lead)
    # A stream's law is a mixture, which the approximation may miss by more.
    plain = not law.mixed and weights[0] == weights[1]
    if (plain and min(lead(cut), -lead(cut - 1)) > _CLEAR_LEAD) or not errors(cut):
        return cut
    way = 1 if errors(cut + 1) < errors(cut) else -1
    step = 1
    while errors(cut + way * step) < errors(cut):
        cut, step = cut + way * step, 2 * step
    while step := step // 2:
        while errors(better := min(cut, cut - step, cut + step, key=errors)) < errors(cut):
            cut = better
    return cut


def _log1p(z: Array) -> Array:
    """NumPy's loses the digits of a small complex number."""
    size = np.maximum(z.real * (2 + z.real) + z.imag**2, -1 + 1e-16)
    return np.where(
        np.abs(z) < 0.5,
        np.log1p(size) / 2 + 1j * np.arctan2(z.imag, 1 + z.real),
        np.log(1 + z + 1e-300),
    )
