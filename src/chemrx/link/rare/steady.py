"""A stream's steady error rate. A circuit's window grows until that no longer changes the rate."""

import math
from dataclasses import replace

import numpy as np

from chemrx.detection.detectors import DETECTORS
from chemrx.link.rare.estimation import Report, estimate
from chemrx.link.rare.pool import Pool
from chemrx.link.rare.sampler import TiltedSampler
from chemrx.link.rare.targets import Target
from chemrx.link.rare.traffic import MOST_LAGS
from chemrx.link.rare.verdict import RareEstimate
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# Periods before the one that is judged: those that are tried, and the number that stands for all.
_WINDOWS, _LONG = (1, 2, 4, 8, 16), 24
_PLAIN_RUNS, _POOL_DEPTH, _ERRORS = 60, 20, 5.0
# Above this rate, one burst of errors often runs into the next.
_SEPARATE = 0.01
_COUNT = "Count its errors with chemrx stream"


def steady_estimate(target: Target, threads: int, report: Report) -> RareEstimate:
    """The error rate of a stream that has gone on for ever."""
    if target.lasting > MOST_LAGS:
        return _unknown(0, f"more than {MOST_LAGS} earlier symbols matter one by one. {_COUNT}")
    problem = target.problem()
    if DETECTORS[target.detector].counts:
        found = estimate(problem, threads, report)
    else:
        found = _settled(target, threads, report)
    if problem.detector.lookahead and found.rate > _SEPARATE:
        return _unknown(found.runs, f"its bursts of errors are too common to be apart. {_COUNT}")
    return found


def _settled(target: Target, threads: int, report: Report) -> RareEstimate:
    """The estimate of the first window that agrees with one half as long."""
    steady, last = _plain_margins(target, _LONG), None
    runs = steady.size
    for before in _WINDOWS:
        if last is None:
            runs += steady.size
            if before > _LONG // 4 or not _alike(_plain_margins(target, before), steady):
                continue
        found = estimate(target.problem(before), threads, report)
        runs += found.runs
        if last and not _differ(last, found):
            return replace(found, runs=runs)
        last = found
    problem = "the circuit does not forget earlier symbols, so it may have no steady rate"
    return _unknown(runs, f"{problem}. {_COUNT}")


def _unknown(runs: int, note: str) -> RareEstimate:
    return RareEstimate(runs, math.nan, 0.0, 1.0, 0.0, "none", 1.0, note)


def _differ(first: RareEstimate, second: RareEstimate) -> bool:
    return first.high < second.low or second.high < first.low


def _plain_margins(target: Target, before: int) -> Array:
    """The margins of plain runs, by symbol and run."""
    sampler, margins = TiltedSampler(target.problem(before)), []
    for sent in range(len(target.link.emissions)):
        pool = Pool(
            sampler.traffic,
            sent,
            _POOL_DEPTH,
            seed := derive_seed(sampler.problem.seed, "plain", sent),
        )
        margins.append(sampler.run(pool, [sampler.untilted(pool)], [_PLAIN_RUNS], seed).margin)
    return np.array(margins)


def _alike(first: Array, second: Array) -> bool:
    """Whether margins agree in mean and in spread, as far as so few runs can tell."""
    spreads = np.array([first.std(axis=1), second.std(axis=1)]) + 0.3
    error = np.hypot(*spreads) * math.sqrt(1 / _PLAIN_RUNS + 1 / _POOL_DEPTH)
    near = np.abs(first.mean(axis=1) - second.mean(axis=1)) < _ERRORS * error
    return bool(near.all() and np.log(spreads[1] / spreads[0]).mean() < 0.45)
