"""Fit one model to one promoter, and test the fit."""

import math
from dataclasses import dataclass

import numpy as np

from chemrx.config.fit import FitConfig
from chemrx.errors import ChemrxError, log
from chemrx.promoter.fitting.baseline import baseline_interval
from chemrx.promoter.fitting.likelihood import Side, profile_likelihood
from chemrx.promoter.fitting.multistart import search
from chemrx.promoter.fitting.problem import Optimum, Problem, Vector
from chemrx.support.pace import paced
from chemrx.support.parallel import starmap
from chemrx.support.seeds import derive_seed

# Objectives within this many residual variances count as the same optimum.
SAME_OPTIMUM = 1.0
_OPTIMA_PER_FOLD = 2


@dataclass(frozen=True, eq=False)
class Fit:
    """The estimate and the evidence about it."""

    problem: Problem
    best: Optimum
    predictions: Vector
    starts: list[Optimum]
    """Where each start ended, best first."""
    sides: list[tuple[Side, Side]] | None
    """Each parameter's profile likelihood, if it was asked for."""
    held_out: Vector | None
    """For each measurement, the prediction of a fit that left its profile out."""
    baseline_ends: tuple[float, float] | None = None
    """The interval of a fitted baseline, if it was asked for. An open end is NaN."""

    @property
    def values(self) -> dict[str, float]:
        """The estimates of the free parameters."""
        return self.problem.values(self.best.logs)

    @property
    def baseline(self) -> float:
        """The estimate of the baseline, or 0 if none is fitted."""
        return self.problem.baseline(self.best.logs)

    @property
    def variance(self) -> float:
        """The estimated variance of a weighted residual."""
        return self.problem.variance(self.best.objective)

    def excess(self, point: Optimum) -> float:
        """How much worse a point is than the estimate, in units of chi-square."""
        return (point.objective - self.best.objective) / self.variance


def fit_model(problem: Problem, settings: FitConfig, seed: int, threads: int = 1) -> Fit:
    """The multi-start fit, its intervals and its held-out predictions."""
    names = (problem.data.promoter, problem.model.name)
    label = " ".join(names)
    log.info("Fitting %s to the %s data of %s.", names[1], problem.data.source, names[0])
    tasks = [(problem, derive_seed(seed, "fit", *names, start)) for start in range(settings.starts)]
    optima = paced(starmap(search, tasks, threads, label), len(tasks), f"the starts of {label}")
    starts = sorted(optima, key=lambda end: end.objective)
    if not math.isfinite(starts[0].objective):
        # This raises the solver's own complaint.
        problem.predictions(starts[0].logs)
        raise ChemrxError(f"{label}: the model blows up at every start. Narrow its bounds.")
    best = problem.minimise(starts[0].logs, careful=True)
    sides = ends = None
    if settings.intervals:
        found = profile_likelihood(problem, [best, *starts], settings.confidence, threads)
        best, sides = found.best, found.sides
        ends = baseline_interval(problem, best, settings.confidence) if problem.floating else None
    folds = _folds(len(problem.data.profiles), settings.folds, seed)
    held_out = _held_out(problem, [best, *starts], folds, threads) if folds else None
    return Fit(problem, best, problem.predictions(best.logs), starts, sides, held_out, ends)


def _folds(profiles: int, folds: int, seed: int) -> list[list[int]]:
    """The same groups for every model, so that their errors can be compared."""
    count = min(folds, profiles)
    order = np.random.default_rng(derive_seed(seed, "folds")).permutation(profiles).tolist()
    return [order[fold::count] for fold in range(count)] if count > 1 else []


def _held_out(
    problem: Problem, optima: list[Optimum], folds: list[list[int]], threads: int
) -> Vector:
    variance = problem.variance(optima[0].objective)
    distinct = optima[:1]
    for optimum in optima:
        if SAME_OPTIMUM * variance < optimum.objective - distinct[-1].objective < math.inf:
            distinct.append(optimum)
    tasks = [(problem, distinct[:_OPTIMA_PER_FOLD], fold) for fold in folds]
    result = np.empty_like(problem.data.value)
    for fold, predictions in zip(folds, starmap(_without, tasks, threads), strict=True):
        left_out = np.isin(problem.data.profile, fold)
        result[left_out] = predictions[left_out]
    return result


def _without(problem: Problem, optima: list[Optimum], fold: list[int]) -> Vector:
    ends = [problem.minimise(optimum.logs, without=fold) for optimum in optima]
    return problem.predictions(min(ends, key=lambda end: end.objective).logs, fold)
