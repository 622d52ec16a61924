"""Choose the edge finder and the timer of a circuit that has its own clock."""

import itertools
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
_ROUNDS = ((12, 110), (32, 70))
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
    span: float = 1.0
    """The mean time through the timer, as a share of `Bench.telling`."""


_LOWEST = _Knobs(0.02, 0.02, 0.2, 0.03, 0.2, 0.01, 0.2)
_HIGHEST = _Knobs(2.0, 3.0, 1.5, 5.0, 30.0, 3.0, 30.0)
_STARTS = ((0.25, 0.1), (0.45, 0.1), (0.65, 0.1), (0.15, 0.6), (0.35, 0.6), (0.1, 1.1), (0.25, 1.1))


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
    scales, found = _Scales(bench), []
    bounds = np.log([_LOWEST, _HIGHEST]).T

    def trial(point: Array, stages: int) -> float:
        pair = bench.tried(stages, scales.values(_Knobs(*np.exp(point).tolist()), stages))
        found.extend((each, point.copy()) for each in pair)
        if len(found) % 40 == 0:
            least = math.exp(min(each.risk for each, _ in found))
            log.info("Tried %d clocks: a risk of %.2g.", len(found) // len(pair), least)
        if len(found) > len(pair) * len(_STARTS) and pair[0].risk <= _GOOD_ENOUGH:
            raise _Found
        return min(each.risk for each in pair)

    with suppress(_Found):
        for start, smoothing in itertools.product(_STARTS, (0.4, 0.15)):
            trial(np.log(_Knobs(*start, smoothing=smoothing)), _ROUNDS[0][0])
        for stages, trials in _ROUNDS:
            point = min(found, key=lambda entry: entry[0].risk)[1]
            steps = np.where(point + 0.4 < bounds[:, 1], 0.4, -0.4)
            simplex = np.vstack([point, point + np.diag(steps)])
            options = {"initial_simplex": simplex, "maxfev": trials, "xatol": 0.03, "fatol": 1.0}
            minimize(trial, point, (stages,), "Nelder-Mead", bounds=bounds, options=options)
            if min(each.risk for each, _ in found) <= GOOD_ENOUGH:
                break
    return simplest([each for each, _ in found])


class _Scales:
    """Turns the knobs into the circuit's constants, by the sizes of the link's signal."""

    def __init__(self, bench: Bench) -> None:
        self._bench, (times, means) = bench, bench.responses
        # A symbol's first rise is the one to find, however high it goes later.
        weakest = means.max(axis=1).min()
        self._rise = float(max(times[np.argmax(mean >= 0.6 * weakest)] for mean in means))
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
        values = {"k_step": stages / min(knobs.span * bench.telling, bench.until)}
        values |= {"k_start": start, "k_pass": 10 / self._rise, "k_fade": fade, "k_lag": lag}
        values |= {"k_sense": gain * fade, "K_edge": gain * self._peak * knobs.threshold}
        values |= {"adaptation": knobs.adaptation, "hysteresis": knobs.hysteresis}
        return values | ({"k_turnover": 1 / self._rise} if bench.keeps else {})
