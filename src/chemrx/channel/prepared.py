"""A channel with its means and laws worked out, ready for any emission."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike

from chemrx.channel.box.grid import Grid
from chemrx.channel.box.mean import ChainResponse, transient_field
from chemrx.channel.emissions import SILENCE, delayed, kind_of
from chemrx.channel.laws import VisitLaws
from chemrx.channel.medium import BaseMedium, Method, Signal
from chemrx.channel.response import Response
from chemrx.channel.steady import steady_past
from chemrx.config.channel import ChannelConfig
from chemrx.config.choices import MEDIA
from chemrx.errors import ChemrxError, Finding, enforce
from chemrx.signals import Array, Reservoir, Steps
from chemrx.support.files import atomic_path, file_digest
from chemrx.support.seeds import derive_seed

# The pasts that are tried for a steady interferer, as multiples of the horizon.
_PASTS = (4.0, 256.0, 1e5, 1e9)
Sent = Steps | tuple[Steps, ...]
"""One symbol's emission, or one for each kind of molecule."""


@dataclass(frozen=True, eq=False)
class Channel:
    """The responses of the medium in `config`, good from time 0 to `horizon`.

    Times are the receiver's. The medium is empty until `begin`.
    """

    config: ChannelConfig
    horizon: float
    responses: tuple[Response, ...]
    """For the transmitter, then each interferer."""
    steady_gains: Array
    """The steady count in the receiver per unit rate of each source, in seconds."""
    laws: VisitLaws | None
    """Of the visits to the receiver, in the box."""
    delay: float = field(default=0.0, kw_only=True)
    """How long before time 0 the transmitter starts. `responses[0]` allows for it."""
    pasts: Mapping[int, Steps] = field(default_factory=dict, kw_only=True)
    """By steady interferer: its emission at unit rate, if that has to start before time 0."""

    @cached_property
    def begin(self) -> float:
        """When the first molecule may be released, which is 0 or earlier."""
        return min([0.0 - self.delay, *(float(other.times[0]) for other in self.interference)])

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

    def routed(self, sent: Sent) -> list[Steps]:
        """What an emission puts into each of the `parts`."""
        return [*sent] if isinstance(sent, tuple) else [sent]

    @cached_property
    def interference(self) -> list[Steps]:
        """What each interferer emits. One that is not steady starts with the transmitter."""
        found = []
        for index, other in enumerate(self.config.interferers):
            own = Steps.from_durations(other.shape or (), then=other.rate)
            if past := self.pasts.get(index):
                own = Steps(past.times, other.rate * past.values)
            found.append(delayed(own, -self.delay) if self.delay and not other.steady else own)
        return found

    def mean(self, sent: Steps, times: ArrayLike, integrated: bool = False) -> Array:
        """The exact mean count in the receiver, interferers included, or its integral from 0."""
        self._within_horizon(float(np.max(times, initial=0)))
        pairs = list(zip(self.responses, [sent, *self.interference], strict=True))
        total = np.sum([r.to_emission(rates, times, integrated) for r, rates in pairs], axis=0)
        if integrated and self.begin:
            total = total - sum(r.to_emission(rates, 0.0, True) for r, rates in pairs)
        if self.begin and self.keeps_molecules:
            earlier = sum(r.to_emission(rates, 0.0) for r, rates in pairs)
            total = total - earlier * (np.asarray(times) if integrated else 1)
        return total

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
        if self.laws is not None and not self.pasts:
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
        self._channel, self._method, self._earlier = channel, method, 0.0

    def start(self, seed: int) -> None:
        """Begin a new path, from time 0."""
        self._method.start(seed)

    def advance(self, sent: Sent, until: float) -> Signal:
        """The next stretch of the path. Of `sent`, only the part within that stretch is read.

        The first stretch also takes in what is sent before time 0. But a surface that keeps its
        molecules counts only those that come from then on.
        """
        channel = self._channel
        channel._within_horizon(until)
        if isinstance(self._method, _Together):
            return self._method.advance(channel.routed(sent), until)
        signal: Any = self._method.advance([*channel.routed(sent), *channel.interference], until)
        if channel.begin and isinstance(signal, Steps) and signal.times[0] < 0:
            first = int(signal.times.searchsorted(0, side="right")) - 1
            signal = Steps(np.maximum(signal.times[first:], 0), signal.values[first:])
            self._earlier = float(signal.values[0]) * channel.keeps_molecules
        if self._earlier:
            signal = Steps(signal.times, signal.values - self._earlier)
        return signal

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

    def routed(self, sent: Sent) -> list[Steps]:
        if isinstance(sent, tuple):
            return [*sent]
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
        return Paths(self, _Together([part.paths() for part in self.parts]))

    def reservoir(self) -> "Paths[Any]":
        return Paths(self, _Together([part.reservoir() for part in self.parts]))


