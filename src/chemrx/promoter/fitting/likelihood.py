"""Profile-likelihood intervals.

A parameter is stepped away from its estimate, and the others are fitted again at each step. The
interval ends where the objective has risen by t² residual variances, with t from Student's law.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from chemrx.promoter.fitting.problem import Optimum, Problem
from chemrx.support.parallel import starmap

_FIRST_STEP, _LONGEST_STEP = 0.02, 1.0
_MOST_STEPS = 80
_ROUNDS = 8
# In standard deviations: the rise to aim for in one step, and how near t a limit must come.
_RISE, _NEAR = 0.6, 0.02
# In log space. SciPy's searches stay a little inside their bounds.
AT_BOUND = 0.02
# A smaller gain than this, in units of chi-square, is not a new optimum.
_GAIN = 0.05
# A point this share of a side's length beyond its limit is taken to be in another valley.
_ELSEWHERE = 0.1
_MOST_VALLEYS = 2


@dataclass(frozen=True)
class Side:
    """A profile from the estimate downwards or upwards."""

    points: tuple[Optimum, ...]
    limit: float | None
    """The logarithm of the interval's end. None where the data sets no limit."""
    reason: str = ""
    """Why there is none."""


@dataclass(frozen=True)
class Likelihood:
    """The best point known after profiling, and each parameter's lower and upper side."""

    best: Optimum
    sides: list[tuple[Side, Side]]


def critical_value(problem: Problem, confidence: float) -> float:
    """The t at which an interval ends."""
    return float(stats.t.ppf((1 + confidence) / 2, problem.freedom))


def profile_likelihood(
    problem: Problem, optima: Sequence[Optimum], confidence: float, threads: int = 1
) -> Likelihood:
    """Profile every parameter, from the best of `optima`.

    A walk follows one valley. So a side is taken up again whenever a start or another profile
    has found a better optimum, or an acceptable point beyond its limit. Such a point lies in
    another valley, and every limit is then tried from there too.
    """
    known = list(optima)
    best = min(known, key=_objective)
    critical = critical_value(problem, confidence)
    keys = [(index, way) for index in range(len(problem.names)) for way in (-1, 1)]
    sides: dict[tuple[int, int], Side] = {}
    valleys: list[Optimum] = []
    due = dict.fromkeys(keys, best)
    others: dict[tuple[int, int], list[Optimum]] = {key: [] for key in keys}
    for _ in range(_ROUNDS):
        tasks = [(problem, best, due[key], others[key], *key, critical) for key in due]
        label = f"{problem.data.promoter} {problem.model.name} intervals"
        for key, side in zip(due, starmap(_walk, tasks, threads, label), strict=True):
            earlier = sides[key].points if key in sides else ()
            sides[key] = Side(earlier + side.points, side.limit, side.reason)
            known += side.points
        lowest = min(known, key=_objective)
        everything = lowest.objective < best.objective - _GAIN * problem.variance(best.objective)
        if everything:
            best = min(lowest, problem.minimise(lowest.logs, careful=True), key=_objective)
            known.append(best)
        ceiling = best.objective + (critical - 2 * _NEAR) ** 2 * problem.variance(best.objective)
        acceptable = [point for point in known if point.objective < ceiling]
        furthest = {
            (index, way): acceptable[np.argmax([way * point.logs[index] for point in acceptable])]
            for index, way in keys
        }
        beyond = {
            (index, way): way * (point.logs[index] - limit) / (abs(limit - best.logs[index]) + 1e-9)
            for (index, way), point in furthest.items()
            if (limit := sides[index, way].limit) is not None
        }
        tried = len(valleys)
        worst = max(beyond, key=beyond.__getitem__, default=None)
        if worst and beyond[worst] > _ELSEWHERE and len(valleys) < _MOST_VALLEYS:
            valleys.append(furthest[worst])
            everything = True
        due = {key: furthest[key] for key in keys if everything or beyond.get(key, 0) > 0}
        # A limit that hardly moves need not be tried again from the same valleys.
        others = {key: valleys[0 if beyond.get(key, 0) > _ELSEWHERE else tried :] for key in due}
        if not due:
            break
    for key in due:
        sides[key] = Side(sides[key].points, None, "the profile did not settle")
    return Likelihood(best, [(sides[i, -1], sides[i, 1]) for i in range(len(problem.names))])


