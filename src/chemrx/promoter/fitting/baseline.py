"""Whether the data calls for a baseline, and the interval of one that is fitted."""

import math
from contextlib import suppress
from functools import cache

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from chemrx.promoter.fitting.likelihood import critical_value
from chemrx.promoter.fitting.problem import Optimum, Problem, Vector

# The chance of a false alarm in each of the two tests.
_FALSE_ALARM = 1e-3
# A smaller share of the peak may be the solver's error.
_NEGLIGIBLE = 1e-3
# After the input has risen, a value is among the first while the model is this near its lowest.
_QUIET = 0.05
_DOUBLINGS = 12


def first_offset(problem: Problem, predictions: Vector, variance: float) -> float:
    """How far the first values lie above the fitted model. It is 0 if chance explains that."""
    data = problem.data
    first = data.resting
    if not first.any():
        starts = [data.time[data.profile == index].min() for index in range(len(data.profiles))]
        first = data.time == np.array(starts)[data.profile]
        first &= predictions <= predictions.min() + _QUIET * np.ptp(predictions)
    if not first.any():
        return 0.0
    gaps, weights = (data.value - predictions)[first], problem.weights[first] ** 2
    offset = float(np.average(gaps, weights=weights))
    # A poor model or noise that grows with the signal inflates the fit's variance. The first
    # values' own is free of that, but uncertain where they are few.
    spreads = [(variance, problem.freedom)]
    if len(gaps) > 2:
        spreads.append((float(weights @ (gaps - offset) ** 2) / (len(gaps) - 1), len(gaps) - 1))
    by_chance = min(
        stats.t.isf(_FALSE_ALARM / 2, freedom) * math.sqrt(spread / weights.sum())
        for spread, freedom in spreads
    )
    return offset if abs(offset) > max(by_chance, _NEGLIGIBLE * np.ptp(data.value)) else 0.0


def baseline_interval(problem: Problem, best: Optimum, confidence: float) -> tuple[float, float]:
    """The profile-likelihood interval of a fitted baseline. An end that is not found is NaN."""
    estimate, variance = problem.baseline(best.logs), problem.variance(best.objective)
    critical = critical_value(problem, confidence)
    # Half the interval, if the other parameters were known. It can only be wider.
    least = critical * math.sqrt(variance / np.sum(problem.weights**2))

    @cache
    def excess(widths: float) -> float:
        held = Problem(
            problem.model, problem.data.less(estimate + widths * least), problem.tolerance
        )
        rise = held.minimise(best.logs).objective - best.objective if widths else 0.0
        return math.sqrt(max(rise, 0.0) / variance) - critical

    def end(way: int) -> float:
        far = next((way * 2.0**n for n in range(1, _DOUBLINGS) if excess(way * 2.0**n) > 0), None)
        # The search fails where the model has no solution.
        with suppress(ValueError, RuntimeError):
            if far is not None:
                return estimate + least * float(brentq(excess, 0.0, far, xtol=0.005))
        return math.nan

    return end(-1), end(1)
