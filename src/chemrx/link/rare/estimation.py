"""From the ways to fail to an error rate, by batches of fresh weighted runs."""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chemrx.config.rare import RareConfig
from chemrx.detection.intervals import binomial_interval
from chemrx.link.rare.batches import FEWEST_EFFECTIVE, Batches
from chemrx.link.rare.pool import Pool
from chemrx.link.rare.sampler import RareProblem, sampler_for
from chemrx.link.rare.scouting import scout
from chemrx.link.rare.tilts import Runs, effective
from chemrx.link.rare.training import SymbolFailures, Trainer, allotted, survey, train
from chemrx.signals import Array
from chemrx.support.parallel import starmap
from chemrx.support.seeds import derive_seed

Report = Callable[[int, str], object]
"""Is told the runs so far, and the stage."""

# The variance that a pool may add to a batch's logarithm: in all, and once corrected.
_POOL_VARIANCE, _RESIDUAL_VARIANCE = 0.25, 0.02
# The share of runs at half and at 1.25 times a tilt, and with none, for what lies beside it.
_MILD, _STRONG, _PLAIN = 0.04, 0.04, 0.02
_ATTEMPTS = 3
_DOUBTS = {
    "far": "errors are rarer than rare.floor, or cannot happen",
    "stalled": "no tilt brought the runs of symbol {} to an error",
    "faint": "with symbol {}, single molecules that are too unlikely to sample can cause errors",
    "smooth": "a reaction that seldom fires cannot be tilted, since time changes its rate",
}


@dataclass(frozen=True)
class RareEstimate:
    """An error rate. Where it cannot be trusted it is NaN, and `high` is a bound."""

    runs: int
    rate: float
    low: float
    high: float
    effective_runs: float
    note: str = ""


def estimate(problem: RareProblem, threads: int, report: Report) -> RareEstimate:
    """Train, scout, and then run until the rate is as precise as the problem's settings ask."""
    frozen, symbols = pickle.dumps(problem), len(problem.traffic.emissions)
    report(0, "training")
    surveys = starmap(_surveyed, [(frozen, sent) for sent in range(symbols)], threads)
    # The two closest symbols say how far it is worth following the others.
    ordered, found = sorted(surveys, key=lambda survey: survey[2]), list[SymbolFailures]()
    for some in (ordered[:2], ordered[2:]):
        rate = sum(each.chance for each in found)
        found += starmap(_trained, [(frozen, *survey[:2], rate) for survey in some], threads)
    found.sort(key=lambda each: each.sent)
    for attempt in range(_ATTEMPTS):
        report(sum(each.runs for each in found), "scouting")
        tasks = [(frozen, each, sum(each.chance for each in found), attempt) for each in found]
        found = list(starmap(_prepared, tasks, threads))
        batches, sound = _sampled(frozen, problem.settings, found, attempt, threads, report)
        if sound:
            break
    return _against_theory(problem, _verdict(found, batches, problem.settings))


def _against_theory(problem: RareProblem, sampled: RareEstimate) -> RareEstimate:
    """A closed form takes the place of a bound, and of an estimate that it contradicts."""
    if (chances := problem.detector.theory()) is None or np.isnan(chances).any():
        return sampled
    exact = float((chances[:, 0] * problem.costs[:, :-1]).sum()) / len(chances)
    if sampled.rate >= 0 and sampled.low / 1.3 <= exact <= sampled.high * 1.3:
        return sampled
    note = "sampling could not give this rate, so it is that of the closed form"
    return RareEstimate(sampled.runs, exact, exact, exact, 0.0, note)


def _sampled(
    frozen: bytes,
    settings: RareConfig,
    found: list[SymbolFailures],
    attempt: int,
    threads: int,
    report: Report,
) -> tuple[Batches, bool]:
    """The batches, and whether to keep them. Poor tilts are better fitted again."""
    terms: list[list[Array]] = [[] for _ in found]
    wanted = [2 * bool(each.modes) for each in found]
    while True:
        jobs = [(k, i) for k, own in enumerate(terms) for i in range(len(own), wanted[k])]
        results = starmap(_batch, [(frozen, found[k], attempt, i) for k, i in jobs], threads)
        for (k, _), own in zip(jobs, results, strict=True):
            terms[k].append(own)
            found[k].runs += max(own.size, found[k].depth)
            report(sum(each.runs for each in found), "estimating")
        batches, runs = Batches(tuple(map(np.array, terms))), sum(each.runs for each in found)
        size = sum(own.size for own in batches.terms)
        poor = size > 10_000 and (batches.heavy or batches.effective_runs < size / 200)
        if poor and attempt < _ATTEMPTS - 1 and runs < settings.runs / 3:
            return batches, False
        spare = (settings.runs - runs) / max(max(_size(each), each.depth) for each in found)
        if (following := batches.wanted(settings.precision, spare)) == wanted:
            return batches, True
        wanted = following


