"""The search through noisy runs for the best constants, and what it shows of each."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import scipy
from scipy.optimize import differential_evolution

from chemrx.design.trials import Outcome
from chemrx.design.tuning.simulation import WORST, Simulation
from chemrx.design.tuning.surface import ResponseSurface
from chemrx.errors import log
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

LOWER, UPPER, IDLE = "on its lower bound", "on its upper bound", "no effect"
# Seconds of `Trials.cost` for each stage, and for each the runs of a group at one point: the
# fewest, and the most as a share of those late in the search.
_SURVEY, _GENERATION, _FINALISTS = (3.0, 12, 0.02), (1.0, 16, 0.06), (4.0, 40, 0.25)
_FIRST_ROUNDS = ((1.5, 20, 0.15),) * 3
_LAST_ROUNDS = ((3.0, 30, 0.3), (3.0, 30, 0.3), (4.0, 30, 0.5), (5.0, 30, 0.7), (7.0, 30, 1))
# Far out in a tail, the skewness decides where a threshold belongs, and it takes many runs.
_RARE, _RARE_ROUNDS = math.log(1e-6), ((14.0, 30, 2),) * 2
_CHECK = (2.0, 60, 1)
_GENERATIONS, _STARTS = 10, 3
# Points count as different places if a coordinate differs by this share of its range.
_APART = 0.15


class Search:
    """A survey of the bounds and differential evolution give starts for a `ResponseSurface`."""

    def __init__(self, runs: Simulation) -> None:
        self.runs, self.space, self.budget = runs, runs.space, runs.budget
        written, self.size = runs.trials.model.network.start, len(runs.space.names)
        self.start = runs.space.point({n: np.nan_to_num(written(n)) for n in runs.space.names})
        self.seed = derive_seed(runs.trials.brief.config.seed, "free")

    def best(self, starts: Sequence[Array]) -> tuple[Array, float, dict[str, str]]:
        """The best point within the budget, its loss on fresh runs, and remarks."""
        points = self._ranked(np.array(starts) if starts else self._evolved(self._surveyed()))
        point, outcome = self._refined(points)
        remarks, point = self._remarks(point)
        if faults := self.runs.faults:
            problem = f"{len(faults)} of the values that tuning tried could not be run"
            log.warning("%s, and were left out. The first: %s", problem, faults[0])
        return point, outcome.log_error, remarks

    def _surveyed(self) -> Array:
        """The best of the start and of points that fill the bounds evenly."""
        log.info("Tuning %s: a survey of the bounds.", ", ".join(self.space.names))
        count = 2 ** min(5 + math.ceil(self.size / 2), 8)
        even = scipy.stats.qmc.Sobol(self.size, rng=self.seed).random(count)
        points = np.vstack([self.start, self.space.low + even * (self.space.high - self.space.low)])
        losses = self.runs.losses(points, self.runs.affordable(points, *_SURVEY), "survey")
        if losses.min() >= WORST:
            raise self.runs.faults[0]
        return np.asarray(points[np.argsort(losses, kind="stable")[: min(8 + 3 * self.size, 40)]])

    def _evolved(self, population: Array) -> Array:
        """Good points in different places."""
        log.info("Tuning: differential evolution of the best %d points.", len(population))
        runs = self.runs.affordable(population, *_GENERATION)
        seen: list[tuple[float, Array]] = []

        def losses(points: Array) -> Array:
            found = self.runs.losses(points.T, runs, "evolution")
            seen.extend(zip(found, points.T.copy(), strict=True))
            return found

        differential_evolution(
            losses,
            list(zip(self.space.low, self.space.high, strict=True)),
            strategy="randtobest1bin",
            maxiter=_GENERATIONS - 1,
            tol=0,
            mutation=(0.4, 0.9),
            recombination=0.9,
            rng=self.seed,
            polish=False,
            init=population,
            updating="deferred",
            vectorized=True,
        )
        ranked = [point for _, point in sorted(seen, key=lambda pair: pair[0])]
        return np.array([self.start, *ranked[1:5], *self._apart(ranked, 8)])

    def _ranked(self, points: Array) -> Array:
        """The best few, by fresh runs, since a search favours lucky points."""
        order = np.argsort(
            self.runs.losses(points, self.runs.affordable(points, *_FINALISTS), "finalists")
        )
        return np.array(self._apart(points[order], _STARTS))

    def _apart(self, points: Iterable[Array], count: int) -> list[Array]:
        kept: list[Array] = []
        least = _APART * (self.space.high - self.space.low)
        for point in points:
            if len(kept) < count and all((np.abs(point - own) > least).any() for own in kept):
                kept.append(point)
        return kept

    def _round(
        self, surface: ResponseSurface, size: tuple[float, int, float], *labels: int
    ) -> bool:
        """Simulate around a surface's centre. False if nothing there can be."""
        count = min((self.size + 1) * (self.size + 2) // 2 + 2, max(24, 2 * self.size))
        pairs, done = surface.pairs(count, derive_seed(self.seed, *labels)), False
        runs = self.runs.affordable(pairs.reshape(-1, self.size), *size, sharing=2)
        for number, pair in enumerate(pairs):
            outcomes = self.runs.outcomes(pair, runs, "refinement", *labels, number)
            for point, outcome in zip(pair, outcomes, strict=True):
                if outcome:
                    surface.add(point, outcome)
                    done = True
        return done

    def _best_surface(self, starts: Array) -> ResponseSurface:
        """A few rounds from each start, and then the rest from the one that promises most."""
        surfaces = []
        for number, start in enumerate(starts):
            log.info("Tuning: a local search from start %d of %d.", number + 1, len(starts))
            surface = ResponseSurface(self.space, start, self.budget)
            for index, size in enumerate(_FIRST_ROUNDS):
                if self._round(surface, size, number, index):
                    surface.step(narrowing=False)
            surfaces.append(surface)
        if not (surface := min(surfaces, key=lambda each: each.promise)).promise < math.inf:
            raise self.runs.unaffordable(starts[0])
        rounds = _LAST_ROUNDS + _RARE_ROUNDS * (surface.promise < _RARE)
        for index, size in enumerate(rounds):
            log.info("Tuning: refinement %d of %d.", index + 1, len(rounds))
            if self._round(surface, size, index):
                surface.step(narrowing=index >= 2)
        return surface

    def _refined(self, starts: Array) -> tuple[Array, Outcome]:
        """The surface's lowest point, held to the budget, unless the best start proves better."""
        surface, found = self._best_surface(starts), starts[0]
        aim, point = self.budget, surface.centre
        runs = self.runs.affordable([point, found], *_CHECK)
        for attempt in range(6):
            own, other = self.runs.outcomes([point, found], runs, "check", attempt)
            # One check has few of the surface's runs, so only a gross difference counts.
            failed = other and not (own and own.log_error < 0.7 * other.log_error + 1)
            if other and failed and self.runs.fits(other):
                return found, other
            if own and self.runs.fits(own):
                return point, own
            aim *= 0.995 * self.budget / (own.made + 4 * own.made_error) if own else 0.5
            point = surface.point(surface.lowest(aim))
        if other and self.runs.fits(other):
            return found, other
        raise self.runs.unaffordable(point)

    def _remarks(self, point: Array) -> tuple[dict[str, str], Array]:
        """Each constant goes to both its bounds. One that changes nothing at all is put back."""
        remarks, point, space = {}, point.copy(), self.space
        runs = self.runs.affordable([point], 2 * _CHECK[0] / (3 * self.size), *_CHECK[1:])
        for index, name in enumerate(space.names):
            points = np.tile(point, (3, 1))
            points[1:, index] = low, high = space.low[index], space.high[index]
            own, *ends = self.runs.outcomes(points, runs, "effects")
            place = (point[index] - low) / (high - low)
            if own and all(end and _is_alike(own, end) for end in ends):
                remarks[name] = IDLE
                if all(end and end.made == own.made and _is_same(own, end) for end in ends):
                    point[index] = self.start[index]
            elif min(place, 1 - place) * (high - low) < min(0.03, 0.02 * (high - low)):
                remarks[name] = LOWER if place < 0.5 else UPPER
        return remarks, point


def _is_same(first: Outcome, second: Outcome) -> bool:
    return all(map(np.array_equal, first.leads, second.leads))


def _is_alike(first: Outcome, second: Outcome) -> bool:
    """Whether the margins' means and spreads, and the errors, agree within four standard errors."""
    for a, b, x, y in zip(first.groups, second.groups, first.leads, second.leads, strict=True):
        squares = (x - x.mean(axis=0)) ** 2 - (y - y.mean(axis=0)) ** 2
        for gaps in (x - y, squares):
            if (np.abs(gaps.mean(axis=0)) > 4 * gaps.std(axis=0) / math.sqrt(a.runs)).any():
                return False
        if abs(a.errors - b.errors) > 4 * math.sqrt(a.errors + b.errors):
            return False
    return True
