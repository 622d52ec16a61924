"""A channel with its means and laws worked out, ready for any emission."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike

from chemrx.channel.box.grid import Grid
from chemrx.channel.box.mean import ChainResponse, transient_field
from chemrx.channel.emissions import SILENCE, kind_of
from chemrx.channel.laws import VisitLaws
from chemrx.channel.medium import BaseMedium, Method, Signal
from chemrx.channel.response import Response
from chemrx.config.channel import ChannelConfig
from chemrx.config.choices import MEDIA
from chemrx.errors import ChemrxError, Finding, enforce
from chemrx.signals import Array, Reservoir, Steps
from chemrx.support.files import atomic_path, file_digest
from chemrx.support.seeds import derive_seed


@dataclass(frozen=True, eq=False)
class Channel:
    """The responses of the medium in `config`, good from time 0 to `horizon`. It starts empty."""

    config: ChannelConfig
    horizon: float
    responses: tuple[Response, ...]
    """For the transmitter, then each interferer."""
    steady_gains: Array
    """The steady count in the receiver per unit rate of each source, in seconds."""
    laws: VisitLaws | None
    """Of the visits to the receiver, in the box."""

    @cached_property
    def medium(self) -> BaseMedium:
        """Where the molecules move."""
        return medium_kind(self.config)(self.config)

    @property
    def grid(self) -> Grid:
        """The voxels, for what works only in the box."""
        if self.laws is None or not isinstance(self.medium, Grid):
            raise ChemrxError("this needs channel.medium: box, with one kind of molecule.")
        return self.medium

    @property
    def visits(self) -> VisitLaws:
        """The `laws`, likewise."""
        assert self.grid and self.laws is not None
        return self.laws

    @property
    def parts(self) -> tuple["Channel", ...]:
        """The channel of each kind of molecule."""
        return (self,)

    @property
    def keeps_molecules(self) -> bool:
        """Whether molecules, of any kind, stay on the receiver for good."""
        return any(part.medium.holds and not part.config.desorption for part in self.parts)

    def routed(self, sent: Steps) -> list[Steps]:
        """What an emission puts into each of the `parts`."""
        return [sent]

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
        """Write the channel as a NumPy archive. Only the box has any long work to keep."""
        arrays: dict[str, Any] = {"config": self.config.model_dump_json(), "horizon": self.horizon}
        if self.laws is not None:
            arrays |= {f"occupancy_{i}": vars(r)["occupancy"] for i, r in enumerate(self.responses)}
            arrays |= {"rate": self.responses[0].rate, "steady_gains": self.steady_gains}
            arrays |= self.laws._asdict()
        with atomic_path(path) as temporary, open(temporary, "wb") as handle:
            np.savez_compressed(handle, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Channel":
        """Read what `save` wrote."""
        with np.load(path) as saved:
            config = ChannelConfig.model_validate_json(str(saved["config"]))
            if "rate" not in saved:
                return prepare_channel(config, float(saved["horizon"]))
            gains, rate = saved["steady_gains"], float(saved["rate"])
            responses = tuple(
                ChainResponse(saved[f"occupancy_{i}"], rate) for i in range(gains.size)
            )
            laws = VisitLaws(*(saved[name][()] for name in VisitLaws._fields))
            return cls(config, float(saved["horizon"]), responses, gains, laws)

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


@dataclass(frozen=True, eq=False)
class Mixture(Channel):
    """Several kinds of molecule, which never meet. A path is a tuple, with a signal for each."""

    channels: tuple[Channel, ...] = ()

    @property
    def parts(self) -> tuple[Channel, ...]:
        return self.channels

    def routed(self, sent: Steps) -> list[Steps]:
        if kind_of(sent) not in self.config.kinds:
            kinds = ", ".join(self.config.kinds)
            raise ChemrxError(f"an emission into this channel needs its kind: one of {kinds}.")
        return [sent if kind == kind_of(sent) else SILENCE for kind in self.config.kinds]

    def mean(self, sent: Steps, times: ArrayLike, integrated: bool = False) -> Array:
        """Of all kinds together."""
        pairs = zip(self.parts, self.routed(sent), strict=True)
        return np.sum([part.mean(own, times, integrated) for part, own in pairs], axis=0)

    def steady_mean(self, rate: float) -> float:
        raise ChemrxError("each kind of molecule has a steady mean of its own. Ask one of `parts`.")

    def paths(self) -> "Paths[Any]":
        return Paths(self, _Together(self, [part.paths() for part in self.parts]))

    def reservoir(self) -> "Paths[Any]":
        return Paths(self, _Together(self, [part.reservoir() for part in self.parts]))


class _Together:
    def __init__(self, mixture: Mixture, paths: Sequence[Paths]) -> None:
        self._mixture, self._paths = mixture, paths

    def start(self, seed: int) -> None:
        for index, paths in enumerate(self._paths):
            paths.start(derive_seed(seed, "kind", index))

    def advance(self, emissions: Sequence[Steps], until: float) -> tuple:
        pairs = zip(self._paths, self._mixture.routed(emissions[0]), strict=True)
        return tuple(paths.advance(sent, until) for paths, sent in pairs)


def prepare_channel(config: ChannelConfig, horizon: float) -> Channel:
    """Work out a medium's responses and visit laws.

    Args:
        config: the section `channel` of a config.
        horizon: the latest time that will be asked for, in seconds.

    Returns:
        The channel, which gives the exact `mean` and random `paths` of the receiver's count.
    """
    if not 0 < horizon < np.inf:
        raise ChemrxError(f"a channel's horizon must be positive, not {horizon}.")
    contents = tuple(file_digest(file) for file in config.files if file.is_file())
    return _prepared(config, float(horizon), contents)


@lru_cache(maxsize=16)
def _prepared(config: ChannelConfig, horizon: float, _contents: tuple[str, ...]) -> Channel:
    if config.kinds:
        parts = tuple(prepare_channel(part, horizon) for part in config.parts)
        return Mixture(config, horizon, (), np.empty(0), None, parts)
    enforce(medium_findings(config))
    return Channel(config, horizon, *medium_kind(config)(config).prepare(horizon))


def medium_kind(config: ChannelConfig) -> type[BaseMedium]:
    """The class of the config's medium."""
    return resolve_name(f"chemrx.channel.{MEDIA[config.medium]}")


def medium_findings(config: ChannelConfig) -> Iterator[Finding]:
    """What is wrong with the settings, for any kind of molecule."""
    for part in config.parts:
        yield from medium_kind(config).findings(part)
