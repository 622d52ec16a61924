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
from chemrx.detection.counting.observer import TAIL, seen_in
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
    told_gain = True
    _window: int
    _gains: Array

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        length, lag = self.observer.length, self.observer.lag
        edges = block_edges((length or 1) + TAIL * bool(length), _LONGEST_DELAY + _DEPTH + 1)
        edges = np.append(np.arange(-lag, 0), edges)
        parts = [expected(self.observer, float(time), edges) for time in scene.times]
        # By time, symbol, direction, block and sample, with the kinds' samples side by side.
        own, others = (
            np.array(part).reshape(*np.shape(part)[:-2], -1) for part in zip(*parts, strict=True)
        )
        self._signed = bool(own[:, :, 1].any() or others[:, 1].any())
        self._lone = (own + others[:, None])[:, :, :, lag].copy()
        if not length:
            return
        own, others, sizes = own[0], others[0], np.diff(edges)[:, None]
        # A symbol first shows some windows after its own in a slow channel, or before in a late
        # one.
        telling = own.var(axis=0).sum(axis=(0, 2))[sizes[:, 0] == 1].cumsum()
        shown = min(int(np.argmax(telling >= 0.01 * telling[-1])), lag + _LONGEST_DELAY)
        told = int(np.argmax(telling >= 0.999 * telling[-1]))
        self._first, self.lookback = shown - lag, max(lag - shown, 0)
        self.lookahead = max(self._first + min(told - shown + 2, _LOOKAHEAD), 1)
        carried = own[:, :, shown : shown + _DEPTH].transpose(2, 0, 1, 3)
        taps = np.pad(carried, [(0, _DEPTH - len(carried)), (0, 0), (0, 0), (0, 0)])
        states = self.symbols ** trellis_memory(self.symbols, self.observer.settings.memory)
        self._trellis = Trellis(taps, self._signed, states, self.log_priors)
        rest = np.tensordot(self.priors, own, 1)
        rest[:, shown : shown + _DEPTH] = 0
        self._places = (edges[:-1] + edges[1:] - 1) / 2
        self._levels = others + (rest * sizes).cumsum(axis=1) - rest * (sizes - 1) / 2
        self.rest()

    @classmethod
    def refusals(cls, config: Config) -> Iterator[Finding]:
        if (
            states := config.symbols.count ** (config.detection.memory or 0)
        ) > limits.TRELLIS_STATES:
            problem = f"detection.memory: {states:,} states are past the limit of "
            yield Finding(f"{problem}{limits.TRELLIS_STATES:,}.", "Lower it.")

    def tell(self, gains: Array) -> None:
        self._gains = np.append(self._gains, gains)

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        if not self.observer.length:
            return np.asarray(self.leads(traces).argmax(axis=2))
        seen = seen_in(traces).reshape(len(traces), self._trellis.taps.shape[-1])
        places = np.arange(self._window, self._window + len(seen))
        self._window, places = self._window + len(seen), places[places >= self._first]
        flat = self._levels.transpose(0, 2, 1).reshape(-1, self._places.size)
        levels = np.array([np.interp(places, self._places, row) for row in flat]).T
        untold = np.ones(max(places.size - self._gains.size, 0))
        gains, self._gains = np.split(np.append(self._gains, untold), [places.size])
        levels = levels.reshape(-1, *self._trellis.taps.shape[2:])
        return self._trellis.extend(seen[len(seen) - places.size :], levels, gains)[:, None]

    def leads(self, traces: Sequence[Trace]) -> Array:
        seen = seen_in(traces)
        seen = np.ascontiguousarray(seen.reshape(*seen.shape[:2], -1))
        return self.log_priors - np.asarray(_costs(seen, self._lone, self._signed))

    def only(self, index: int) -> Detector:
        single = super().only(index)
        vars(single)["_lone"] = self._lone[index : index + 1]
        return single

    def resumed(
        self, earlier: Counts, traces: Sequence[Trace], start: float
    ) -> tuple[Array, Counts]:
        seen = seen_in(traces).reshape(len(traces), -1)[max(self._first, 0) :]
        # Symbols older than those given count as the alphabet's mean.
        known, trellis = earlier[::-1][: _DEPTH - 1], self._trellis
        unknown = np.tensordot(self.priors, trellis.taps, (0, 1))
        unknown = np.pad(unknown, [(0, _DEPTH + len(seen)), (0, 0), (0, 0)])
        levels = self._levels[:, -1] + unknown[::-1].cumsum(axis=0)[::-1][known.size + 1 :]
        left = trellis.taps[np.arange(1, known.size + 1), known].sum(axis=0)
        flows = (levels[0] + left + trellis.taps[0])[None]
        totals, best = _costs(seen[None, :1].copy(), flows, self._signed)[0, 0], []
        for symbol in range(self.symbols):
            trellis.begin(np.append(symbol, known))
            trellis.extend(seen[1:], levels[1 : len(seen)], np.ones(len(seen) - 1))
            totals[symbol] += trellis.spent - trellis.log_priors[symbol]
            best.append(trellis.newest(len(seen)))
        return -totals, best[totals.argmin()]

    def rest(self) -> Counts:
        held = self._trellis.newest(_DEPTH - 1)
        self._trellis.begin()
        self._window, self._gains = -self.lookback, np.empty(0)
        return held[:, None]


