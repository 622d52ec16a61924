"""Simulated data of the cascade, and whether the intervals from it cover the truth."""

import numpy as np

from chemrx.config import load_config
from chemrx.promoter.data.measurements import Measurements, Point
from chemrx.promoter.fitting.likelihood import profile_likelihood
from chemrx.promoter.fitting.problem import Problem
from chemrx.promoter.model.models import load_promoter_model
from chemrx.promoter.model.profiles import msn2_profiles
from chemrx.promoter.model.solver import Solver
from chemrx.promoter.published import SAMPLE_TIMES

# Each is at least three times larger or smaller than the paper's.
TRUTH = {"g_plus": 1.5e-3, "g_minus": 0.6, "a": 4500.0, "d2": 0.05, "k3": 2.0}
# The shortest and the longest single pulse, at all four amplitudes.
EIGHT = (1, 2, 3, 4, 17, 18, 19, 20)


def cascade(free=tuple(TRUTH), **settings):
    """The cascade, with the parameters that are not free at their true values."""
    fixed = {name: value for name, value in TRUTH.items() if name not in free}
    values = {"free": list(free), "parameters": fixed} | settings
    return load_promoter_model(load_config(None, {"fit.cascade": values}), "cascade")


def noisy(model, noise, seeds, numbers=EIGHT, times=SAMPLE_TIMES):
    """A data set for each seed, with noise of `noise` times the peak."""
    profiles = [msn2_profiles()[number - 1] for number in numbers]
    clean = Solver(model, profiles, times, 1e-10)({k: TRUTH[k] for k in model.bounds if k in TRUTH})
    for seed in seeds:
        values = clean + np.random.default_rng(seed).normal(0, noise * clean.max(), clean.shape)
        points = (Point(i, "", times[j], value) for (i, j), value in np.ndenumerate(values))
        yield Measurements.of("TEST", "simulated", profiles, points)


def covered(model, datasets, confidence):
    """For each data set and parameter, whether the interval holds the truth and has both ends."""
    truth = np.log([TRUTH[name] for name in model.bounds])
    holds, closed = [], []
    for data in datasets:
        problem = Problem(model, data, 1e-6)
        best = problem.minimise(truth + 0.3, careful=True)
        sides = profile_likelihood(problem, [best], confidence).sides
        low, high = np.array([[side.limit for side in pair] for pair in sides], dtype=float).T
        holds.append(~(truth < low) & ~(truth > high))
        closed.append(np.isfinite(low + high))
    return np.array(holds), np.array(closed)
