"""Runs of a timer, and what each possible tap would make in each of its windows."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.circuit.contract import ACTIVE, INPUT
from chemrx.engines import Engine, Trace
from chemrx.engines.base import Signals
from chemrx.link.loop import Receiver, Recorder, Slot, run
from chemrx.signals import Array, Steps

SENSORS = (ACTIVE, INPUT, None)
"""What a tap may read, in order of preference. A bias reads nothing."""
_BINS = 512


class WindowCounts(NamedTuple):
    """By run, sensor and window: the molecules from a tap of weight 1."""

    sent: NDArray[np.int64]
    made: Array
    kept: Array
    """Those left at the decision, which in a stream includes any that earlier symbols made."""
    signal: Array
    """By run and bin: the mean of `S`."""
    exposure: Array
    """By run: the integral of `S`."""

    @classmethod
    def of(cls, slots: Iterable[Slot], receiver: Receiver) -> "WindowCounts":
        """From a receiver that has a `WindowRecorder`."""
        rows = ((symbol, *record) for symbol, (record,) in run(slots, [receiver]))
        return cls(*map(np.array, zip(*rows, strict=True)))

    def reading(self, sensor: str) -> tuple[Array, Array]:
        """`made` and `kept` by run and tap: first the taps on one sensor, and then the biases."""
        rows = [SENSORS.index(sensor), -1]
        made, kept = (part[:, rows].reshape(self.sent.size, -1) for part in (self.made, self.kept))
        return made, kept


@dataclass(eq=False)
class WindowRecorder(Recorder):
    """It observes both sensors, the windows, and in a stream the state that clears the counts."""

    focus: float = 1.0
    """Bins are about even up to this time, and grow after it."""
    clearing: float | None = None
    """In a stream, `k_reset`."""
    left: Array | float = 0.0

    def edges(self, slot: Slot) -> Array:
        """The edges of a slot's bins."""
        stretch = np.linspace(0, math.log1p((slot.end - slot.start) / self.focus), _BINS + 1)
        return np.append(slot.start + self.focus * np.expm1(stretch[:-1]), slot.end)

    def times(self, slot: Slot) -> Array:
        edges = self.edges(slot)
        return np.append((edges[:-1] + edges[1:]) / 2, slot.end)

    def record(self, slot: Slot, signal: Signals, trace: Trace, engine: Engine) -> tuple:
        seen, edges = trace.amounts[:-1], self.edges(slot)
        level = _bin_means(signal, edges) if isinstance(signal, Steps) else seen[:, 1]
        sensed = np.stack([seen[:, 0], level, np.ones(_BINS)]) * (widths := np.diff(edges))
        windows = seen[:, 2 : None if self.clearing is None else -1]
        made = kept = sensed @ windows
        if self.clearing is not None:
            cleared = self.clearing * seen[:, -1] * widths
            later = np.cumsum(cleared[::-1])[::-1]
            kept = (sensed * np.exp(cleared / 2 - later)) @ windows
            self.left = kept = kept + math.exp(-later[0]) * (0 if slot.seeds else self.left)
        return made, kept, level, sensed[1].sum()

    def binned(self, slot: Slot) -> Slot:
        """The slot with its input as its mean in each bin, which is small and quick to run."""
        edges, signal = self.edges(slot), next(iter(slot.signals))
        assert isinstance(signal, Steps)
        return slot._replace(signals=itertools.repeat(Steps(edges[:-1], _bin_means(signal, edges))))


def _bin_means(signal: Steps, edges: Array) -> Array:
    if signal.times.size == _BINS and np.array_equal(signal.times, edges[:-1]):
        return signal.values
    times = np.append(signal.times, edges[-1])
    integral = np.append(0.0, np.cumsum(signal.values * np.diff(times)))
    return np.maximum(np.diff(np.interp(edges, times, integral)) / np.diff(edges), 0)
