"""What a counting detector sees: for each decision, some samples of each kind of molecule."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chemrx import limits
from chemrx.channel import Channel
from chemrx.channel.emissions import amplified, frequencies, train
from chemrx.channel.fading import Gains, training_length
from chemrx.channel.medium import Counter
from chemrx.channel.timing import periods_waited, symbol_blocks
from chemrx.config.detection import DetectionConfig
from chemrx.detection.base import Counts
from chemrx.engines import Trace
from chemrx.errors import ChemrxError
from chemrx.signals import Array, Steps
from chemrx.support.pace import paced
from chemrx.support.seeds import derive_seed

# In a medium's `work`: all the training, one block of a stream, and the overhead of a lone run.
_TRAINING, _BLOCK, _RUN = 1e8, 1e6, 6e3
_FEWEST_RUNS, _MOST_RUNS = 200, 20_000
TAIL = 8
"""The most windows after a stream's last that a detector may read."""


class Windows(NamedTuple):
    """Some consecutive windows of a stream, each with the symbol that is released during it."""

    symbols: Counts
    gains: Array
    """The factor on what each symbol sends, which is 0 once the message has ended."""
    seen: Array
    """By window, its one decision, kind and sample."""


class Samples(Sequence[Trace]):
    """Many runs' traces in one array, by run, time, kind and sample."""

    def __init__(self, seen: Array) -> None:
        self.seen = seen

    def __len__(self) -> int:
        return len(self.seen)

    def __getitem__(self, index: Any) -> Any:
        return Trace(self.seen[index], None)


def seen_in(traces: Sequence[Trace]) -> Array:
    """By run, time, kind and sample."""
    return traces.seen if isinstance(traces, Samples) else np.stack([t.amounts for t in traces])