def _objective(point: Optimum) -> float:
    return point.objective


def _walk(
    problem: Problem,
    best: Optimum,
    start: Optimum,
    valleys: list[Optimum],
    index: int,
    way: int,
    critical: float,
) -> Side:
    variance = problem.variance(best.objective)
    bound = problem.bounds[index, int(way > 0)]

    def rise(point: Optimum) -> float:
        return math.sqrt(max(point.objective - best.objective, 0.0) / variance)

    def fitted(position: float, near: Optimum, other: Optimum) -> Optimum:
        """The profile at `position`, searched from the line through two of its points."""
        span = other.logs[index] - near.logs[index]
        share = (position - near.logs[index]) / span if span else 0.0
        guesses = [near.logs + share * (other.logs - near.logs), near.logs.copy()]
        for guess in guesses:
            guess[:] = np.clip(guess, *problem.bounds.T)
            guess[index] = position
        return problem.minimise(min(guesses, key=problem.objective), held=index)

    inside = before = start if start is best else fitted(start.logs[index], start, start)
    outside: Optimum | None = None
    points, step = [inside], _FIRST_STEP
    for _ in range(_MOST_STEPS):
        here = inside.logs[index]
        if outside is None:
            if way * (bound - here) < 1e-9:
                return Side(tuple(points), None, "the data allows values up to the bound")
            point = fitted(here + way * min(step, abs(bound - here)), inside, before)
        else:
            share = np.clip((critical - rise(inside)) / (rise(outside) - rise(inside)), 0.1, 0.9)
            point = fitted(here + share * (outside.logs[index] - here), inside, outside)
        if abs(rise(point) - critical) < _NEAR:
            tries = [fitted(point.logs[index], valley, valley) for valley in valleys]
            lowest = min([point, *tries], key=_objective)
            if rise(lowest) > critical - 2 * _NEAR:
                return _closed(problem, (*points, point), index, best, critical)
            inside = before = lowest
            outside = None
            points.append(lowest)
        elif rise(point) > critical:
            if outside is None:
                step = abs(point.logs[index] - here) / 2
            outside = point
        else:
            step *= np.clip(_RISE / max(rise(point) - rise(inside), 1e-9), 0.5, 3.0)
            step = min(step, _LONGEST_STEP)
            before, inside = inside, point
            points.append(point)
            if outside is not None and rise(inside) - rise(before) < _NEAR:
                # No progress: the point outside may lie in another valley, or have stalled.
                again = fitted(outside.logs[index], inside, inside)
                outside = min(outside, again, key=_objective) if rise(again) > critical else None
        if outside is not None and abs(outside.logs[index] - inside.logs[index]) < 1e-7:
            break
    if outside is not None and math.isfinite(outside.objective):
        return _closed(problem, (*points, outside), index, best, critical)
    return Side(tuple(points), None, "the profile could not be followed")


def _closed(
    problem: Problem, points: tuple[Optimum, ...], index: int, best: Optimum, critical: float
) -> Side:
    """The side that ends at its last point, unless it rose only because a bound got in the way.

    Two parameters that act only through their product would otherwise each seem to have a limit.
    """
    end = points[-1]
    pressed = np.abs(problem.bounds - end.logs[:, None]) < AT_BOUND
    pressed[index] = False
    if pressed.any():
        wider = problem.bounds + pressed * np.log([0.01, 100.0])
        freed = problem.minimise(end.logs, held=index, bounds=wider)
        if freed.objective - best.objective < critical**2 / 2 * problem.variance(best.objective):
            names = ", ".join(np.array(problem.names)[pressed.any(axis=1)])
            return Side(points, None, f"it would depend on the bounds of {names}")
    return Side(points, float(end.logs[index]))
