"""What every medium offers. `chemrx.config.choices` lists them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.laws import VisitLaws
from chemrx.channel.response import Response
from chemrx.config.channel import ChannelConfig
from chemrx.errors import Finding
from chemrx.signals import Array, Reservoir, Steps

if TYPE_CHECKING:
    from chemrx.channel.prepared import Channel

Signal = TypeVar("Signal", covariant=True)
Prepared = tuple[tuple[Response, ...], Array, VisitLaws | None]


class Method(Protocol[Signal]):
    """Draws the receiver's input, a stretch at a time, from what each source emits."""

    def start(self, seed: int) -> None: ...

    def advance(self, emissions: Sequence[Steps], until: float) -> Signal: ...


class Counter(Protocol):
    """Like a `Method`, for `S` at the sample times alone. A release at one comes just after it."""

    def start(self, seed: int) -> None: ...

    def advance(self, emissions: Sequence[Steps], times: Array) -> Array: ...


class Tracker(Protocol):
    """Follows molecules one by one, for a receiver that leaves them be."""

    @property
    def chances(self) -> Array:
        """By source: the share of its molecules to follow. The rest never count in `S`."""

    def follow(self, source: int, births: Array, seed: int) -> tuple[Array, NDArray[np.int64]]:
        """The times at which each molecule comes, leaves, comes… and where each one's list ends."""


class Encounters(Protocol):
    """Draws a Poisson process along each molecule's time inside a passive receiver."""

    def draw(self, rows: Array, random: NDArray[np.uint64]) -> Array:
        """The times of the encounters of the molecules of some `pieces`, in no order."""


class BaseMedium(ABC):
    """Where one kind of molecule moves. Its sources are the transmitter, then each interferer."""

    keys: tuple[str, ...]
    """The keys of `channel` that it reads, beside `medium`, `kinds` and `fading`."""
    required: tuple[str, ...] = ()
    holds = False
    """Whether molecules stay on the receiver, so that a detector counts the changes of `S`."""
    is_fixed = False
    """Whether `S` is a level that the symbol fixes, with no molecules to draw."""
    slowness = 1.0
    """How many times longer a path takes than its `work` says, which a design's effort heeds."""
    counts_from_paths = False
    """Whether its `counter` needs every change of `S`."""
    when_faint = "A bare number is in µm and seconds. For others write the unit, as in 1e-9 m^2/s."
    """Advice for when next to no molecule reaches the receiver."""
    fewer_changes = ""
    """Advice on a setting of its own that makes `S` change less often."""

    def __init__(self, config: ChannelConfig) -> None:
        self.config = config

    @classmethod
    def findings(cls, config: ChannelConfig) -> Iterator[Finding]:
        """What is wrong with the settings, found without any long work."""
        for key in config.changed:
            if key not in (*cls.keys, "medium", "kinds", "fading", "crossings"):
                problem = f"channel.{key}: it has no meaning in the medium {config.medium}."
                yield Finding(problem, "Remove it, or set another channel.medium.")
        for key in cls.required:
            if getattr(config, key) is None:
                yield Finding(f"channel.{key}: the medium {config.medium} needs it.", "Give it.")

    @classmethod
    def doubts(
        cls, config: ChannelConfig, sent: Steps, times: Array, horizon: float
    ) -> Iterable[Finding]:
        """Warnings where the medium stands in poorly for what is meant, at the times asked."""
        return ()

    @classmethod
    def sketch(cls, config: ChannelConfig, horizon: float) -> Response | None:
        """Roughly the transmitter's response, where `prepare` is too slow for a check."""
        return None

    @abstractmethod
    def prepare(self, horizon: float) -> Prepared:
        """The `responses`, `steady_gains` and any `laws` of its `Channel`."""

    @abstractmethod
    def paths(self, channel: "Channel") -> Method[Steps]:
        """The input of a receiver that leaves the molecules be."""

    @abstractmethod
    def reservoir(self, channel: "Channel") -> Method[Reservoir]:
        """The input of a receiver that binds or releases them."""

    @abstractmethod
    def counter(self, channel: "Channel", times: Array) -> Counter:
        """`S` at these rising times. A lone time stands for all its multiples."""

    @abstractmethod
    def tracker(self, channel: "Channel", until: float, spacing: float | None) -> Tracker:
        """Single molecules up to a time. With a `spacing`, only its multiples are looked at."""

    @abstractmethod
    def work(self, channel: "Channel", sent: Steps, until: float) -> float:
        """Roughly the cost of one path, counted in changes of `S` in the box."""

    @abstractmethod
    def molecules_kept(self, channel: "Channel", sent: Steps, until: float, coupled: bool) -> float:
        """How many molecules one run has in memory, in a `reservoir` if it is `coupled`."""

    def first_arrivals(self, source: int, horizon: float) -> tuple[Response, ...] | None:
        """For each way into the receiver: the chance that a molecule has first come by it.

        What `S` does after a first arrival depends on that way alone. None if no law is known.
        """
        return None

    def arrival_bound(self, horizon: float) -> Response | None:
        """At least the chance that the transmitter's molecule has reached the receiver, by age."""
        return None

    def encounters(self, channel: "Channel", rate: float) -> Encounters | None:
        """Those at `rate` for each molecule inside, if they can be drawn without its crossings."""
        return None

    def lingering(self) -> float | None:
        """Any known bound on a passive receiver's mean square stay over its mean stay, in seconds.

        A stay is all the time that one molecule ever spends inside.
        """
        return None

    def still_held(self, lag: float) -> float:
        """Where the receiver `holds` molecules: the chance that one is there again after `lag`."""
        return 1.0
