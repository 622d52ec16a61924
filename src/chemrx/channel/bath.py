"""A bath, in which the receiver's input is held at a level."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.medium import BaseMedium, Prepared
from chemrx.channel.response import Response
from chemrx.config.channel import ChannelConfig
from chemrx.errors import ChemrxError, Finding
from chemrx.signals import Array, Steps

if TYPE_CHECKING:
    from chemrx.channel.prepared import Channel


class _AtOnce(Response):
    """The level follows what is sent with no delay, so the response is Dirac's delta."""

    rate = 1.0

    def after(self, ages: Array, integrals: int = 0) -> Array:
        return np.where(ages > 0, (0.0, 1.0, ages)[integrals], 0.0)


class _NoMolecules:
    """A `Tracker` with nothing to follow."""

    def __init__(self, sources: int) -> None:
        self.chances = np.zeros(sources)

    def follow(self, source: int, births: Array, seed: int) -> tuple[Array, NDArray[np.int64]]:
        return np.empty(0), np.zeros(births.size + 1, dtype=np.int64)


class _Levels:
    """A `Method` whose paths are all alike."""

    def __init__(self, medium: "FixedMedium", channel: "Channel") -> None:
        self._medium, self._channel = medium, channel

    def start(self, seed: int) -> None:
        """Nothing is left to chance."""

    def advance(self, emissions: Sequence[Steps], until: float) -> Steps:
        return self._medium.level(self._channel, emissions[0])


class FixedMedium(BaseMedium):
    """A medium in which `S` is a level that need not be whole, and that nothing uses up."""

    is_fixed = True

    def level(self, channel: "Channel", sent: Steps) -> Steps:
        """`S` over time, while a symbol is sent. A read-out at a step's very end still sees it."""
        return Steps(np.append(sent.times[0], sent.times[1:] * (1 + 1e-12)), sent.values)

    def prepare(self, horizon: float) -> Prepared:
        return (_AtOnce(),), np.ones(1), None

    def paths(self, channel: "Channel") -> _Levels:
        return _Levels(self, channel)

    def reservoir(self, channel: "Channel") -> NoReturn:
        raise ChemrxError("an input that is held at a level is never used up. Use `paths`.")

    def counter(self, channel: "Channel", times: Array) -> NoReturn:
        raise ChemrxError("an input that is held at a level has no molecules to count.")

    def tracker(self, channel: "Channel", until: float, spacing: float | None) -> _NoMolecules:
        return _NoMolecules(len(channel.responses))

    def work(self, channel: "Channel", sent: Steps, until: float) -> float:
        return 0.0

    def molecules_kept(self, channel: "Channel", sent: Steps, until: float, coupled: bool) -> float:
        return 0.0


class Bath(FixedMedium):
    """What a symbol sends is the level itself."""

    keys = ()

    @classmethod
    def findings(cls, config: ChannelConfig) -> Iterator[Finding]:
        yield from super().findings(config)
        if config.crossings != "auto":
            yield Finding("channel.crossings: no molecules cross in a bath.", "Remove it.")
