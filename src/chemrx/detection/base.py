"""What every detector offers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from chemrx.channel import Channel
from chemrx.channel.emissions import frequencies
from chemrx.config import Config
from chemrx.config.ber import PARTICLES
from chemrx.engines import Trace
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.signals import Array, Steps

if TYPE_CHECKING:
    from chemrx.detection.counting.observer import Observer

Counts = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Scene:
    """All that a detector may know beforehand."""

    model: Model
    channel: Channel
    emissions: tuple[Steps, ...]
    """What the transmitter emits for each symbol."""
    times: Array
    """When decisions are made. In a stream that is once, at the end of the period."""
    observed: tuple[str, ...]
    """The columns of each trace."""
    seed: int
    particles: int = PARTICLES
    """For the optimal filter."""
    observer: "Observer | None" = None
    """For a detector that `counts`, in place of a model."""


class Detector(ABC):
    """Reduces each run to one whole number at each time. Only tallies of those are kept.

    So memory does not grow with the runs, and shards add up exactly in any order. In a stream,
    the runs are its periods, which come in order, so a detector may remember the earlier ones.
    """

    label, colour = "Detector", 6
    """Its name in a figure, and its place in the palette."""
    watches = False
    """Whether it needs every change of the active receptors."""
    cleared = False
    """Whether, in a stream, it reads a circuit whose outputs the clock clears in each period."""
    counts = False
    """Whether it counts the molecules themselves, and so needs no circuit."""
    lookahead = 0
    """In a stream, if one decision bears on others: the periods over which it does."""
    lookback = 0
    """In a stream: the windows before a symbol's own that a counting detector reads."""
    told_gain = False
    """Whether, in a stream that fades, it is told the gain of each symbol."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    @property
    def log_priors(self) -> Array:
        """By symbol: the logarithm of its prior, less that of equally likely symbols."""
        return np.log(frequencies(self.scene.emissions))

    @staticmethod
    def samples(symbols: int) -> tuple[str, ...]:
        """The species that it reads at the decision times."""
        return ()

    @classmethod
    def hints(cls, model: Model, symbols: int) -> tuple[str, ...]:
        """Further species that make its `leads` finer, where they are observed."""
        return ()

    @staticmethod
    @abstractmethod
    def findings(model: Model, symbols: int) -> Iterator[Finding]:
        """Why it does not apply to a model whose receptor count is set."""

    @classmethod
    def refusals(cls, config: Config) -> Iterable[Finding]:
        """Why it does not apply to the channel or the symbols."""
        return ()

    @abstractmethod
    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        """By run and time: the symbol decided, or K for a tie, unless `confusion` differs."""

    def leads(self, traces: Sequence[Trace]) -> Array:
        """By run, time and symbol: how strongly it favours each. Rare errors are sought by it."""
        raise NotImplementedError

    def resumed(
        self, earlier: Counts, traces: Sequence[Trace], start: float
    ) -> tuple[Array, Counts]:
        """Take up a steady stream at the time `start`, with the `earlier` symbols decided right.

        The traces start with the `lookback`. Gives the `leads` of the period that is judged, and
        the decisions on it and the `lookahead`.
        """
        raise NotImplementedError

    def only(self, index: int) -> "Detector":
        """The same detector, with all that it has learned, for one of its times."""
        single = copy.copy(self)
        single.scene = replace(self.scene, times=self.scene.times[index : index + 1])
        return single

    def tell(self, gains: Array) -> None:
        """Take the gains of a stream's next symbols, which are 0 after its end. See `told_gain`."""
        return

    def rest(self) -> Counts:
        """End a stream, and give the `outcomes` that it has held back to see what follows."""
        return np.empty((0, 1), dtype=np.int64)

    def theory(self) -> Array | None:
        """The chances by (sent, time, decided), where a closed form gives them."""
        return None

    def learned(self) -> Iterable[tuple[int, str, Any]]:
        """What it decides by, as (the time's index, name, value)."""
        return ()

    @staticmethod
    def confusion(tally: Counts) -> Counts:
        """From runs by (sent, time, outcome) to runs by (sent, time, decided), ties last."""
        return widened(tally, len(tally) + 1)

    @staticmethod
    def withheld(tally: Counts) -> NDArray[np.bool_]:
        """By time: whether the decisions are too unreliable to give any figure."""
        return np.zeros(tally.shape[1], dtype=bool)

    def sampled(self, traces: Sequence[Trace]) -> Array:
        """The amounts of `samples`, by run, time and species."""
        columns = list(map(self.scene.observed.index, self.samples(len(self.scene.emissions))))
        return np.stack([trace.amounts for trace in traces])[..., columns]


def widened(tally: Counts, outcomes: int) -> Counts:
    """A tally with room for at least so many outcomes."""
    return np.pad(tally, [(0, 0), (0, 0), (0, max(outcomes - tally.shape[-1], 0))])


def decide(scores: Array) -> Counts:
    """The index of the largest score along the last axis, or its length where there is a tie."""
    best, winner = scores[..., 0], np.zeros(scores.shape[:-1], dtype=np.int64)
    for symbol in range(1, scores.shape[-1]):
        score = scores[..., symbol]
        winner[score > best] = symbol
        winner[score == best] = scores.shape[-1]
        best = np.maximum(best, score)
    winner[np.isnan(best)] = scores.shape[-1]
    return winner
