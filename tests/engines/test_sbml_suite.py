"""The SBML discrete stochastic test suite (Evans, Gillespie and Wilkinson, 2008), by `simulate`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from chemrx import load_model, simulate

RUNS = {"compiled": 2000, "roadrunner": 250}
# These have some 100,000 reactions a run.
SLOW_RUNS, SLOW = {"compiled": 500, "roadrunner": 50}, (5, 23)


@pytest.mark.parametrize("engine", RUNS)
@pytest.mark.parametrize("case", range(1, 40))
def test_case(case, engine, shared):
    stem = shared("sbml-stochastic") / f"{case:05}"
    runs = (SLOW_RUNS if case in SLOW else RUNS)[engine]
    model = load_model(f"{stem}-sbml-l3v2.xml")
    table = simulate(model, 50, 51, method="ssa", engine=engine, runs=runs, seed=1)
    expected = pd.read_csv(f"{stem}-results.csv")
    names = [column.removesuffix("-mean") for column in expected if column.endswith("-mean")]
    assert names
    for name in names:
        amounts = table[name].to_numpy().reshape(runs, 51)
        mean, deviation = expected[f"{name}-mean"].to_numpy(), expected[f"{name}-sd"].to_numpy()
        certain = deviation == 0
        assert (amounts[:, certain] == mean[certain]).all()
        scores = (amounts[:, ~certain] - mean[~certain]) / deviation[~certain]
        if not scores.size:
            continue
        # The suite's ranges are ±3 for the mean and ±5 for the variance. Neighbouring times are
        # strongly correlated, so a correct engine misses ±3 at a whole stretch of them in several
        # cases in a hundred. Any number of such misses is therefore allowed, but none past 4.75:
        # a chance of 1e-4 over a species' 50 times.
        assert np.abs(scores.mean(axis=0) * runs**0.5).max() < stats.norm.isf(1e-4 / 2 / 50)
        # The suite's error of the variance assumes a kurtosis of 3. Where the sample's is larger,
        # as in case 3 with its extinctions, the error is too.
        kurtosis = np.maximum(stats.kurtosis(scores, fisher=False), 3)
        variance = ((scores**2).mean(axis=0) - 1) / np.sqrt((kurtosis - 1) / runs)
        assert np.abs(variance).max() < 5