@dataclass(frozen=True, eq=False)
class Observer:
    """A passive receiver shows `S` at each sample, and any other its change since the last."""

    channel: Channel
    emissions: tuple[Steps, ...]
    times: Array
    """The decisions of a single symbol, or a stream's period."""
    settings: DetectionConfig
    seed: int
    length: int = 0
    """The symbols of a stream, or 0 for single symbols."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @property
    def holds(self) -> bool:
        """Whether the samples are changes of `S`."""
        return self.channel.medium.holds

    @property
    def lag(self) -> int:
        """In a stream: how many windows after that of its release a symbol's own comes."""
        return periods_waited(self.channel, float(self.times[0])) if self.length else 0

    def run(self, symbol: int, seed: int) -> Array:
        """One symbol alone, by time, kind and sample."""
        (grid, places), seen, whole = self.grid, [], self.emissions[symbol]
        if (config := self.channel.config).fades:
            whole = amplified(whole, Gains(config.fading, derive_seed(seed, "fading")).take(1)[0])
        pairs = zip(self._lone, self.channel.routed(whole), strict=True)
        for kind, ((part, counter), sent) in enumerate(pairs):
            counter.start(derive_seed(seed, kind))
            # A surface may hold molecules of a steady interferer before the symbol starts.
            if filled := self.holds and part.begin < 0:
                counts = counter.advance([sent, *part.interference], np.append(0.0, grid))
            else:
                counts = counter.advance([sent, *part.interference], grid)
            counts = (counts if filled else np.append(0.0, counts))[places]
            seen.append(counts[:, 1:] - counts[:, :-1] if self.holds else counts[:, 1:])
        return np.stack(seen, axis=1)

    def stream(
        self, blocks: Iterable[Counts], seed: int, fading: int = 0, tail: int = 0
    ) -> Iterator[Windows]:
        """Symbols back to back, from the first one's release to `tail` windows past the last's own.

        `fading` is the seed of the gains.
        """
        period, samples, parts = float(self.times[0]), self.settings.samples, self.channel.parts
        for kind, (_, counter) in enumerate(self._even):
            counter.start(derive_seed(seed, kind))
        pulses = list(zip(*map(self.channel.routed, self.emissions), strict=True))
        first, phase = -self.lag, max(self.lag * period - self.channel.delay, 0)
        last, shares = np.full(len(parts), np.nan), np.arange(1, samples + 1) / samples
        # After a delay, a symbol's emission may last into the window after that of its release.
        before: tuple[Any, ...] = (np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
        for symbols, factors in self._sent(blocks, fading or derive_seed(seed, "fading"), tail):
            numbers = np.arange(first, first := first + symbols.size, dtype=float)
            times = ((numbers[:, None] + shares) * period).ravel()
            own = (symbols, np.maximum(numbers * period + phase, -self.channel.delay), factors)
            released = [np.append(a, b) for a, b in zip(before, own, strict=True)] if phase else own
            before = tuple(part[-1:] for part in own)
            seen = np.empty((numbers.size, 1, len(parts), samples))
            for kind, (part, counter) in enumerate(self._even):
                emitted = [train(pulses[kind], *released), *part.interference]
                if np.isnan(last[kind]):
                    filled = self.holds and part.begin < (start := numbers[:1] * period)[0]
                    last[kind] = counter.advance(emitted, start)[0] if filled else 0
                counts = counter.advance(emitted, times)
                gained = np.diff(counts, prepend=last[kind]) if self.holds else counts
                seen[:, 0, kind], last[kind] = gained.reshape(-1, samples), counts[-1]
            yield Windows(symbols, factors, seen)

    def _sent(
        self, blocks: Iterable[Counts], seed: int, tail: int
    ) -> Iterator[tuple[Counts, Array]]:
        """The symbols and their gains, as many at a time as is quick; and then silence."""
        size = max(1, int(_BLOCK / max(self._work, self.settings.samples)))
        gains = Gains(self.channel.config.fading, seed)
        for block in blocks:
            for first in range(0, block.size, size):
                yield (symbols := block[first : first + size]), gains.take(symbols.size)
        if silent := self.lag + tail:
            yield np.zeros(silent, dtype=np.int64), np.zeros(silent)

    def training_runs(self) -> int:
        """The training runs of each symbol, or a refusal if they are too many."""
        symbols = len(self.emissions)
        cells = symbols * self.times.size * len(self.channel.parts) * self.settings.samples
        allowed = min(_TRAINING / symbols / (self._work + _RUN * (not self.length)), _MOST_RUNS)
        allowed = min(allowed, limits.TRAINING_CELLS / 2 / cells)
        runs = self.settings.training_runs or max(int(allowed), _FEWEST_RUNS)
        if runs * cells > limits.TRAINING_CELLS:
            raise ChemrxError(
                f"{runs:,} training runs of {cells:,} samples are past the limit of "
                f"{limits.TRAINING_CELLS:,} numbers. Lower detection.samples or "
                "detection.training_runs, or raise ber.step."
            )
        return runs

    @cached_property
    def training(self) -> tuple[Counts, Array]:
        """Symbols and their samples, from seeds that no scored run has. The priors mix them."""
        if self.length:
            parts = [(k, seen[self.lag :][: k.size]) for k, seen in self.training_streams]
            return np.concatenate([k for k, _ in parts]), np.concatenate([x for _, x in parts])
        seed, runs = derive_seed(self.seed, "counting", "training"), self.training_runs()
        counts = np.maximum(np.round(runs * frequencies(self.emissions)), 2).astype(int)
        labels = np.repeat(np.arange(counts.size), counts)
        # The symbols take turns, so that the first runs give the pace of all.
        places = np.concatenate([np.arange(count) / count for count in counts])
        order = places.argsort(kind="stable").tolist()
        turns = paced(order, len(order), "training the counting detectors")
        seen = {i: self.run(int(labels[i]), derive_seed(seed, i)) for i in turns}
        return labels, np.array([seen[i] for i in range(labels.size)])

    @cached_property
    def training_streams(self) -> list[tuple[Counts, Array]]:
        """Each stream's symbols, and its windows from the first release to one past the last's own.

        Interference builds up along a stream, so a short stream trains on many as short.
        """
        seed, streams = derive_seed(self.seed, "counting", "training"), []
        wanted = self.training_runs() * len(self.emissions)
        length = training_length(self.channel.config.fading, min(self.length, wanted))
        for index in range(min(math.ceil(wanted / length), _MOST_RUNS // 10)):
            blocks = symbol_blocks(self.emissions, length, derive_seed(seed, "symbols", index))
            parts = list(self.stream(blocks, derive_seed(seed, index), tail=1))
            symbols = np.concatenate([part.symbols for part in parts])[:length]
            streams.append((symbols, np.concatenate([part.seen for part in parts])))
        return streams

    @cached_property
    def _work(self) -> float:
        """Of the costliest symbol. In a stream, molecules also stay on into later periods."""
        until = float(self.times[-1])
        later = (
            min(self.channel.horizon, 20 * until) if not self.channel.config.interferers else until
        )
        return max(
            sum(
                part.medium.work(part, own, later if self.length else until)
                for part, own in zip(self.channel.parts, self.channel.routed(sent), strict=True)
            )
            for sent in self.emissions
        )

    @cached_property
    def grid(self) -> tuple[Array, Counts]:
        """All sample times after 0, and by decision each one's place among 0 and those."""
        times = np.outer(self.times, np.linspace(0, 1, self.settings.samples + 1))
        if times.size > 10 * limits.TIME_POINTS:
            raise ChemrxError(
                f"the decisions' samples are more than the limit of {10 * limits.TIME_POINTS:,}. "
                "Lower detection.samples, or raise ber.step."
            )
        rounded = np.minimum([float(f"{time:.11g}") for time in times.flat], self.times[-1])
        grid, places = np.unique(rounded, return_inverse=True)
        return grid[1:], places.reshape(times.shape)

    @cached_property
    def _lone(self) -> list[tuple[Channel, Counter]]:
        return [(part, part.medium.counter(part, self.grid[0])) for part in self.channel.parts]

    @cached_property
    def _even(self) -> list[tuple[Channel, Counter]]:
        spacing = self.times[:1] / self.settings.samples
        return [(part, part.medium.counter(part, spacing)) for part in self.channel.parts]
