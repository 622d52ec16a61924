"""The likeliest sequence of symbols, by Viterbi's algorithm on the channel's exact means.

A state holds the last few symbols. Each state's best path also carries its own earlier ones, whose
interference it expects, and symbols earlier still count as the alphabet's mean. So no part of the
channel's memory is left out. Samples are taken as independent Poisson counts, or as normal where
molecules that desorb can make them negative.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.config import Config
from chemrx.detection.base import Counts, Scene
from chemrx.detection.counting.expectation import block_edges, expected
from chemrx.detection.counting.linear import Counting
from chemrx.detection.counting.observer import seen_in
from chemrx.engines import Trace
from chemrx.errors import Finding
from chemrx.signals import Array
from chemrx.support.compiling import inlined, jit

# Symbols that a path carries, which is also how long a decision is put off.
_DEPTH = 48
_STATES, _LONGEST_DELAY = 16, 200


class Viterbi(Counting):
    """For a single symbol, that is the likeliest one."""

    label, colour = "Sequence (Viterbi)", 6
    _seen: int
    _costs: Array
    _paths: NDArray[np.int8]

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        length, memory = self.observer.length, self.observer.settings.memory
        edges = block_edges(length or 1, _LONGEST_DELAY + _DEPTH + 1)
        parts = [expected(self.observer, float(time), edges) for time in scene.times]
        # By time, symbol, direction, block and sample, with the kinds' samples side by side.
        own, others = (
            np.array(part).reshape(*np.shape(part)[:-2], -1) for part in zip(*parts, strict=True)
        )
        self._signed = bool(own[:, :, 1].any() or others[:, 1].any())
        self._lone = (own + others[:, None])[:, :, :, 0].copy()
        if not length:
            return
        own, others, sizes = own[0], others[0], np.diff(edges)[:, None]
        # In a slow channel, a symbol may show only some periods later.
        telling = own.var(axis=0).sum(axis=(0, 2))[sizes[:, 0] == 1].cumsum()
        self._delay = min(int(np.argmax(telling >= 0.01 * telling[-1])), _LONGEST_DELAY)
        carried = slice(self._delay, self._delay + _DEPTH)
        self._taps = np.zeros((_DEPTH, len(own), 2, own.shape[-1]))
        self._taps[: own[:, :, carried].shape[2]] = own[:, :, carried].transpose(2, 0, 1, 3)
        rest = own.mean(axis=0)
        rest[:, carried] = 0
        self._places = (edges[:-1] + edges[1:] - 1) / 2
        self._levels = others + (rest * sizes).cumsum(axis=1) - rest * (sizes - 1) / 2
        self._states = self.symbols ** (
            int(math.log(_STATES + 0.5, self.symbols)) if memory is None else memory
        )
        self._begin()

    @classmethod
    def refusals(cls, config: Config) -> Iterator[Finding]:
        if (
            states := config.symbols.count ** (config.detection.memory or 0)
        ) > limits.TRELLIS_STATES:
            problem = f"detection.memory: {states:,} states are past the limit of "
            yield Finding(f"{problem}{limits.TRELLIS_STATES:,}.", "Lower it.")

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        seen = seen_in(traces)
        seen = np.ascontiguousarray(seen.reshape(*seen.shape[:2], -1))
        if not self.observer.length:
            return np.asarray(_likeliest(seen, self._lone, self._signed))
        first, self._seen = self._seen, self._seen + len(seen)
        places = np.arange(max(first, self._delay), max(self._seen, self._delay))
        flat = self._levels.transpose(0, 2, 1).reshape(-1, self._places.size)
        levels = np.array([np.interp(places, self._places, row) for row in flat]).T
        known = (levels.reshape(-1, *self._taps.shape[2:]).copy(), self._taps, self._signed)
        taken = max(first - self._delay, 0)
        decided = _extend(
            seen[len(seen) - places.size :, 0], *known, self._costs, self._paths, taken
        )
        return np.asarray(decided[max(_DEPTH - 1 - taken, 0) :, None])

    def rest(self) -> Counts:
        taken = max(self._seen - self._delay, 0)
        held = self._paths[self._costs.argmin(), : min(taken, _DEPTH - 1)][::-1]
        # The last symbols of a slow channel have not arrived when the stream ends.
        decided = np.append(held, np.zeros(self._seen - taken)).astype(np.int64)
        self._begin()
        return decided[:, None]

    def _begin(self) -> None:
        self._seen, self._costs = 0, np.append(0.0, np.full(self._states - 1, np.inf))
        self._paths = np.zeros((self._states, _DEPTH), dtype=np.int8)


@inlined
def _cost(seen: float, gains: float, losses: float, signed: bool) -> float:
    """Minus the log-likelihood of one sample, less what all hypotheses share."""
    if signed:
        variance = gains + losses + 0.1
        return ((seen - gains + losses) ** 2 / variance + math.log(variance)) / 2
    return gains - (seen * math.log(gains + 1e-12) if seen else 0.0)


@jit
def _likeliest(seen: Array, flows: Array, signed: bool) -> Counts:
    decided, costs = np.empty(seen.shape[:2], dtype=np.int64), np.empty(flows.shape[1])
    for run, time in np.ndindex(decided.shape):
        costs[:] = 0
        for symbol, sample in np.ndindex(costs.size, seen.shape[2]):
            gains, losses = flows[time, symbol, 0, sample], flows[time, symbol, 1, sample]
            costs[symbol] += _cost(seen[run, time, sample], gains, losses, signed)
        decided[run, time] = costs.argmin()
    return decided


@jit
def _extend(
    seen: Array,
    levels: Array,
    taps: Array,
    signed: bool,
    costs: Array,
    paths: NDArray[np.int8],
    taken: int,
) -> Counts:
    """Add some periods to each state's path, newest first. Gives the best path's oldest symbols."""
    states, (depth, symbols, _, samples) = costs.size, taps.shape
    decided, best, totals = np.empty(len(seen), np.int64), np.empty(states), np.empty(symbols)
    parents, following = np.zeros(states, np.int64), np.empty_like(paths)
    for period in range(len(seen)):
        best[:] = np.inf
        for state in range(states):
            totals[:] = costs[state]
            for sample in range(samples):
                gains, losses = levels[period, 0, sample], levels[period, 1, sample]
                for lag in range(1, min(depth, taken + period + 1)):
                    gains += taps[lag, paths[state, lag - 1], 0, sample]
                    losses += taps[lag, paths[state, lag - 1], 1, sample]
                for symbol in range(symbols):
                    own = (gains + taps[0, symbol, 0, sample], losses + taps[0, symbol, 1, sample])
                    totals[symbol] += _cost(seen[period, sample], own[0], own[1], signed)
            for symbol in range(symbols):
                branch = state * symbols + symbol
                if totals[symbol] < best[branch % states]:
                    best[branch % states], parents[branch % states] = totals[symbol], branch
        winner = best.argmin()
        for state in range(states):
            costs[state], following[state, 0] = best[state] - best[winner], parents[state] % symbols
            for lag in range(1, depth):
                following[state, lag] = paths[parents[state] // symbols, lag - 1]
        for state, lag in np.ndindex(states, depth):
            paths[state, lag] = following[state, lag]
        decided[period] = paths[winner, depth - 1]
    return decided
