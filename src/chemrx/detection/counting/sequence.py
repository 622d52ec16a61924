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
from chemrx.detection.base import Counts, Detector, Scene
from chemrx.detection.counting.expectation import block_edges, expected
from chemrx.detection.counting.linear import Counting
from chemrx.detection.counting.observer import seen_in
from chemrx.engines import Trace
from chemrx.errors import Finding
from chemrx.signals import Array
from chemrx.support.compiling import inlined, jit

# Symbols that a path carries, which is also how long a decision is put off.
_DEPTH = 48
_STATES, _LONGEST_DELAY, _LOOKAHEAD = 16, 200, 8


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
        told = int(np.argmax(telling >= 0.999 * telling[-1]))
        self.lookahead = self._delay + min(told - self._delay + 2, _LOOKAHEAD)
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
            return np.asarray(_costs(seen, self._lone, self._signed).argmin(axis=2))
        first, self._seen = self._seen, self._seen + len(seen)
        places = np.arange(max(first, self._delay), max(self._seen, self._delay))
        flat = self._levels.transpose(0, 2, 1).reshape(-1, self._places.size)
        levels = np.array([np.interp(places, self._places, row) for row in flat]).T
        known = (levels.reshape(-1, *self._taps.shape[2:]).copy(), self._taps, self._signed)
        taken = max(first - self._delay, 0)
        decided, _ = _extend(
            seen[len(seen) - places.size :, 0], *known, self._costs, self._paths, taken
        )
        return np.asarray(decided[max(_DEPTH - 1 - taken, 0) :, None])

    def leads(self, traces: Sequence[Trace]) -> Array:
        seen = seen_in(traces)
        seen = np.ascontiguousarray(seen.reshape(*seen.shape[:2], -1))
        return -np.asarray(_costs(seen, self._lone, self._signed))

    def only(self, index: int) -> Detector:
        single = super().only(index)
        vars(single)["_lone"] = self._lone[index : index + 1]
        return single

    def resumed(
        self, earlier: Counts, traces: Sequence[Trace], start: float
    ) -> tuple[Array, Counts]:
        seen = np.ascontiguousarray(seen_in(traces).reshape(len(traces), -1)[self._delay :])
        # Symbols older than those given count as the alphabet's mean.
        known, taps = earlier[::-1][: _DEPTH - 1], self._taps
        unknown = np.pad(taps.mean(axis=1), [(0, _DEPTH + len(seen)), (0, 0), (0, 0)])
        levels = self._levels[:, -1] + unknown[::-1].cumsum(axis=0)[::-1][known.size + 1 :]
        flows = levels[0] + taps[np.arange(1, known.size + 1), known].sum(axis=0) + taps[0]
        totals, best = _costs(seen[None, :1], flows[None], self._signed)[0, 0], []
        state = sum(int(k) * self.symbols ** (i + 1) for i, k in enumerate(known[:12]))
        for symbol in range(self.symbols):
            costs, paths = np.full(self._states, np.inf), np.zeros_like(self._paths)
            costs[(state + symbol) % self._states] = 0
            paths[:, : known.size + 1] = np.append(symbol, known)
            rest = (seen[1:], levels[1 : len(seen)].copy(), taps, self._signed)
            totals[symbol] += _extend(*rest, costs, paths, known.size + 1)[1]
            best.append(paths[costs.argmin(), : len(seen)][::-1].astype(np.int64))
        return -totals, best[totals.argmin()]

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
def _costs(seen: Array, flows: Array, signed: bool) -> Array:
    """By run, time and symbol."""
    costs = np.zeros((*seen.shape[:2], flows.shape[1]))
    for run, time, symbol in np.ndindex(costs.shape):
        for sample in range(seen.shape[2]):
            gains, losses = flows[time, symbol, 0, sample], flows[time, symbol, 1, sample]
            costs[run, time, symbol] += _cost(seen[run, time, sample], gains, losses, signed)
    return costs


@jit
def _extend(
    seen: Array,
    levels: Array,
    taps: Array,
    signed: bool,
    costs: Array,
    paths: NDArray[np.int8],
    taken: int,
) -> tuple[Counts, float]:
    """Add some periods to each state's path, newest first.

    Gives the best path's oldest symbols, and what has been taken off all the costs.
    """
    states, (depth, symbols, _, samples) = costs.size, taps.shape
    decided, best, totals = np.empty(len(seen), np.int64), np.empty(states), np.empty(symbols)
    parents, following, spent = np.zeros(states, np.int64), np.empty_like(paths), 0.0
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
        spent += best[winner]
        for state in range(states):
            costs[state], following[state, 0] = best[state] - best[winner], parents[state] % symbols
            for lag in range(1, depth):
                following[state, lag] = paths[parents[state] // symbols, lag - 1]
        for state, lag in np.ndindex(states, depth):
            paths[state, lag] = following[state, lag]
        decided[period] = paths[winner, depth - 1]
    return decided, spent
