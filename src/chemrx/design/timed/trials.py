"""Training runs, and what each possible tap would make in them."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from chemrx.channel import emission
from chemrx.channel.emissions import delayed
from chemrx.channel.jitter import slots
from chemrx.channel.timing import pulses
from chemrx.circuit.contract import ACTIVE, INPUT, is_coupled
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.timed import SENSORS, Timed
from chemrx.config import Config
from chemrx.design.spread import Turns
from chemrx.engines import Engine, make_engine
from chemrx.errors import without_warnings
from chemrx.sbml import Model
from chemrx.signals import Array, Reservoir, Steps
from chemrx.support.seeds import derive_seed

_BINS = 512
# The first symbols of a stream meet an emptier medium than all the others will.
_WARM_UP = 20

Frame = tuple[Array, Steps | Reservoir, Array | None]
"""One symbol's time: the edges of its bins, the input, and its mean in each bin if known."""


@dataclass(frozen=True, eq=False)
class Records:
    """By run, sensor and window: the molecules from a tap of weight 1."""

    sent: NDArray[np.int64]
    made: Array
    kept: Array
    """Those left at the decision, which in a stream includes any that earlier symbols made."""
    signal: Array
    """By symbol and bin: the mean of `S`."""
    exposures: Array
    """By symbol: the mean integral of `S` over a run."""

    @property
    def exposure(self) -> float:
        """Their mean."""
        return float(self.exposures.mean())

    def reading(self, sensor: str) -> tuple[Array, Array]:
        """`made` and `kept` by run and tap: first the taps on one sensor, and then the biases."""
        rows = [list(SENSORS).index(name) for name in (sensor, None)]
        made, kept = (part[:, rows].reshape(self.sent.size, -1) for part in (self.made, self.kept))
        return made, kept


def probe(model: Model, timed: Timed) -> Engine:
    """An engine for `Trials.record`, given a circuit that has no taps yet."""
    observed = (ACTIVE, INPUT, *timed.windows, *([timed.start] if timed.clock else []))
    with without_warnings():
        return make_engine(model, input=INPUT, observe=observed)


@dataclass(frozen=True, eq=False)
class Trials:
    """Single symbols that are decided at `until`, or else one stream of that period."""

    config: Config
    until: float
    stream: bool
    runs: int
    """Of each symbol."""
    focus: float
    """Bins are about even up to this time, and grow after it."""
    rough: bool
    """Whether to keep the paths, as their mean in each bin, so that trying a circuit is quick."""

    @cached_property
    def _seed(self) -> int:
        return derive_seed(self.config.seed, "timed tuning", int(self.rough))

    @cached_property
    def _sent(self) -> NDArray[np.int64]:
        sent = np.tile(np.arange(self.config.symbols.count), self.runs)
        sent = np.random.default_rng(self._seed).permutation(sent)
        return np.append(np.resize(sent[::-1], _WARM_UP * self.stream), sent)

    def _frames(self, coupled: bool) -> Iterator[Frame]:
        config, jitter = self.config, self.config.stream.jitter if self.stream else 0.0
        longest, symbols = self.until * (1 + jitter), config.symbols
        periods = self._sent.size * self.stream
        channel = Turns(config, longest * (periods or 1), periods)
        medium = channel.reservoir() if coupled else channel.paths()
        if self.stream:
            sent, spans = pulses(symbols, longest), slots(self.until, jitter, self._seed + 1)
        else:
            sent = tuple(emission(symbols, k) for k in range(symbols.count))
            spans = itertools.repeat((0.0, self.until))
        for run, (symbol, (start, end)) in enumerate(zip(self._sent, spans, strict=False)):
            if not start:
                medium.start(derive_seed(self._seed, "channel", run))
            signal = medium.advance(delayed(sent[symbol], start), end)
            stretch = np.linspace(0, math.log1p((end - start) / self.focus), _BINS + 1)
            edges = np.append(start + self.focus * np.expm1(stretch[:-1]), end)
            yield edges, signal, _bin_means(signal, edges) if isinstance(signal, Steps) else None

    @cached_property
    def _kept_frames(self) -> list[Frame]:
        frames = self._frames(coupled=False)
        return [(e, Steps(e[:-1], means), means) for e, _, means in frames if means is not None]

    def record(self, engine: Engine, timed: Timed, values: dict[str, float]) -> Records:
        """Simulate a `probe` with these values of its constants."""
        coupled, windows = is_coupled(engine.model), len(timed.windows)
        frames = self._kept_frames if self.rough and not coupled else self._frames(coupled)
        made, kept = np.zeros((2, self._sent.size, len(SENSORS), windows))
        signal, exposure = np.zeros((timed.symbols, _BINS)), np.zeros(timed.symbols)
        first = _WARM_UP * self.stream
        for run, (edges, path, means) in enumerate(frames):
            if not edges[0]:
                engine.start(derive_seed(self._seed, "circuit", run))
                for name, value in values.items():
                    engine.set(name, value)
            seen, widths = self._sampled(engine, timed, edges, path), np.diff(edges)
            level = seen[:, 1] if means is None else means
            sensed = np.stack([seen[:, 0] * widths, level * widths, widths])
            made[run] = kept[run] = sensed @ seen[:, 2 : 2 + windows]
            if timed.clock:
                clearing = values["k_reset"] * seen[:, -1] * widths
                later = np.cumsum(clearing[::-1])[::-1]
                kept[run] = (sensed * np.exp(clearing / 2 - later)) @ seen[:, 2 : 2 + windows]
                kept[run] += math.exp(-later[0]) * kept[run - 1] if run else 0
            if run >= first:
                signal[self._sent[run]] += level / self.runs
                exposure[self._sent[run]] += sensed[1].sum() / self.runs
        return Records(self._sent[first:], made[first:], kept[first:], signal, exposure)

    def _sampled(
        self, engine: Engine, timed: Timed, edges: Array, path: Steps | Reservoir
    ) -> Array:
        """The probe's species in the middle of each bin."""
        middles = (edges[:-1] + edges[1:]) / 2
        if timed.clock != "supplied":
            return engine.advance(np.append(middles, edges[-1]), path).amounts[:-1]
        fall, parts = edges[0] + self.config.stream.reset_share * (edges[-1] - edges[0]), []
        for high, times, end in ((1, middles < fall, fall), (0, middles >= fall, edges[-1])):
            engine.set(CLOCK, high)
            parts.append(engine.advance(np.append(middles[times], end), path).amounts[:-1])
        return np.concatenate(parts)


def _bin_means(signal: Steps, edges: Array) -> Array:
    times = np.append(signal.times, edges[-1])
    integral = np.append(0.0, np.cumsum(signal.values * np.diff(times)))
    return np.maximum(np.diff(np.interp(edges, times, integral)) / np.diff(edges), 0)
