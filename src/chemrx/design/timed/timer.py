"""Choose the timer of a circuit that is told when each symbol starts."""

import math
from collections.abc import Sequence

from chemrx.design.timed.bench import GOOD_ENOUGH, READINGS, Bench, Candidate
from chemrx.errors import log

_STAGES = (2, 4, 8, 16, 32, 64)
# The mean time through the chain, as multiples of `Bench.telling`.
_SPANS = (2.0, 1.4, 1.0, 0.7, 0.5, 0.3)
# Above this risk, a change of the span may make no difference that a local search could follow.
_POOR = math.log(0.05)
_CLOSE = math.log(1e-3)
_ABOUT_AS_GOOD = math.log(2)


def simplest(candidates: Sequence[Candidate]) -> Candidate:
    """Of those about as good as the best: one that reads the receptors, with the fewest stages."""
    bar = max(min(each.risk for each in candidates) + _ABOUT_AS_GOOD, GOOD_ENOUGH)
    good = (each for each in candidates if each.risk <= bar)
    return min(good, key=lambda each: (READINGS.index(each.sensor), each.stages, each.risk))


def best_timer(bench: Bench) -> Candidate:
    """Double the stages while that helps, and for each number find the best pace."""
    longest = bench.until * (0.9 * (1 - bench.config.stream.jitter) if bench.clock else 1.5)
    spans = sorted({min(share * bench.telling, longest) for share in _SPANS})
    found: list[Candidate] = []
    near, history = set(range(len(spans))), []
    for stages in _STAGES:
        tried: dict[int, list[Candidate]] = {}
        while near:
            tried |= {i: bench.tried(stages, _values(bench, stages / spans[i])) for i in near}
            bests = {min((tried[i][s].risk, i) for i in tried)[1] for s in range(len(READINGS))}
            around = {i + step for i in bests for step in (-1, 0, 1) if 0 <= i + step < len(spans)}
            near = around - tried.keys()
        own = [each for pair in tried.values() for each in pair]
        found += own
        history.append(min(each.risk for each in own))
        chosen = simplest(found)
        log.info("Tried a timer of %d stages: a risk of %.2g.", stages, math.exp(history[-1]))
        # Once `S` will do, receptors that come close get one more doubling to do as well.
        behind = min(each.risk for each in own if each.sensor == READINGS[0]) > _CLOSE
        settled = min(history if behind else history[:-1], default=0) <= GOOD_ENOUGH
        stalled = len(history) > 2 and history[-3] - _ABOUT_AS_GOOD < history[-1] < _POOR
        if settled or stalled or (chosen.risk <= GOOD_ENOUGH and chosen.sensor == READINGS[0]):
            break
        near = set(range(len(spans))) if history[-1] > _POOR else bests
    return chosen


def _values(bench: Bench, step: float) -> dict[str, float]:
    if not bench.clock:
        return {"k_step": step}
    share, fast = bench.config.stream.reset_share, 200 / bench.telling
    shortest = bench.until * (1 - bench.config.stream.jitter) * min(share, 1 - share)
    return {"k_step": step, "k_start": max(fast, 10 / shortest), "k_pass": fast}