def trellis_memory(symbols: int, given: int | None) -> int:
    """The earlier symbols in each state: those `given`, or as many as make at most 16 states."""
    return int(math.log(_STATES + 0.5, symbols)) if given is None else given


class Trellis:
    """Each state's best path, over samples whose means are sums of the symbols' `taps`.

    The taps are by lag, symbol, direction and sample: what a symbol adds, and what it takes away.
    If they are `signed`, a sample is normal, and the sum of both is its variance.
    """

    def __init__(self, taps: Array, signed: bool, states: int, log_priors: Array) -> None:
        self.taps, self.log_priors = np.ascontiguousarray(taps), log_priors
        self._signed, self._states = signed, states
        self.begin()

    def begin(self, known: Counts | None = None) -> None:
        """Start a stream, after any symbols that are `known`, the newest first."""
        (depth, symbols), known = self.taps.shape[:2], np.empty(0, int) if known is None else known
        self._costs = np.full(self._states, np.inf)
        state = sum(int(k) * symbols**i for i, k in enumerate(known[:12]))
        self._costs[state % self._states] = 0
        self._paths = np.zeros((self._states, depth), dtype=np.int8)
        self._paths[:, : min(known.size, depth)] = known[:depth]
        self._gains, self._taken = np.ones(depth - 1), known.size
        self.spent = 0.0
        """The cost of the best path."""

    def extend(self, seen: Array, levels: Array, gains: Array) -> Counts:
        """Add some periods, with what else is expected in each, and their symbols' gains.

        Gives the symbols that are now as old as the taps are long.
        """
        depth, gains = len(self.taps), np.append(self._gains, gains)
        samples = (np.ascontiguousarray(seen, float), np.ascontiguousarray(levels), gains)
        known = (self.taps, self._signed, self.log_priors, self._costs, self._paths, self._taken)
        decided, spent = _extend(*samples, *known)
        unripe, self._gains = max(depth - 1 - self._taken, 0), gains[gains.size - depth + 1 :]
        self._taken, self.spent = self._taken + len(seen), self.spent + spent
        return np.asarray(decided[unripe:])

    def newest(self, count: int) -> Counts:
        """At most so many of the best path's last symbols, in the order sent."""
        return self._paths[self._costs.argmin(), : min(count, self._taken)][::-1].astype(np.int64)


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
    factors: Array,
    taps: Array,
    signed: bool,
    log_priors: Array,
    costs: Array,
    paths: NDArray[np.int8],
    taken: int,
) -> tuple[Counts, float]:
    """Add some periods to each state's path, newest first. `factors` are the symbols' gains.

    Gives the best path's oldest symbols, and what has been taken off all the costs.
    """
    states, (depth, symbols, _, samples) = costs.size, taps.shape
    decided, best, totals = np.empty(len(seen), np.int64), np.empty(states), np.empty(symbols)
    parents, following, spent = np.zeros(states, np.int64), np.empty_like(paths), 0.0
    for period in range(len(seen)):
        best[:], now = np.inf, period + depth - 1
        for state in range(states):
            for symbol in range(symbols):
                totals[symbol] = costs[state] - log_priors[symbol]
            for sample in range(samples):
                gains, losses = levels[period, 0, sample], levels[period, 1, sample]
                for lag in range(1, min(depth, taken + period + 1)):
                    gains += factors[now - lag] * taps[lag, paths[state, lag - 1], 0, sample]
                    losses += factors[now - lag] * taps[lag, paths[state, lag - 1], 1, sample]
                for symbol in range(symbols):
                    added = gains + factors[now] * taps[0, symbol, 0, sample]
                    removed = losses + factors[now] * taps[0, symbol, 1, sample]
                    totals[symbol] += _cost(seen[period, sample], added, removed, signed)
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
