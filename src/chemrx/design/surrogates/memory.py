"""The memory of an equaliser: a chain of states, which is filled while the clock is high."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from chemrx.signals import Array

# Each state holds a molecule so many times longer than the one before.
_SLOWER = 5.0


class Chain(NamedTuple):
    """Molecules step through the states, and are lost from the last. Time is in periods."""

    states: int
    pace: float
    """At which they leave the first state."""

    @property
    def paces(self) -> Array:
        """At which they leave each state."""
        return self.pace / _SLOWER ** np.arange(self.states)

    def readings(self, at_rise: Array, while_high: Array, reset_share: float) -> Array:
        """By packet, period and state: its mean amount over the time after the reset.

        The molecules that enter, as the clock rises and evenly while it is high, are by packet and
        period.
        """
        length = min(at_rise.shape[1], math.ceil(12 / self.paces[-1]) + 2)
        size = 1 << (at_rise.shape[1] + length).bit_length()
        kernels = np.fft.rfft(self._kernels(length, reset_share), size, axis=1)
        inflows = np.fft.rfft([at_rise, while_high], size)
        spectrum = np.einsum("ipf,ifs->pfs", inflows, kernels)
        return np.maximum(np.fft.irfft(spectrum, size, axis=1)[:, : at_rise.shape[1]], 0)

    def _kernels(self, length: int, high: float) -> Array:
        """The readings after one molecule has entered: by way of entering, lag and state."""
        rates = np.diag(self.paces[:-1], -1) - np.diag(self.paces)

        def mean_over(time: float) -> Array:
            return np.linalg.solve(rates, expm(rates * time) - np.eye(self.states)) / time

        at_fall = np.column_stack([expm(rates * high)[:, 0], mean_over(high)[:, 0]])
        step, reading, kernels = expm(rates), mean_over(1 - high), []
        for _ in range(length):
            kernels.append(reading @ at_fall)
            at_fall = step @ at_fall
        return np.transpose(kernels, (2, 0, 1))
