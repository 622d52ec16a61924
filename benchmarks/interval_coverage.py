"""How often the fit's 95% intervals cover the truth, on simulated data of the cascade.

    python benchmarks/interval_coverage.py [DATA SETS] [OF THEM, WITH THEIR INTERVALS]

An interval is the set of values that a likelihood-ratio test accepts. So testing the true value
tells whether it is covered, at a fraction of the cost. For the first data sets, the intervals are
computed as well, and compared with the test.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

from chemrx.promoter.fitting.likelihood import critical_value
from chemrx.promoter.fitting.problem import Problem

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "promoter"))
from cascade_data import TRUTH, cascade, covered, noisy

CONFIDENCE, NOISE = 0.95, 0.01


def accepted(problem: Problem) -> np.ndarray:
    """For each parameter, whether the test accepts its true value."""
    truth = np.log(list(TRUTH.values()))
    best = problem.minimise(truth + 0.3, careful=True)
    held = np.array([problem.minimise(truth, held=index).objective for index in range(len(truth))])
    least = min(best.objective, held.min())
    return held - least < critical_value(problem, CONFIDENCE) ** 2 * problem.variance(least)


def main(count: int = 1000, walked: int = 100) -> None:
    model = cascade()
    sets = noisy(model, NOISE, range(count))
    tests = np.array([accepted(Problem(model, data, 1e-6)) for data in sets])
    for name, hits in zip(TRUTH, tests.sum(axis=0), strict=True):
        low, high = stats.binomtest(int(hits), count).proportion_ci()
        print(f"{name:8} accepted in {hits} of {count}: {low:.1%} to {high:.1%}", flush=True)
    holds, closed = covered(model, noisy(model, NOISE, range(walked)), CONFIDENCE)
    counts = (np.sum(each, axis=0) for each in (holds, holds == tests[:walked], closed))
    for name, hits, alike, ends in zip(TRUTH, *counts, strict=True):
        print(
            f"{name:8} covered in {hits} of {walked}, as the test says in {alike}, closed in {ends}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
