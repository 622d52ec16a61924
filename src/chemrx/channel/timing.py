"""What the transmitter emits in one period, and how long the medium remembers it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from chemrx.channel import Channel, emission
from chemrx.channel.emissions import frequencies
from chemrx.config.symbols import SymbolsConfig
from chemrx.signals import Steps

_BLOCK = 16_384


def random_symbols(
    emissions: Sequence[Steps], count: int, generator: np.random.Generator
) -> NDArray[np.int64]:
    """So many independent symbols, each as likely as its prior says."""
    if (weights := frequencies(emissions)).min() == 1:
        return generator.integers(weights.size, size=count)
    return generator.choice(weights.size, count, p=weights / weights.sum())


def symbol_blocks(
    emissions: Sequence[Steps], length: int, seed: int
) -> Iterator[NDArray[np.int64]]:
    """Random symbols, some at a time. A longer stream begins with the shorter one."""
    generator = np.random.default_rng(seed)
    for first in range(0, length, _BLOCK):
        yield random_symbols(emissions, min(_BLOCK, length - first), generator)


def periods_waited(channel: Channel, period: float) -> int:
    """How many later symbols are released before a symbol's window at the receiver ends."""
    return math.ceil(channel.delay / period - 1e-9)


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

    It counts from the end of any delay. On a surface that keeps them, molecules act as they arrive.
    """
    times = np.geomspace(1e-9, 1, 400) * (channel.horizon + channel.delay)
    over = np.ones(400, dtype=bool)
    for part in channel.parts:
        for response, gain in zip(part.responses, part.steady_gains, strict=True):
            if part.medium.holds and np.isinf(gain):
                over &= response.after(times) >= (1 - share) * response.after(np.array(1e30))
            else:
                over &= response.after(times, 1) >= (1 - share) * gain
    return max(float(times[over][0]) - channel.delay, times[0]) if over.any() else channel.horizon
