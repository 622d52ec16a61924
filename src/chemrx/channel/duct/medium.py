"""The duct as a medium."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr

from chemrx.channel.duct.moves import in_duct
from chemrx.channel.particles.medium import ParticleMedium, compiled, source_positions
from chemrx.channel.particles.motion import Motion
from chemrx.channel.passage import log_crossed, passage_curve
from chemrx.channel.response import Curve
from chemrx.config.channel import ChannelConfig
from chemrx.errors import Finding
from chemrx.signals import Array

_AGES_AT_A_TIME = 200


class Duct(ParticleMedium):
    """An endless cylinder with reflecting walls. Each source releases evenly over its section."""

    required = ("distance", "duct_radius", "receiver_length")
    keys = ("diffusion", "degradation", "flow", "interferers", "resolution", *required)
    cost, slowness = 200.0, 2.5
    fewer_changes = "A longer channel.resolution also helps."

    def __init__(self, config: ChannelConfig) -> None:
        super().__init__(config)
        assert config.duct_radius and config.receiver_length
        self.radius, self.length = config.duct_radius, config.receiver_length
        # A flow towards the transmitter is the same duct in a mirror.
        self.speed = abs(config.flow[0])
        self.starts = source_positions(config) * [-1.0 if config.flow[0] < 0 else 1.0, 0, 0]

    @classmethod
    def findings(cls, config: ChannelConfig) -> Iterator[Finding]:
        yield from super().findings(config)
        if any(config.flow[1:]):
            yield Finding("channel.flow: in a duct it runs along x alone.", "Give one value.")
        for index, other in enumerate(config.interferers):
            if other.position and any(other.position[1:]):
                problem = f"channel.interferers.{index}: a source fills the duct's whole section."
                yield Finding(problem, "Give its position as [x, 0, 0].")

    def response(self, source: int, horizon: float) -> tuple[Curve, float]:
        config, speed, ahead = self.config, self.speed, -float(self.starts[source, 0])
        edges = ahead + np.array([-0.5, 0.5]) * self.length
        gap = max(float(np.abs(edges).min()), 1e-4 * self.length)
        earliest = min(gap**2 / (400 * config.diffusion), gap / (4 * speed or 1e-300))
        times = [self.radius**2 / config.diffusion, float(edges.max()) ** 2 / config.diffusion]
        times += [config.diffusion / speed**2, abs(ahead) / speed] if speed else []
        # The front, at twice the mean speed, and the mixed cloud, which may both be narrow.
        spread = math.sqrt(
            2 * (config.diffusion + speed**2 * times[0] / 48) * abs(ahead) / (speed or 1)
        )
        places = np.append(edges / 2, edges[:, None] + spread * np.linspace(-5, 5, 21))
        span = (earliest, max(2 * horizon, 1e3 * max(times)), places / (speed or math.inf))
        curve = Curve(partial(self._chance, edges), *span, tolerance=1e-3, exact=False)
        return curve, curve.total if speed or config.degradation else math.inf

    def arrival_bound(self, horizon: float) -> Curve:
        config, ahead = self.config, -float(self.starts[0, 0])
        # No molecule is carried faster than on the axis, and none is carried upstream.
        gap, drift = abs(ahead) - self.length / 2, 2 * self.speed * (ahead > 0)
        if gap <= 0:
            return Curve(np.ones_like, horizon, horizon)
        return passage_curve(
            lambda ages: np.exp(log_crossed(config, gap, drift, ages)), config, gap, drift, horizon
        )

    def motion(self, horizon: float) -> Motion:
        diffusion, length = self.config.diffusion, self.length
        constants = np.array([self.radius, diffusion, self.speed, length / 2, horizon])
        stay = min(length / (self.speed or 1e-300), length**2 / (2 * diffusion))
        every = np.ones(len(self.starts))
        return Motion(compiled(in_duct), constants, self.starts, every, stay / 30)

    def _chance(self, edges: Array, ages: Array) -> Array:
        """The flow's part of the way, which `speed_law` gives, plus diffusion along the duct."""
        from chemrx.channel.duct.dispersion import speed_law

        config, parts = self.config, []
        for some in np.array_split(ages, 1 + ages.size // _AGES_AT_A_TIME):
            speeds, below = speed_law(config.diffusion * some / self.radius**2)
            carried = self.speed * some[:, None] * speeds
            spread = np.sqrt(2 * config.diffusion * some)[:, None]
            near, far = (_mean_ndtr((edge - carried) / spread) for edge in edges)
            parts.append((np.diff(below) * (far - near)).sum(axis=1))
        return np.maximum(np.concatenate(parts), 0) * np.exp(-config.degradation * ages)


def _mean_ndtr(z: Array) -> Array:
    """The mean of the normal distribution function between each two neighbours in a row."""
    tail, size = ndtr(-np.abs(z)), np.abs(z)
    area = np.maximum(z, 0) + np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) - size * tail
    level, steps = np.where(z > 0, 1 - tail, tail), np.diff(z)
    close = np.abs(steps) < 1e-3 * np.maximum(1e-3 * size[:, 1:], 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(close, (level[:, 1:] + level[:, :-1]) / 2, np.diff(area) / steps)
