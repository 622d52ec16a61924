"""A medium that states only its mean and how one molecule moves."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from chemrx.channel.emissions import molecules_in, pieces
from chemrx.channel.medium import BaseMedium, Prepared
from chemrx.channel.particles.exchange import SwarmExchange
from chemrx.channel.particles.motion import MOVE, Motion, schedule
from chemrx.channel.particles.swarm import SwarmCounter, SwarmPaths
from chemrx.channel.particles.tracks import MotionTracker
from chemrx.channel.response import Response
from chemrx.config.channel import ChannelConfig
from chemrx.signals import Array, Steps
from chemrx.support.compiling import callback

if TYPE_CHECKING:
    from chemrx.channel.prepared import Channel


@cache
def compiled(move: Callable[..., float]) -> Any:
    """A function of `motion`'s form, as a callback."""
    return callback(MOVE, move)


def source_positions(config: ChannelConfig) -> Array:
    """Where each source sits, seen from the receiver's centre."""
    assert config.distance is not None
    centre = np.array([config.distance, 0, 0])
    others = (i.position or (config.distance - (i.distance or 0), 0, 0) for i in config.interferers)
    return np.array([(0, 0, 0), *others]) - centre


class ParticleMedium(BaseMedium):
    """Paths, counts and the reservoir all follow from its `motion`."""

    cost = 2.0
    """Roughly the `work` of one molecule that is followed."""

    @abstractmethod
    def response(self, source: int, horizon: float) -> tuple[Response, float]:
        """One source's response, and its steady gain."""

    @abstractmethod
    def motion(self, horizon: float) -> Motion:
        """How the molecules move."""

    def prepare(self, horizon: float) -> Prepared:
        parts = [self.response(k, horizon) for k in range(1 + len(self.config.interferers))]
        return tuple(response for response, _ in parts), np.array([gain for _, gain in parts]), None

    def paths(self, channel: "Channel") -> SwarmPaths:
        return SwarmPaths(*self._plan(channel.horizon), channel.begin)

    def reservoir(self, channel: "Channel") -> SwarmExchange:
        return SwarmExchange(*self._plan(channel.horizon), channel.begin)

    def counter(self, channel: "Channel", times: Array) -> SwarmCounter:
        return SwarmCounter(*self._plan(channel.horizon, times), channel.begin)

    def tracker(self, channel: "Channel", until: float, spacing: float | None) -> MotionTracker:
        return MotionTracker(*self._plan(until, np.array([spacing]) if spacing else None))

    def work(self, channel: "Channel", sent: Steps, until: float) -> float:
        return self.cost * self.molecules_kept(channel, sent, until, False)

    def molecules_kept(self, channel: "Channel", sent: Steps, until: float, coupled: bool) -> float:
        rows = pieces([sent, *channel.interference], channel.begin, until)
        motion = self.motion(channel.horizon)
        return float(molecules_in(rows) @ motion.chances[rows[:, 0].astype(int)])

    def _plan(self, horizon: float, times: Array | None = None) -> tuple[Motion, Array]:
        motion, config, looks = self.motion(horizon), self.config, np.empty(0)
        if motion.resolution is not None:
            spacing = min(motion.resolution, 0.05 / (config.degradation or 1e-300))
            looks = np.array([config.resolution or spacing]) if times is None else times
        return motion, schedule(horizon * (1 + 1e-12), config.degradation, looks, times is None)
