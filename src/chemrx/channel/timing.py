"""What the transmitter emits in one period, and how long the medium remembers it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chemrx.channel import Channel, emission
from chemrx.config.symbols import SymbolsConfig
from chemrx.signals import Steps

_BLOCK = 16_384


def symbol_blocks(symbols: int, length: int, seed: int) -> Iterator[NDArray[np.int64]]:
    """Equally likely symbols, some at a time. A longer stream begins with the shorter one."""
    generator = np.random.default_rng(seed)
    for first in range(0, length, _BLOCK):
        yield generator.integers(symbols, size=_BLOCK)[: length - first]


def pulses(symbols: SymbolsConfig, period: float) -> tuple[Steps, ...]:
    """Each symbol's emission, cut off at the end of its period."""
    whole = (emission(symbols, k) for k in range(symbols.count))
    return tuple(
        replace(s, times=np.append(s.times[kept], period), values=np.append(s.values[kept], 0))
        for s in whole
        for kept in [s.times < period]
    )


def memory(channel: Channel, share: float) -> float:
    """The time by which all but `share` of any source's effect has passed; at most the horizon.

    Where molecules stay for good, their effect is their arrival.
    """
    times, over = np.geomspace(1e-9, 1, 400) * channel.horizon, np.ones(400, dtype=bool)
    for part in channel.parts:
        for response, gain in zip(part.responses, part.steady_gains, strict=True):
            if part.medium.holds and np.isinf(gain):
                over &= response.after(times) >= (1 - share) * response.after(np.array(1e30))
            else:
                over &= response.after(times, 1) >= (1 - share) * gain
    return float(times[over][0]) if over.any() else channel.horizon
