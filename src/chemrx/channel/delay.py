"""How long a receiver waits for the molecules of a stream's symbol."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from chemrx.channel.emissions import molecules_in, pieces
from chemrx.channel.prepared import prepare_channel
from chemrx.config import ChannelConfig
from chemrx.signals import Array, Steps

# A later window is clearly better if it has so many times more of the symbol.
_CLEARLY = 1.5
# The periods that are searched, in turn, and the delays that are tried in each period.
_SEARCHED, _COARSE, _FINE = (8, 64, 512, 4096), 10, 200
_FEW_SAMPLES = 8
# How much more a circuit makes of the time after its reset. On a surface, that only settles ties.
_AFTER_RESET, _AFTER_RESET_ON_A_SURFACE = 1.0, 0.02


def transport_delay(
    config: ChannelConfig,
    pulses: Sequence[Steps],
    period: float,
    samples: int | None = None,
    reset_share: float = 0.0,
    jitter: float = 0.0,
) -> float:
    """The delay of the window that has most of a symbol, if that is clearly better than none.

    The receiver takes even `samples`; or else it is a circuit, which is cleared for a first
    `reset_share` of its window. The window is the shortest that `jitter` allows.
    The delay is 0 if most of a symbol comes within its own period.
    """
    for periods in _SEARCHED:
        arrived = _Arrived(config, pulses, (periods + 2) * period)
        if not arrived.by(np.array([period]))[0] < arrived.total / 2 < math.inf:
            return 0.0
        delays = np.arange(periods * _COARSE) * period / _COARSE
        caught = arrived.by(delays + period) - arrived.by(delays)
        if caught.argmax() < delays.size / 2 and caught.max() > 1e-9 * arrived.total:
            break
    worth = arrived.worth(period * (1 - jitter), samples, reset_share)
    steps = np.arange(-_FINE, _FINE + 1) + caught.argmax() * (_FINE // _COARSE)
    delays = steps[steps >= 0] * period / _FINE
    if not (worths := worth(delays)).max() > _CLEARLY * worth(np.zeros(1))[0]:
        return 0.0
    best = delays[worths >= worths.max() * (1 - 1e-7)]
    # Among equals: a count starts as the molecules come, and a circuit keeps clear of both ends.
    return float(f"{best[best.size // 2 if reset_share else -1]:.9g}")


def share_caught(
    config: ChannelConfig, pulses: Sequence[Steps], period: float, delay: float
) -> float:
    """The share of the symbols' whole effect that falls into their own window after this delay."""
    arrived = _Arrived(config, pulses, delay + period)
    return float(np.ptp(arrived.by(np.array([delay, delay + period]))) / (arrived.total or np.nan))


class _Arrived:
    """The exact mean effect of all the symbols together, by the time since their release."""

    def __init__(self, config: ChannelConfig, pulses: Sequence[Steps], horizon: float) -> None:
        channel = prepare_channel(config.model_copy(update={"interferers": ()}), horizon)
        self._holds = channel.medium.holds
        routed = (zip(channel.parts, channel.routed(sent), strict=True) for sent in pulses)
        self._sources = [pair for pairs in routed for pair in pairs]
        sizes = [molecules_in(pieces([own], 0, horizon)).sum() for _, own in self._sources]
        self.total = (
            float(self.by(np.geomspace(1e-6, 1e9, 200) * horizon).max())
            if self._holds
            else sum(
                size * part.steady_gains[0]
                for size, (part, _) in zip(sizes, self._sources, strict=True)
                if size
            )
        )

    def by(self, times: Array, integrated: bool = True) -> Array:
        """The molecules on a surface, or else the integral of those in the receiver."""
        integrated &= not self._holds
        means = [part.responses[0].to_emission(s, times, integrated) for part, s in self._sources]
        return np.sum(means, axis=0)

    def worth(self, period: float, samples: int | None, reset: float) -> Callable[[Array], Array]:
        """For each delay: how much of a symbol the receiver then sees."""
        if samples and samples <= _FEW_SAMPLES and not self._holds:
            offsets = np.arange(1, samples + 1) * period / samples
            return lambda delays: self.by(delays[:, None] + offsets, False).sum(axis=1)
        late = _AFTER_RESET_ON_A_SURFACE if self._holds else _AFTER_RESET
        return lambda delays: (
            (1 + late) * self.by(delays + period)
            - self.by(delays)
            - late * self.by(delays + reset * period)
        )
