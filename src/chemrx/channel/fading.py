"""A channel whose gain drifts: the factor on what each symbol sends."""

import math

import numpy as np

from chemrx.config.channel import Fading
from chemrx.signals import Array

# With a longer coherence, in symbols, one training stream would meet too few gains.
_SLOW = 200


def log_spread(fading: Fading) -> float:
    """The standard deviation of a gain's logarithm."""
    return math.sqrt(math.log1p(fading.spread**2))


def training_length(fading: Fading | None, length: int) -> int:
    """The length of a stream to train on. Where a gain lasts long, each stream is one more gain."""
    slow = fading and fading.spread and fading.coherence > _SLOW
    return min(length, 2 * _SLOW) if slow else length


class Gains:
    """The gains of one message's symbols in turn. With no fading, each is 1.

    Their logarithms are a stationary autoregression of order one.
    """

    def __init__(self, fading: Fading | None, seed: int) -> None:
        self._fading, self._last = fading if fading and fading.spread else None, math.nan
        if self._fading:
            self._generator = np.random.default_rng(seed)

    def take(self, count: int) -> Array:
        """The next gains, which do not depend on how many are taken at a time."""
        if not self._fading:
            return np.ones(count)
        kept, spread = math.exp(-1 / self._fading.coherence), log_spread(self._fading)
        fresh, last = math.sqrt(-math.expm1(-2 / self._fading.coherence)), self._last
        normals = self._generator.standard_normal(count).tolist()
        for index, normal in enumerate(normals):
            normals[index] = last = normal if math.isnan(last) else kept * last + fresh * normal
        self._last = last
        return np.exp(spread * np.array(normals) - spread**2 / 2)
