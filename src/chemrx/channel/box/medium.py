"""The box as a medium."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from chemrx.channel.box import accuracy
from chemrx.channel.box.exchange import Exchange
from chemrx.channel.box.grid import Grid
from chemrx.channel.box.mean import ChainResponse, steady_field
from chemrx.channel.box.propagation import Propagator
from chemrx.channel.box.tracks import VisitTracker
from chemrx.channel.box.walker import Walker
from chemrx.channel.emissions import molecules_in, pieces
from chemrx.channel.laws import visit_laws
from chemrx.channel.medium import BaseMedium, Method, Prepared
from chemrx.channel.response import Response
from chemrx.channel.sampler import Sampler
from chemrx.config.channel import ChannelConfig
from chemrx.errors import Finding
from chemrx.signals import Array, Steps

if TYPE_CHECKING:
    from chemrx.channel.prepared import Channel

# Up to this many voxels, working out the channel takes about a second.
QUICK_VOXELS = 2_000


class Box(Grid, BaseMedium):
    """Cubic voxels, with the receiver in some of them."""

    keys = (
        *("diffusion", "degradation", "flow", "interferers", "size", "voxels", "escape_rate"),
        *("walls", "confined", "obstacles", "transmitter", "receiver", "method"),
    )
    counts_from_paths = True
    fewer_changes = "Coarser channel.voxels also help."

    @classmethod
    def findings(cls, config: ChannelConfig) -> Iterator[Finding]:
        yield from super().findings(config)
        yield from accuracy.flow_findings(config)

    @classmethod
    def doubts(
        cls, config: ChannelConfig, sent: Steps, times: Array, horizon: float
    ) -> Iterator[Finding]:
        return accuracy.grid_findings(config, sent, times)

    @classmethod
    def sketch(cls, config: ChannelConfig, horizon: float) -> Response | None:
        large = math.prod(config.voxels) > QUICK_VOXELS
        return accuracy.on_endless_grid(config, horizon) if large else None

    def prepare(self, horizon: float) -> Prepared:
        propagator = Propagator(self, horizon)
        responses = tuple(ChainResponse.of(propagator, source) for source in self.sources)
        gains = [steady_field(self, source)[self.receiver].sum() for source in self.sources]
        return responses, np.array(gains), visit_laws(propagator)

    def first_arrivals(self, source: int, horizon: float) -> tuple[Response, ...]:
        propagator = Propagator(self, horizon)
        rows = propagator.at_receiver(propagator.released_at(self.sources[source]), absorbing=True)
        return tuple(ChainResponse(voxel.cumsum(), propagator.rate) for voxel in rows.T)

    def paths(self, channel: "Channel") -> Walker | Sampler:
        if self.config.method == "walker":
            return Walker(self, channel.begin)
        gains = [r.to_emission(Steps.of([0], [1]), channel.horizon) for r in channel.responses]
        peaks = [r.occupancy.max() for r in channel.responses if isinstance(r, ChainResponse)]
        levels = (np.array(gains), np.array(peaks))
        return Sampler(channel.visits, *levels, channel.horizon, channel.begin)

    def reservoir(self, channel: "Channel") -> Exchange:
        walk = self.config.method == "walker"
        return Exchange(self, channel.visits, channel.horizon, walk, channel.begin)

    def counter(self, channel: "Channel", times: Array) -> "_Sampled":
        return _Sampled(self.paths(channel))

    def tracker(self, channel: "Channel", until: float, spacing: float | None) -> VisitTracker:
        return VisitTracker(channel.visits, until)

    def work(self, channel: "Channel", sent: Steps, until: float) -> float:
        return 2 * float(channel.mean(sent, until, True)) / channel.visits.stays.min()

    def molecules_kept(self, channel: "Channel", sent: Steps, until: float, coupled: bool) -> float:
        emitted = molecules_in(pieces([sent, *channel.interference], channel.begin, until))
        if coupled:
            return float(emitted.sum())
        return float(emitted.max(initial=0)) if self.config.method == "walker" else 0.0


class _Sampled:
    """Whole paths, read at the sample times."""

    def __init__(self, paths: Method[Steps]) -> None:
        self._paths = paths

    def start(self, seed: int) -> None:
        self._paths.start(seed)

    def advance(self, emissions: Sequence[Steps], times: Array) -> Array:
        return self._paths.advance(emissions, float(times[-1])).at(times - 1e-13 * abs(times))