class _Together:
    def __init__(self, paths: Sequence[Paths]) -> None:
        self._paths = paths

    def start(self, seed: int) -> None:
        for index, paths in enumerate(self._paths):
            paths.start(derive_seed(seed, "kind", index))

    def advance(self, emissions: Sequence[Steps], until: float) -> tuple:
        pairs = zip(self._paths, emissions, strict=True)
        return tuple(paths.advance(sent, until) for paths, sent in pairs)


def prepare_channel(
    config: ChannelConfig, horizon: float, delay: float = 0.0, lead: float = 0.0
) -> Channel:
    """Work out a medium's responses and visit laws.

    Args:
        config: the section `channel` of a config.
        horizon: the latest time that will be asked for, in seconds.
        delay: how long the receiver waits, so that its time 0 is that long after the transmitter's.
        lead: how long before time 0 a surface is already looked at.

    Returns:
        The channel, which gives the exact `mean` and random `paths` of the receiver's count.
    """
    if not 0 < horizon < np.inf:
        raise ChemrxError(f"a channel's horizon must be positive, not {horizon}.")
    contents = tuple(file_digest(file) for file in config.files if file.is_file())
    return _prepared(config, float(horizon), float(delay), float(lead), contents)


@lru_cache(maxsize=16)
def _prepared(
    config: ChannelConfig, horizon: float, delay: float, lead: float, _contents: tuple
) -> Channel:
    if config.kinds:
        parts = tuple(prepare_channel(part, horizon, delay, lead) for part in config.parts)
        return Mixture(config, horizon, (), np.empty(0), None, parts, delay=delay)
    enforce(medium_findings(config))
    medium = medium_kind(config)(config)
    # Where molecules stay for good, the medium itself makes a steady interferer's arrive evenly.
    steady = [
        index for index, other in enumerate(config.interferers) if other.steady and other.rate
    ]
    even: dict[int, Steps] = {}
    if medium.holds and not config.desorption:
        even, steady = dict.fromkeys(steady if lead else (), Steps.of([-lead], [1])), []
    for longest in np.multiply(_PASTS, horizon).tolist() if steady else [0.0]:
        (own, *others), gains, laws = medium.prepare(horizon + max(delay, longest))
        for index in steady:
            if not np.isfinite(gains[index + 1]):
                raise ChemrxError(
                    f"channel.interferers.{index}.steady: the medium never loses molecules, so it "
                    "has no steady state. Set channel.degradation, or remove the key."
                )
        reaching = (index for index in steady if gains[index + 1] > 0)
        fitted = {i: steady_past(others[i], gains[i + 1], horizon, longest) for i in reaching}
        if len(pasts := {i: past for i, past in fitted.items() if past}) == len(fitted):
            responses = (own.after_waiting(delay) if delay else own, *others)
            return Channel(config, horizon, responses, gains, laws, delay=delay, pasts=pasts | even)
    raise ChemrxError(
        "channel.interferers: a steady one does not settle at the receiver within "
        f"{longest:.0g} s. Move it closer, or remove its key steady."
    )


def medium_kind(config: ChannelConfig) -> type[BaseMedium]:
    """The class of the config's medium."""
    return resolve_name(f"chemrx.channel.{MEDIA[config.medium]}")


def medium_findings(config: ChannelConfig) -> Iterator[Finding]:
    """What is wrong with the settings, for any kind of molecule."""
    for part in config.parts:
        yield from medium_kind(config).findings(part)
