"""What the transmitter emits in one period, and how long the medium remembers it."""

from collections.abc import Iterator

import numpy as np

from chemrx.channel import Channel, emission
from chemrx.config.symbols import SymbolsConfig
from chemrx.signals import Steps

_BLOCK = 1024


def random_symbols(symbols: int, length: int, seed: int) -> Iterator[int]:
    """Equally likely symbols. A longer stream begins with the shorter one."""
    generator = np.random.default_rng(seed)
    for first in range(0, length, _BLOCK):
        yield from generator.integers(symbols, size=_BLOCK)[: length - first].tolist()


def pulses(symbols: SymbolsConfig, period: float) -> tuple[Steps, ...]:
    """Each symbol's emission, cut off at the end of its period."""
    whole = (emission(symbols, k) for k in range(symbols.count))
    return tuple(
        Steps.of([*s.times[s.times < period], period], [*s.values[s.times < period], 0])
        for s in whole
    )


def delayed(signal: Steps, delay: float) -> Steps:
    """The same signal, so much later."""
    return Steps(signal.times + delay, signal.values)


def memory(channel: Channel, share: float) -> float:
    """The time by which all but `share` of any source's effect has passed; at most the horizon."""
    times, unit = np.geomspace(1e-9, 1, 400) * channel.horizon, Steps.of([0], [1])
    pairs = zip(channel.responses, channel.steady_gains, strict=True)
    over = np.all([r.to_emission(unit, times) >= (1 - share) * gain for r, gain in pairs], axis=0)
    return float(times[over][0]) if over.any() else channel.horizon
