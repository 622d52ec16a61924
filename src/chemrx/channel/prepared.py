"""A channel with its linear algebra done, ready for any emission."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Generic

import numpy as np
from numpy.typing import ArrayLike

from chemrx.channel.box import mean as box
from chemrx.channel.box.grid import Grid
from chemrx.channel.box.mean import transient_field
from chemrx.channel.laws import VisitLaws
from chemrx.channel.medium import BaseMedium, Method, Response, Signal
from chemrx.config.channel import ChannelConfig
from chemrx.config.choices import MEDIA
from chemrx.config.symbols import SymbolsConfig
from chemrx.errors import ChemrxError, enforce
from chemrx.signals import Array, Reservoir, Steps
from chemrx.support.files import atomic_path


def emission(symbols: SymbolsConfig, symbol: int) -> Steps:
    """The transmitter's rate over time for one symbol, in molecules per second."""
    return Steps.from_durations(symbols.steps[symbol], then=symbols.basal_rate)


@dataclass(frozen=True, eq=False)
class Channel:
    """A medium's responses and visit laws, good from time 0 to `horizon`. It starts empty."""

    config: ChannelConfig
    horizon: float
    responses: tuple[Response, ...]
    """For the transmitter, then each interferer."""
    steady_gains: Array
    """The steady count in the receiver per unit rate of each source, in seconds."""
    laws: VisitLaws

    @cached_property
    def medium(self) -> BaseMedium:
        """Where the molecules move."""
        return medium_kind(self.config)(self.config)

    @property
    def grid(self) -> Grid:
        """The voxels."""
        assert isinstance(self.medium, Grid)
        return self.medium

    @cached_property
    def interference(self) -> list[Steps]:
        """What each interferer emits."""
        return [Steps.from_durations(i.shape or (), then=i.rate) for i in self.config.interferers]

    def mean(self, sent: Steps, times: ArrayLike, integrated: bool = False) -> Array:
        """The exact mean count in the receiver, interferers included, or its integral from 0."""
        self._within_horizon(float(np.max(times, initial=0)))
        pairs = zip(self.responses, [sent, *self.interference], strict=True)
        return np.sum([r.to_emission(rates, times, integrated) for r, rates in pairs], axis=0)

    def steady_mean(self, rate: float) -> float:
        """The mean count if the transmitter never stopped. With no loss, it is infinite."""
        rates = np.array([rate, *(other.rate for other in self.config.interferers)])
        return float(rates[rates > 0] @ self.steady_gains[rates > 0])

    def mean_field(self, sent: Steps, time: float) -> Array:
        """The mean count of every voxel at one time, indexed by (x, y, z)."""
        pairs = zip(self.grid.sources, [sent, *self.interference], strict=True)
        fields = [transient_field(self.grid, source, rates, time) for source, rates in pairs]
        return np.sum(fields, axis=0).reshape(self.config.voxels)

    def paths(self) -> "Paths[Steps]":
        """A source of random paths of the receiver's count, by the config's `method`."""
        return Paths(self, self.medium.paths(self))

    def reservoir(self) -> "Paths[Reservoir]":
        """Like `paths`, for a receiver that binds or releases the molecule."""
        return Paths(self, self.medium.reservoir(self))

    def save(self, path: Path) -> None:
        """Write the channel as a NumPy archive."""
        arrays = {f"occupancy_{i}": vars(r)["occupancy"] for i, r in enumerate(self.responses)}
        with atomic_path(path) as temporary, open(temporary, "wb") as handle:
            np.savez_compressed(
                handle,
                allow_pickle=False,
                config=self.config.model_dump_json(),
                horizon=self.horizon,
                rate=self.responses[0].rate,
                steady_gains=self.steady_gains,
                **(arrays | self.laws._asdict()),
            )

    @classmethod
    def load(cls, path: Path) -> "Channel":
        """Read what `save` wrote."""
        with np.load(path) as saved:
            gains, rate = saved["steady_gains"], float(saved["rate"])
            return cls(
                ChannelConfig.model_validate_json(str(saved["config"])),
                float(saved["horizon"]),
                tuple(box.Response(saved[f"occupancy_{i}"], rate) for i in range(gains.size)),
                gains,
                VisitLaws(*(saved[name][()] for name in VisitLaws._fields)),
            )

    def _within_horizon(self, time: float) -> None:
        if time > self.horizon * (1 + 1e-12):
            raise ChemrxError(f"the channel is prepared up to {self.horizon:g} s, not {time:g} s.")


class Paths(Generic[Signal]):
    """Random inputs for an engine. Each is valid until the next is drawn; `copy` one to keep it."""

    def __init__(self, channel: Channel, method: Method[Signal]) -> None:
        self._channel, self._method = channel, method

    def start(self, seed: int) -> None:
        """Begin a new path, at time 0 in an empty medium."""
        self._method.start(seed)

    def advance(self, sent: Steps, until: float) -> Signal:
        """The next stretch of the path. Of `sent`, only the part within that stretch is read."""
        self._channel._within_horizon(until)
        return self._method.advance([sent, *self._channel.interference], until)

    def draw(self, sent: Steps, seed: int) -> Signal:
        """A whole path, up to the channel's horizon."""
        self.start(seed)
        return self.advance(sent, self._channel.horizon)


@lru_cache(maxsize=8)
def prepare_channel(config: ChannelConfig, horizon: float) -> Channel:
    """Work out a medium's responses and visit laws, for times up to `horizon` seconds."""
    if not horizon > 0:
        raise ChemrxError(f"a channel's horizon must be positive, not {horizon}.")
    kind = medium_kind(config)
    enforce(kind.findings(config))
    return Channel(config, float(horizon), *kind(config).prepare(horizon))


def medium_kind(config: ChannelConfig) -> type[BaseMedium]:
    """The class of the config's medium."""
    return resolve_name(f"chemrx.channel.{MEDIA[config.medium]}")
