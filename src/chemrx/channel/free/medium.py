"""Free space as a medium."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from chemrx.channel.free import means, moves
from chemrx.channel.free.encounters import SphereEncounters
from chemrx.channel.particles.medium import ParticleMedium, compiled, source_positions
from chemrx.channel.particles.motion import Motion
from chemrx.channel.passage import log_crossed, passage_curve
from chemrx.channel.response import Curve
from chemrx.config.channel import ChannelConfig
from chemrx.errors import Finding
from chemrx.signals import Array

if TYPE_CHECKING:
    from chemrx.channel.prepared import Channel

# A table of the response starts where the chance is e^−_EARLY, and goes on for so many times d²/D.
_EARLY, _LATE = 60.0, 1e14
_SURFACE_KEYS = {
    "flow": "passive",
    "resolution": "passive",
    "adsorption": "reactive",
    "desorption": "reactive",
}


class Free(ParticleMedium):
    """A point source in endless space, and a passive, absorbing or reactive sphere."""

    keys = (
        "diffusion",
        "degradation",
        "interferers",
        "distance",
        "radius",
        "surface",
        *_SURFACE_KEYS,
    )
    required = ("distance", "radius")

    def __init__(self, config: ChannelConfig) -> None:
        super().__init__(config)
        assert config.radius is not None
        self.radius, self.positions = config.radius, source_positions(config)
        self.distances = np.linalg.norm(self.positions, axis=1)
        self.holds, self.speed = config.surface != "passive", math.hypot(*config.flow)
        self.fewer_changes = "" if self.holds else "A longer channel.resolution also helps."
        # A molecule that has just desorbed binds again with this chance.
        escape = config.diffusion / self.radius
        self.sticking = 1 / (1 + escape / config.adsorption) if config.adsorption else 1.0
        keeps = self.holds and not config.desorption
        self.even = np.array([False, *(keeps and other.steady for other in config.interferers)])
        """By source: whether it is steady, and its molecules stay. They then arrive evenly."""
        self.cost = (
            60.0 if not self.holds else 3 / (1 - self.sticking) if config.desorption else 2.0
        )

    @classmethod
    def findings(cls, config: ChannelConfig) -> Iterator[Finding]:
        yield from super().findings(config)
        for key, surface in _SURFACE_KEYS.items():
            if key in config.changed and config.surface != surface:
                problem = (
                    f"channel.{key}: it needs a {surface} sphere, and this one is {config.surface}."
                )
                reason = " A uniform flow would have to pass through it." if key == "flow" else ""
                yield Finding(problem + reason, f"Remove it, or set channel.surface: {surface}.")
        if config.surface == "reactive" and not config.adsorption:
            yield Finding("channel.adsorption: a reactive surface needs it.", "Give it, above 0.")
        for source, away in enumerate(source_positions(config) if config.distance else ()):
            if math.hypot(*away) <= (config.radius or 0):
                key = f"interferers.{source - 1}" if source else "distance"
                problem = f"channel.{key}: this source lies in the sphere or on it."
                yield Finding(problem, "Distances are from its centre, and must exceed its radius.")

    def response(self, source: int, horizon: float) -> tuple[Curve, float]:
        config, radius, distance = self.config, self.radius, float(self.distances[source])
        gap, spread = distance - radius, 4 * _EARLY * config.diffusion
        earliest = 4 * gap**2 / (math.sqrt(spread) + math.sqrt(spread + 4 * self.speed * gap)) ** 2
        span = (earliest, max(2 * horizon, _LATE * distance**2 / config.diffusion))
        if self.even[source]:
            return Curve(partial(np.full_like, fill_value=self._ever[source]), *span), math.inf
        if config.surface == "absorbing":
            return Curve(partial(means.absorbed, config, radius, distance), *span), math.inf
        if config.surface == "reactive":
            ever = float(self._ever[source])
            stay = (
                float(means.held(config, radius, np.zeros(1))[0]) if config.desorption else math.inf
            )
            return Curve(partial(means.bound, config, radius, distance), *span), ever * stay
        position = self.positions[source]
        nearest = -float(position @ config.flow) / (self.speed or 1)
        passing = (nearest + radius * np.linspace(-1.5, 1.5, 61)) / (self.speed or math.inf)
        curve = Curve(partial(means.inside, config, radius, position), *span, passing)
        return curve, curve.total

    @property
    def _ever(self) -> Array:
        """By source: the chance that a molecule ever binds."""
        config, radius = self.config, self.radius
        if config.surface == "reactive":
            return np.array(
                [means.binding(config, radius, d, np.zeros(1))[0] for d in self.distances]
            )
        decay = math.sqrt(config.degradation / config.diffusion)
        return radius / self.distances * np.exp(-(self.distances - radius) * decay)

    def first_arrivals(self, source: int, horizon: float) -> tuple[Curve, ...] | None:
        if self.speed:
            return None
        absorbing = {"surface": "absorbing", "adsorption": None, "desorption": 0.0}
        keeping = self.config.model_copy(update=absorbing)
        return (Free(keeping).response(source, horizon)[0],)

    def arrival_bound(self, horizon: float) -> Curve:
        config, distance = self.config, float(self.distances[0])
        gap, towards = distance - self.radius, config.flow[0]
        # By Girsanov's theorem, the flow favours no path more than one to the downstream pole.
        favour = (towards * distance + self.speed * (self.radius - gap)) / (2 * config.diffusion)

        def chance(ages: Array) -> Array:
            sphere = log_crossed(config, gap, self.speed, ages) + math.log(self.radius / distance)
            return np.exp(np.minimum(sphere + favour, log_crossed(config, gap, towards, ages)))

        return passage_curve(chance, config, gap, self.speed, horizon)

    def motion(self, horizon: float) -> Motion:
        config, radius = self.config, self.radius
        constants, reaching = [radius, config.diffusion], radius / self.distances
        on_axis = self.distances[:, None] * [1.0, 0, 0]
        if self.holds:
            constants += [config.degradation, config.desorption, self.sticking]
            constants.append(radius * (1 - self.sticking))
            chances, on_axis[self.even] = reaching * self.sticking, 0
            chances = np.where(self.even, self._ever, chances) if self.even.any() else chances
            move, keeps = compiled(moves.on_surface), not config.desorption
            return Motion(move, np.array(constants), on_axis, chances, keeps=keeps)
        # A source close by makes the mean bend sooner than the sphere's size alone would.
        length = float(np.clip(2 * (self.distances.min() - radius), radius / 5, radius))
        resolution = min(length**2 / config.diffusion / 50, radius / (self.speed or 1e-300) / 25)
        if self.speed:
            move, every = compiled(moves.in_flow), np.ones(reaching.size)
            return Motion(
                move, np.append(constants, config.flow), self.positions, every, resolution
            )
        return Motion(compiled(moves.at_rest), np.array(constants), on_axis, reaching, resolution)

    def encounters(self, channel: "Channel", rate: float) -> SphereEncounters | None:
        return None if self.holds else SphereEncounters(self, channel, rate)

    def lingering(self) -> float:
        """Twice the time that is left to a molecule anywhere inside. Flow and decay shorten it."""
        return 0.8 * self.radius**2 / self.config.diffusion

    def still_held(self, lag: float) -> float:
        if not self.config.desorption:
            return 1.0
        return float(means.bound(self.config, self.radius, None, np.array([lag]))[0])
