"""What a counting detector sees: for each decision, some samples of each kind of molecule."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from chemrx import limits
from chemrx.channel import Channel
from chemrx.channel.emissions import train
from chemrx.channel.medium import Counter
from chemrx.channel.timing import symbol_blocks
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

    def run(self, symbol: int, seed: int) -> Array:
        """One symbol in an empty medium, by time, kind and sample."""
        (grid, places), seen = self.grid, []
        pairs = zip(self._lone, self.channel.routed(self.emissions[symbol]), strict=True)
        for kind, ((part, counter), sent) in enumerate(pairs):
            counter.start(derive_seed(seed, kind))
            counts = np.append(0.0, counter.advance([sent, *part.interference], grid))[places]
            seen.append(counts[:, 1:] - counts[:, :-1] if self.holds else counts[:, 1:])
        return np.stack(seen, axis=1)

    def stream(self, blocks: Iterable[Counts], seed: int) -> Iterator[tuple[Counts, Array]]:
        """Symbols back to back, some at a time, each with its one decision's samples."""
        period, samples, parts = float(self.times[0]), self.settings.samples, self.channel.parts
        counters = [part.medium.counter(part, np.array([period / samples])) for part in parts]
        pulses = list(zip(*map(self.channel.routed, self.emissions), strict=True))
        for kind, counter in enumerate(counters):
            counter.start(derive_seed(seed, kind))
        size = max(1, int(_BLOCK / max(self._work, samples)))
        first, last, shares = 0, np.zeros(len(parts)), np.arange(1, samples + 1) / samples
        for symbols in (
            block[i : i + size] for block in blocks for i in range(0, block.size, size)
        ):
            numbers = np.arange(first, first := first + symbols.size, dtype=float)
            times = ((numbers[:, None] + shares) * period).ravel()
            seen = np.empty((symbols.size, 1, len(parts), samples))
            for kind, (part, counter) in enumerate(zip(parts, counters, strict=True)):
                sent = train(pulses[kind], symbols, numbers * period)
                counts = counter.advance([sent, *part.interference], times)
                own = np.diff(counts, prepend=last[kind]) if self.holds else counts
                seen[:, 0, kind], last[kind] = own.reshape(-1, samples), counts[-1]
            yield symbols, seen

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
        """Symbols and their samples, from seeds that no scored run has.

        Interference builds up along a stream, so a short stream trains on many as short.
        """
        symbols, seed = len(self.emissions), derive_seed(self.seed, "counting", "training")
        runs = self.training_runs()
        if not self.length:
            labels = np.repeat(np.arange(symbols), runs)
            # The symbols take turns, so that the first runs give the pace of all.
            order = np.arange(labels.size).reshape(symbols, runs).T.ravel().tolist()
            turns = paced(order, len(order), "training the counting detectors")
            seen = {i: self.run(int(labels[i]), derive_seed(seed, i)) for i in turns}
            return labels, np.array([seen[i] for i in range(labels.size)])
        length = min(self.length, runs * symbols)
        parts: list[tuple[Counts, Array]] = []
        for index in range(min(math.ceil(runs * symbols / length), _MOST_RUNS // 10)):
            blocks = symbol_blocks(symbols, length, derive_seed(seed, "symbols", index))
            parts += self.stream(blocks, derive_seed(seed, index))
        return np.concatenate([k for k, _ in parts]), np.concatenate([seen for _, seen in parts])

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
