"""What every medium offers. `chemrx.config.choices` lists them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Protocol, TypeVar

from numpy.typing import ArrayLike

from chemrx.channel.laws import VisitLaws
from chemrx.config.channel import ChannelConfig
from chemrx.errors import Finding
from chemrx.signals import Array, Reservoir, Steps

if TYPE_CHECKING:
    from chemrx.channel.prepared import Channel

Signal = TypeVar("Signal", covariant=True)


class Response(Protocol):
    """How the receiver's mean count answers one source, from an empty medium."""

    @property
    def rate(self) -> float:
        """Per second: the mean is smooth over times well under its inverse."""

    def to_emission(self, emission: Steps, times: ArrayLike, integrated: bool = False) -> Array:
        """The mean count under an emission rate, or with `integrated` its integral from time 0."""


class Method(Protocol[Signal]):
    """Draws the receiver's input, a stretch at a time, from what each source emits."""

    def start(self, seed: int) -> None: ...

    def advance(self, emissions: Sequence[Steps], until: float) -> Signal: ...


class BaseMedium(ABC):
    """Where the molecules move. Its sources are the transmitter, then each interferer."""

    def __init__(self, config: ChannelConfig) -> None:
        self.config = config

    @staticmethod
    @abstractmethod
    def findings(config: ChannelConfig) -> Iterable[Finding]:
        """What is wrong with the settings, found without any long work."""

    @abstractmethod
    def prepare(self, horizon: float) -> tuple[tuple[Response, ...], Array, VisitLaws]:
        """The `responses`, `steady_gains` and `laws` of its `Channel`."""

    @abstractmethod
    def paths(self, channel: "Channel") -> Method[Steps]:
        """The input of a receiver that leaves the molecules be."""

    @abstractmethod
    def reservoir(self, channel: "Channel") -> Method[Reservoir]:
        """The input of a receiver that binds or releases them."""
