"""The box as a medium."""

from typing import TYPE_CHECKING

import numpy as np

from chemrx.channel.box.grid import Grid
from chemrx.channel.box.mean import Response, steady_field
from chemrx.channel.box.propagation import Propagator
from chemrx.channel.box.walker import Walker
from chemrx.channel.exchange import Exchange
from chemrx.channel.laws import VisitLaws, visit_laws
from chemrx.channel.medium import BaseMedium
from chemrx.channel.sampler import Sampler
from chemrx.config.channel import ChannelConfig
from chemrx.errors import Finding
from chemrx.signals import Array, Steps

if TYPE_CHECKING:
    from chemrx.channel.prepared import Channel

# Past this cell Péclet number, no non-negative hop rates give both the drift and the diffusion.
LARGEST_PECLET = 2.0


class Box(Grid, BaseMedium):
    """Cubic voxels, with the receiver in some of them."""

    @staticmethod
    def findings(config: ChannelConfig) -> list[Finding]:
        """A warning when the voxels are too coarse for the flow."""
        speed = max(map(abs, config.flow))
        peclet = speed * config.width / config.diffusion
        if peclet <= LARGEST_PECLET:
            return []
        problem = (
            f"channel.flow: the voxels are too coarse for this flow. The cell Péclet number v·W/D "
            f"is {peclet:.3g}, so molecules spread along it as if D were {peclet / 2:.3g} times "
            "larger."
        )
        mend = f"Use voxels of at most {LARGEST_PECLET * config.diffusion / speed:.3g} µm."
        return [Finding(problem, mend, severity="warning")]

    def prepare(self, horizon: float) -> tuple[tuple[Response, ...], Array, VisitLaws]:
        propagator = Propagator(self, horizon)
        responses = tuple(Response.of(propagator, source) for source in self.sources)
        gains = [steady_field(self, source)[self.receiver].sum() for source in self.sources]
        return responses, np.array(gains), visit_laws(propagator)

    def paths(self, channel: "Channel") -> Walker | Sampler:
        if self.config.method == "walker":
            return Walker(self)
        gains = [r.to_emission(Steps.of([0], [1]), channel.horizon) for r in channel.responses]
        return Sampler(channel.laws, np.array(gains), channel.horizon)

    def reservoir(self, channel: "Channel") -> Exchange:
        return Exchange(self, channel.laws, channel.horizon, self.config.method == "walker")
