"""Count the errors of a stream in fixed memory, with an interval that allows for bursts."""

import numpy as np
from scipy.special import ndtri, stdtrit

from chemrx.detection.intervals import ALPHA, binomial_interval
from chemrx.signals import Array

_BATCHES, _COHERENCES, _PACKETS = 32, 5, 8


class BatchedErrors:
    """The errors in each of some consecutive batches of a stream. Each is between 0 and 1."""

    def __init__(self, length: int, packets: int = 1, coherence: float = 0.0) -> None:
        """Of so many packets of that length, in a channel whose gain lasts for `coherence` symbols.

        A batch is several times longer than that, or is of whole packets.
        """
        self.length, batches = length * packets, min(_BATCHES, length * packets)
        if coherence:
            batches = max(min(batches, int(self.length / _COHERENCES / coherence)), 2)
        self._sums = np.zeros(min(_BATCHES, packets) if packets >= _PACKETS else batches)

    def add(self, first: int, errors: Array) -> None:
        """Count the errors of consecutive symbols, from the one at `first`."""
        wrong = np.flatnonzero(errors)
        np.add.at(self._sums, (first + wrong) * self._sums.size // self.length, errors[wrong])

    @property
    def total(self) -> float:
        """The sum of the errors."""
        return float(self._sums.sum())

    def interval(self, memory: float) -> tuple[float, float]:
        """The 95% binomial interval for the number of independent symbols that the stream is worth.

        The batches' spread gives that number. It says little when errors are few, so one further
        burst is assumed, as long as the channel's `memory` in symbols.
        """
        batches, rate = self._sums.size, self.total / self.length
        sizes = np.diff(-(-np.arange(batches + 1) * self.length // batches))
        freedom = max(batches - 1, 1)
        variance = ((self._sums - rate * sizes) ** 2).sum() * batches / freedom
        burst = max((variance + memory**2) / (self.total * (1 - rate) + memory), 1.0)
        worth = self.length / burst * (ndtri(ALPHA / 2) / stdtrit(freedom, ALPHA / 2)) ** 2
        low, high = binomial_interval(rate * worth, worth)
        return float(low), float(high)
