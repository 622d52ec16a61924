"""The response surface: a smooth fit through noisy runs, and its lowest point.

Each round simulates pairs of points around the best so far. The normal deviate of each contest,
and the logarithm of the molecules made, are fitted by quadratics to all runs nearby. So the noise
is that of all those runs together, and not that of one point.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy
from scipy.optimize import approx_fprime, minimize
from scipy.special import logsumexp, ndtri

from chemrx.design.trials import Outcome
from chemrx.design.tuning.descent import Smooth, descend
from chemrx.design.tuning.space import Space
from chemrx.detection.margins import log_any, pooled_skews
from chemrx.signals import Array

# The spread of a round's points in the coordinates: at first, at least and at most.
_RADIUS, _NARROWEST, _WIDEST = 0.4, 0.35, 0.8
# A round's points differ by about this much in a deviate that matters, or by this share of it.
_DEVIATE, _SHARE = 0.7, 0.12
# A contest matters if its deviate is within this of the least.
_NEAR = 3.0


class ResponseSurface:
    """The runs so far, and the region around `centre` in which the fit is trusted."""

    def __init__(self, space: Space, centre: Array, budget: float) -> None:
        self.space, self.centre, self.budget = space, centre, budget
        self._radius, self._pull = _RADIUS, np.zeros((centre.size, centre.size))
        self.promise = math.inf
        """The logarithm of the error rate that the last fit expects, near where it has runs."""
        self._points: list[Array] = []
        self._outcomes: list[Outcome] = []

    def pairs(self, count: int, seed: int) -> Array:
        """By pair, two points on either side of the centre."""
        even = scipy.stats.qmc.Halton(self.centre.size, rng=seed).random(count)
        steps = ndtri(0.02 + 0.96 * even) @ self._axes().T
        points = self.centre + np.stack([steps, -steps], axis=1)
        return np.asarray(np.clip(points, self.space.low, self.space.high))

    def add(self, point: Array, outcome: Outcome) -> None:
        """Take in the runs at a point."""
        self._points.append(self.space.point(self.space.values(point)))
        self._outcomes.append(outcome)

    def step(self, narrowing: bool) -> None:
        """Fit, move the centre to the lowest point within reach, and adapt the region."""
        self._fit()
        inside = self.lowest(self.budget)
        scores, slopes = self._scores(inside), self._slopes(inside) @ np.linalg.inv(self._frame)
        change = max(_DEVIATE, _SHARE * abs(scores.min()))
        near = slopes[scores < scores.min() + _NEAR]
        self._pull = near.T @ near / change**2 / math.sqrt(len(near))
        held = narrowing or np.linalg.norm(inside) < 0.9 * self._reach
        self._radius = float(np.clip(self._radius * (0.7 if held else 1.3), _NARROWEST, _WIDEST))
        self.centre = self.point(inside)
        # The further the lowest point is from the runs, the more of its gain is noise.
        trusted = inside / max(1, np.linalg.norm(inside) / math.sqrt(inside.size))
        over = max(float(_terms(inside) @ self._made) - math.log1p(self.budget) - 0.01, 0)
        self.promise = self._log_error(trusted) * math.exp(-10 * over) + over

    def lowest(self, budget: float) -> Array:
        """In the last fit's frame: the fewest errors within reach, among what the budget allows."""
        low, high = self.space.low - self._origin, self.space.high - self._origin
        aim = math.log1p(budget)

        def limits(at: Array) -> Array:
            moved = self._frame @ at
            return np.concatenate([moved - low, high - moved, [self._reach**2 - at @ at]])

        def made(at: Array) -> float:
            return float(_terms(at) @ self._made)

        start, within = np.zeros(self.centre.size), [{"type": "ineq", "fun": limits}]
        if made(start) > aim:
            start = minimize(made, start, method="SLSQP", constraints=within).x
            if made(start) > aim:
                return start
        end = descend(
            _smooth(self._log_error), _smooth(made), start, 1 + budget, constraints=within
        )
        return end if limits(end).min() > -1e-3 and made(end) < aim + 1e-3 else start

    def point(self, inside: Array) -> Array:
        """From the last fit's frame to the coordinates."""
        moved = self._origin + self._frame @ inside
        return np.asarray(np.clip(moved, self.space.low, self.space.high))

    @property
    def _reach(self) -> float:
        return 1 + math.sqrt(self.centre.size)

    def _axes(self) -> Array:
        """The region's axes. It is narrow across the directions that move a deciding margin."""
        radii = np.minimum(self._radius, (self.space.high - self.space.low) / 3 + 1e-9)
        sizes, directions = np.linalg.eigh(np.diag(radii**-2) + self._pull)
        return np.asarray(directions / np.sqrt(sizes))

    def _fit(self) -> None:
        self._origin, self._frame = self.centre, self._axes()
        moved = np.array(self._points) - self._origin
        inside: Array = np.linalg.solve(self._frame, moved.T).T.astype(np.float64)
        near = 1 / (1 + ((inside**2).sum(axis=1) / self._reach**2) ** 3)
        skews = pooled_skews([outcome.groups for outcome in self._outcomes], near)
        targets = [
            [
                *np.concatenate([g.scores(s) for g, s in zip(o.groups, skews, strict=True)]),
                math.log1p(o.made),
            ]
            for o in self._outcomes
        ]
        weights = near * [outcome.runs for outcome in self._outcomes]
        roots, terms = np.sqrt(weights / weights.max())[:, None], _terms(inside)
        # With fewer points than terms, the surface tends to a plane.
        ridge = np.diag(np.where(np.arange(terms.shape[1]) > self.centre.size, 0.5, 0.02))[1:]
        padded = np.vstack([roots * targets, np.zeros((len(ridge), len(targets[0])))])
        fitted = np.linalg.lstsq(np.vstack([roots * terms, ridge]), padded)[0]
        self._fitted, self._made = fitted[:, :-1], fitted[:, -1]
        self._ends = np.cumsum([own.size for own in skews])[:-1]
        runs = np.array([group.runs for group in self._outcomes[-1].groups])
        self._log_frequencies = np.log(runs / runs.mean())

    def _scores(self, at: Array) -> Array:
        return np.asarray(_terms(at) @ self._fitted)

    def _slopes(self, at: Array) -> Array:
        steps: Array = np.diag(np.full(at.size, 0.5))
        return (self._scores(at + steps) - self._scores(at - steps)).T

    def _log_error(self, at: Array) -> float:
        logs = [log_any(own) for own in np.split(self._scores(at), self._ends)]
        return float(logsumexp(logs + self._log_frequencies))


def _smooth(function: Callable[[Array], float]) -> Smooth:
    return lambda at: (function(at), approx_fprime(at, function))


def _terms(at: Array) -> Array:
    """1, each coordinate, and each product of two."""
    first, second = np.triu_indices(at.shape[-1])
    return np.concatenate([np.ones((*at.shape[:-1], 1)), at, at[..., first] * at[..., second]], -1)
