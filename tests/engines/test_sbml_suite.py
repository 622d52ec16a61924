"""The SBML discrete stochastic test suite (Evans, Gillespie and Wilkinson, 2008), by `simulate`."""

import ast
import itertools
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from chemrx import load_model, simulate

RUNS = {"compiled": 2000, "roadrunner": 250}
# These have some 100,000 reactions a run.
SLOW_RUNS, SLOW = {"compiled": 500, "roadrunner": 50}, (5, 23)
CASES = range(1, 40)
# Its counts are mostly 0 and now and then large, so its misses of the variance would hide others.
HEAVY_TAILED = (3,)


class Scores(NamedTuple):
    """The suite's statistics of one species, at each time that has any noise."""

    case: int
    mean: np.ndarray
    variance: np.ndarray
    kurtosis: np.ndarray
    samples: np.ndarray
    ranges: dict


@cache
def scores(folder, case, engine):
    stem = folder / f"{case:05}"
    runs = (SLOW_RUNS if case in SLOW else RUNS)[engine]
    model = load_model(f"{stem}-sbml-l3v2.xml")
    # A seed of its own makes each case independent of the others.
    table = simulate(model, 50, 51, method="ssa", engine=engine, runs=runs, seed=case)
    expected = pd.read_csv(f"{stem}-results.csv")
    settings = yaml.safe_load(Path(f"{stem}-settings.txt").read_text())
    ranges = {key: ast.literal_eval(settings[f"{key}Range"]) for key in ("mean", "sd")}
    found = []
    for name in (column.removesuffix("-mean") for column in expected if column.endswith("-mean")):
        amounts = table[name].to_numpy().reshape(runs, 51)
        mean, deviation = expected[f"{name}-mean"].to_numpy(), expected[f"{name}-sd"].to_numpy()
        certain = deviation == 0
        assert (amounts[:, certain] == mean[certain]).all()
        if (standard := (amounts[:, ~certain] - mean[~certain]) / deviation[~certain]).size:
            z, y = (
                standard.mean(axis=0) * runs**0.5,
                ((standard**2).mean(axis=0) - 1) * (runs / 2) ** 0.5,
            )
            found.append(
                Scores(case, z, y, stats.kurtosis(standard, fisher=False), standard, ranges)
            )
    return found


def misses(values, limits):
    return int(((values <= limits[0]) | (values >= limits[1])).sum())


@pytest.mark.parametrize("engine", RUNS)
@pytest.mark.parametrize("case", CASES)
def test_case(case, engine, shared):
    found = scores(shared("sbml-stochastic"), case, engine)
    assert found
    for species in found:
        # A chance of 1e-4 over a species' 50 times.
        assert np.abs(species.mean).max() < stats.norm.isf(1e-4 / 2 / 50)
        # The suite's error of the variance assumes a kurtosis of 3. Where the sample's is larger,
        # as in case 3 with its extinctions, the error is too.
        widening = np.sqrt((np.maximum(species.kurtosis, 3) - 1) / 2)
        assert np.abs(species.variance / widening).max() < 5


def chance_misses(found, statistic, draws=10_000):
    """The misses of one range in each of many runs of these cases by a correct engine.

    One point in 370 misses ±3. But a case's times and species are strongly correlated, so misses
    come in stretches. These are drawn from the normal law with each case's covariances.
    """
    random, total = np.random.default_rng(0), np.zeros(draws)
    for _, group in itertools.groupby(found, lambda species: species.case):
        own = list(group)
        samples = np.hstack([species.samples for species in own])
        if statistic == "mean":
            covariance = np.corrcoef(samples[:, samples.std(axis=0) > 0].T)
        else:
            covariance = np.cov(stats.zscore(samples[:, samples.std(axis=0) > 0]).T ** 2) / 2
        values, vectors = np.linalg.eigh(covariance)
        z = random.standard_normal((draws, len(values))) @ (vectors * np.sqrt(values.clip(0))).T
        total += (np.abs(z) >= own[0].ranges[statistic][1]).sum(axis=1)
    return total


@pytest.mark.parametrize("engine", RUNS)
@pytest.mark.parametrize("statistic, apart", [("mean", ()), ("sd", ()), ("sd", HEAVY_TAILED)])
def test_the_published_ranges_are_missed_no_more_than_chance_allows(
    engine, statistic, apart, shared
):
    """A correct engine fails each about 1 time in 1,000. With -s, it prints the counts."""
    folder = shared("sbml-stochastic")
    found = [s for case in CASES if case not in apart for s in scores(folder, case, engine)]
    values = [species.mean if statistic == "mean" else species.variance for species in found]
    missed = {s.case: 0 for s in found}
    for species, own in zip(found, values, strict=True):
        missed[species.case] += misses(own, species.ranges[statistic])
    by_chance = chance_misses(found, statistic)
    allowed = np.quantile(by_chance, 0.999, method="higher")
    points = sum(map(len, values))
    print(f"Of {points} points, {by_chance.mean():.2f} miss by chance and {allowed:.0f} may.")
    print("Misses by case:", {case: count for case, count in missed.items() if count})
    assert sum(missed.values()) <= allowed