def _verdict(found: list[SymbolFailures], batches: Batches, settings: RareConfig) -> RareEstimate:
    rate, factor, worth = float(batches.means.mean()), batches.factor, batches.effective_runs
    runs, worst = sum(each.runs for each in found), max(found, key=lambda each: each.ceiling)
    # A chance of coming close is itself a rough figure.
    ceiling = 10 * sum(each.ceiling for each in found) / len(found)
    errors, plain = np.sum([each.plain for each in found], axis=0)
    counted = float(binomial_interval(errors, plain)[1])
    unsound = batches.heavy or worth < FEWEST_EFFECTIVE
    if batches.counts.any() and unsound:
        note = "a few runs carry most of the weight, so the bound is that of the plain runs"
        return RareEstimate(runs, math.nan, 0.0, counted, worth, note)
    if ceiling > settings.precision * rate / 5:
        high = min(max(rate * factor + ceiling, settings.floor), counted)
        note = _DOUBTS[worst.doubt].format(worst.sent)
        return RareEstimate(runs, math.nan, 0.0, high, worth, note)
    low, high = rate / factor, min(rate * factor + ceiling, 1.0)
    short = factor - 1 / factor > 2 * settings.precision
    note = "rare.runs ended the runs before the precision was reached" if short else ""
    return RareEstimate(runs, rate, low, high, worth, note if rate else "no error can happen")


def _surveyed(frozen: bytes, sent: int) -> tuple[SymbolFailures, Runs, float]:
    return survey(sampler_for(frozen), sent)


def _trained(frozen: bytes, found: SymbolFailures, plain: Runs, rate: float) -> SymbolFailures:
    return train(sampler_for(frozen), found, plain, rate)


def _prepared(frozen: bytes, found: SymbolFailures, rough: float, attempt: int) -> SymbolFailures:
    """Scout, fit the tilts once more on many errors, and size the pools to them."""
    trainer = Trainer(sampler_for(frozen), found, f"scouting {attempt}")
    if not attempt:
        scout(trainer, rough)
    if max(rough, found.chance) < trainer.sampler.problem.settings.floor / 100:
        found.bound(found.chance, "far")
        found.modes = []
    if not found.modes:
        return found
    major = found.chance > rough / 300
    for rounds in (2, 3) if major else (1,):
        runs = trainer.refine(rounds * trainer.round * 3**attempt + 100 * (len(found.modes) - 1))
        if effective(runs.terms) > 50 * len(found.modes):
            break
    found.modes = [mode for mode in found.modes if mode.chance >= 1e-4 * found.chance]
    total, left = np.max(
        [trainer.pool.added_variance(mode.tilt.theta) for mode in found.modes], axis=0
    )
    found.depth = trainer.depth(
        max(total / _POOL_VARIANCE, left / _RESIDUAL_VARIANCE) if major else total
    )
    if major and left * trainer.pool.depth / found.depth > 10 * _RESIDUAL_VARIANCE:
        found.bound(found.chance, "faint")
    return found


def _size(found: SymbolFailures) -> int:
    """The runs of a batch, which should repay its pool."""
    return min(max(2 * found.depth, 100), 2_000)


def _batch(frozen: bytes, found: SymbolFailures, attempt: int, index: int) -> Array:
    """Each run's weighted loss."""
    built = sampler_for(frozen)
    seed = derive_seed(built.problem.seed, "estimate", found.sent, attempt, index)
    pool = Pool(built.traffic, found.sent, found.depth, seed)
    size, chances = _size(found), np.array([w.chance for w in found.modes])
    tilts, counts = [built.untilted(pool)], [int(_PLAIN * size)]
    for mode, count in zip(found.modes, allotted(chances, size - counts[0]), strict=True):
        beside = [int(_MILD * count), int(_STRONG * count)]
        tilts += [mode.tilt, mode.tilt.scaled(0.5), mode.tilt.scaled(1.25)]
        counts += [count - sum(beside), *beside]
    return built.run(pool, tilts, counts, derive_seed(seed, "runs"), final=True).terms
