"""Choose the edge finder and the timer of a circuit that has its own clock."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from chemrx.config import Config
from chemrx.design.timed.bench import GOOD_ENOUGH, Bench, Candidate
from chemrx.design.timed.timer import simplest
from chemrx.errors import Finding, log
from chemrx.signals import Array, Steps

# Stages of the timer, and the most trials with each.
_ROUNDS = ((12, 70), (32, 40))
_FEWEST_TRIALS, _FINALISTS = 5, 3
# `Level` counts about so many molecules at the weakest symbol's peak, if this share of the budget
# allows it.
_LEVEL, _UPKEEP = 120.0, 0.5
# A missed start is rare and gross, so the search asks more than a timer's does.
_GOOD_ENOUGH = math.log(1e-6)


class _Knobs(NamedTuple):
    """What the search varies. Levels are shares of the weakest peak, and times of its rise."""

    threshold: float
    adaptation: float
    hysteresis: float = 0.7
    smoothing: float = 0.4
    lag: float = 2.0
    starting: float = 0.1
    span: float = 0.5
    """The mean time through the timer, as a share of the shortest period."""


_LOWEST = _Knobs(0.02, 0.02, 0.2, 0.03, 0.2, 0.01, 0.1)
_HIGHEST = _Knobs(2.0, 3.0, 1.5, 5.0, 30.0, 3.0, 1.0)
_STARTS = [_Knobs(threshold, 0.1, 0.4, 0.7, span=0.7) for threshold in (0.8, 0.6)] + [
    _Knobs(threshold, adaptation, smoothing=smoothing, span=span)
    for threshold, adaptation in ((0.3, 0.1), (0.55, 0.1), (0.15, 0.6), (0.35, 0.6), (0.2, 1.1))
    for smoothing, span in ((0.4, 0.4), (0.4, 0.7), (0.15, 0.55))
]


class _Found(Exception):
    """A candidate is good enough."""


def edge_findings(config: Config, period: float) -> Iterator[Finding]:
    """Why the start of a symbol cannot be seen: the emission must rise there, after any symbol."""
    symbols, jitter = config.symbols, config.stream.jitter
    shortest, longest = period * (1 - jitter), period * (1 + jitter)
    openings, ends = symbols.openings(longest), []
    for changes in openings:
        rates = Steps.of(*zip(*changes, strict=True))
        last = float(rates.at(shortest * (1 - 1e-9)))
        ends.append(max([last, *(rate for time, rate in changes if time >= shortest)]))
    for symbol, changes in enumerate(openings):
        opening, before = changes[0][1], int(np.argmax(ends))
        if (symbols.molecules and symbols.molecules[symbol]) or opening > ends[before]:
            continue
        problem = f"stream.clock: own has no edge to find, since symbol {symbol} "
        if opening <= symbols.basal_rate:
            problem += "sends nothing of its own at its start."
            mend = "Begin every symbol with some molecules"
        else:
            problem += (
                f"starts at {opening:g} molecules a second, and symbol {before} may still send "
                f"{ends[before]:g} when its period ends, which can be after {shortest:g} s."
            )
            mend = "Leave a pause, by shorter symbols or a longer period"
        yield Finding(problem, f"{mend}, or set stream.clock: supplied.")
        return


def best_clock(bench: Bench) -> Candidate:
    """A simplex search from the best of some usual settings, with more stages if need be."""
    scales, bounds = _Scales(bench), np.log([_LOWEST, _HIGHEST]).T
    found: list[tuple[Candidate, Array]] = []

    def best() -> tuple[Candidate, Array]:
        return min(found, key=lambda entry: entry[0].risk)

    def trial(point: Array, stages: int) -> float:
        values = scales.values(_Knobs(*np.exp(point).tolist()), stages)
        own = min(bench.tried(stages, values), key=lambda each: each.risk)
        found.append((own, point.copy()))
        if len(found) % 10 == 1:
            log.info("Clock %d: the least risk is %.2g.", len(found), math.exp(best()[0].risk))
        if len(found) >= _FEWEST_TRIALS and best()[0].risk <= _GOOD_ENOUGH:
            raise _Found
        return own.risk

    with suppress(_Found):
        for start in _STARTS:
            trial(np.log(start), _ROUNDS[0][0])
        for stages, trials in _ROUNDS:
            point = best()[1]
            steps = np.where(point + 0.5 < bounds[:, 1], 0.5, -0.5)
            simplex = np.vstack([point, point + np.diag(steps)])
            options = {"initial_simplex": simplex, "maxfev": trials, "xatol": 0.05, "fatol": 0.1}
            minimize(trial, point, (stages,), "Nelder-Mead", bounds=bounds, options=options)
            if best()[0].risk <= GOOD_ENOUGH:
                break
    # The best of many was partly lucky, and a short stream may hide a start that is seldom missed.
    confirmed: list[Candidate] = []
    for own, _ in sorted(found, key=lambda entry: entry[0].risk)[:_FINALISTS]:
        confirmed += bench.tried(own.stages, own.values, final=True)
        if min(each.risk for each in confirmed) <= max(GOOD_ENOUGH, own.risk + 1):
            break
    return simplest(confirmed)


class _Scales:
    """Turns the knobs into the circuit's constants, by the sizes of the link's signal."""

    def __init__(self, bench: Bench) -> None:
        self._bench, (times, means) = bench, bench.responses
        self._shortest = bench.until * (1 - bench.config.stream.jitter)
        # A symbol's first rise is the one to find, however high it goes later.
        weakest = means.max(axis=1).min()
        rise = max(times[np.argmax(mean >= 0.6 * weakest)] for mean in means)
        # After a sudden rise, it is better to wait for more molecules while the signal lasts.
        lasting = min(np.diff(times, prepend=0) @ (mean >= 0.3 * weakest) for mean in means)
        self._rise = float(max(rise, min(lasting / 2, bench.until / 15)))
        self._peak = self._exposure = 1.0
        stages = _ROUNDS[0][0]
        records = bench.recorded(stages, self.values(_Knobs(1e9, 1.0), stages) | {"k_sense": 0})
        smooth = np.ones(8) / 8
        peaks = [np.convolve(mean, smooth, "valid").max() for mean in records.signal]
        self._peak, self._exposure = max(min(peaks), 1e-9), max(records.exposure, 1e-9)

    def values(self, knobs: _Knobs, stages: int) -> dict[str, float]:
        bench = self._bench
        fade, lag, start = (
            1 / (self._rise * time) for time in (knobs.smoothing, knobs.lag, knobs.starting)
        )
        gain = min(_LEVEL / self._peak, _UPKEEP * bench.budget / self._exposure / (fade + lag))
        values = {"k_step": stages / (knobs.span * self._shortest)}
        values |= {"k_start": start, "k_pass": 10 / self._rise, "k_fade": fade, "k_lag": lag}
        values |= {"k_sense": gain * fade, "K_edge": gain * self._peak * knobs.threshold}
        values |= {"adaptation": knobs.adaptation, "hysteresis": knobs.hysteresis}
        return values | ({"k_turnover": 1 / self._rise} if bench.keeps else {})
