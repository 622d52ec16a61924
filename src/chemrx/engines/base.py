"""What every engine offers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from chemrx.engines.random_starts import drawn_starts
from chemrx.engines.readouts import readouts
from chemrx.errors import ChemrxError, suggestion
from chemrx.sbml import Model
from chemrx.signals import Array, Reservoir, Steps

if TYPE_CHECKING:
    from chemrx.engines.compiled.lanes import Lanes

Input = str | tuple[str, ...] | None
Signals = Steps | Reservoir | tuple[Steps | Reservoir, ...] | None
_SEVERAL = tuple | list


def input_names(input: Input) -> tuple[str, ...]:
    """No, one or several inputs, as a tuple."""
    return (input,) if isinstance(input, str) else tuple(input or ())


def each_signal(signal: Signals) -> tuple[Steps | Reservoir, ...]:
    """No, one or several signals, as a tuple."""
    if signal is None:
        return ()
    return tuple(signal) if isinstance(signal, _SEVERAL) else (signal,)


@lru_cache(maxsize=1)
def _first_of_rising(packed: bytes) -> float:
    """The first of finite times in order, or else NaN. Run after run has the same times."""
    times = np.frombuffer(packed)
    ordered = times.size and (times[1:] >= times[:-1]).all() and times[-1] < np.inf
    return float(times[0]) if ordered else np.nan


class Trace(NamedTuple):
    """One stretch of a run."""

    amounts: Array
    """By time and observed id, after anything that happens at that very time."""
    watched: Steps | None
    """Every change of the watched species, from the start of the stretch."""


class Stretch(NamedTuple):
    """A stretch that is begun. Before it is finished, `lanes` may take its `job` with others."""

    finish: Callable[[], Trace]
    lanes: "Lanes | None" = None
    job: Sequence[int] = ()


class Engine(ABC):
    """One model, ready to run again and again. A run may be taken in stretches.

    An engine can be pickled, and a copy goes on from where its original was.

    Attributes:
        input: the species that a signal drives, if any; or a tuple of them, for as many signals.
        inputs: those species, always as a tuple.
        observed: the ids in the columns of `Trace.amounts`.
        readouts: what each of them is, in terms of the network's variables.
        watch: the species whose every change is recorded, if any.
        time: how far the current run has got.
    """

    # Whether the species that reactions change are whole numbers.
    _is_stochastic = True

    def __init__(
        self, model: Model, input: Input, observe: Sequence[str] | None, watch: str | None
    ) -> None:
        self.model, self.network = model, model.network
        self.input, self.inputs, self.watch = input, input_names(input), watch
        for name in filter(None, (*self.inputs, watch)):
            if name not in self.network.amounts:
                mend = suggestion(name, self.network.amounts)
                raise ChemrxError(f"{model.name}: it has no species '{name}'. {mend}")
        if len(set(self.inputs)) < len(self.inputs):
            raise ChemrxError(f"the inputs {input} repeat a species. Name each once.")
        self.observed = tuple(self.network.amounts if observe is None else observe)
        self.readouts = readouts(model, self.observed)
        self.time = 0.0

    def run(self, times: ArrayLike, signal: Signals = None, seed: int = 0) -> Trace:
        """A whole run from the model's initial state, up to the last of `times`."""
        self.start(seed)
        return self.advance(times, signal)

    def start(self, seed: int = 0) -> None:
        """Go back to time 0 and the model's initial state, with any random values drawn anew."""
        self.time = 0.0
        self._start(seed)
        if self.network.random_starts:
            self._draw(seed)

    def advance(self, times: ArrayLike, signal: Signals = None) -> Trace:
        """Go on to the last of `times`, and sample at each. `signal` drives the input."""
        times = self._checked_times(times, signal)
        trace = self._advance(times, signal)
        self.time = float(times[-1])
        return trace

    def begin(self, times: ArrayLike, signal: Signals = None) -> Stretch:
        """The first half of `advance`, for `together.advance_together`."""
        own = self._checked_times(times, signal)
        finish, lanes, job = self._begin(own, signal)

        def finished() -> Trace:
            trace = finish()
            self.time = float(own[-1])
            return trace

        return Stretch(finished, lanes, job)

    @property
    def wants_lanes(self) -> bool:
        """Whether runs like its last ones would be quicker side by side."""
        return False

    def with_twins(self, count: int) -> list[Self]:
        """So many engines, of which this is the last. The others have to be started."""
        return [*(copy.deepcopy(self) for _ in range(count - 1)), self]

    def set(self, name: str, value: float) -> None:
        """Change a parameter, or a species' amount, for the rest of this run.

        Values that were computed from it at time 0 stay. `Model.with_values` changes those too.
        """
        if name not in self.network.initial:
            mend = suggestion(name, self.network.initial)
            raise ChemrxError(f"{self.model.name}: it has no variable '{name}'. {mend}")
        self._set(name, float(value))

    def bias(self, edges: ArrayLike | None, factors: ArrayLike | None = None) -> None:
        """Multiply each reaction's rate by a factor, for importance sampling. `None` stops that.

        Args:
            edges: the rising times at which segments start. The first is 0.
            factors: positive numbers, by segment and reaction.
        """
        raise ChemrxError("only the compiled engine can bias its rates.")

    def effort(self) -> tuple[Array, Array]:
        """By segment and reaction: the firings, and the integral of the unbiased rate.

        Both count from the last `start` or `bias`. The logarithm of a run's weight is
        `sum(integrals * (factors - 1) - firings * log(factors))`.
        """
        raise ChemrxError("only the compiled engine can bias its rates.")

    def _draw(self, seed: int) -> None:
        counts = self.network.reacting if self._is_stochastic else ()
        for name, value in drawn_starts(self.model, seed, counts):
            self._set(name, value)

    def _checked_times(self, times: ArrayLike, signal: Signals) -> Array:
        times = np.ascontiguousarray(times, dtype=float)
        if not (times.ndim == 1 and self.time <= _first_of_rising(times.tobytes())):
            raise ChemrxError(f"give finite times in rising order, from {self.time:g} on.")
        if signal is not None:
            self._check(signal)
        return times

    def _begin(self, times: Array, signal: Signals) -> Stretch:
        return Stretch(lambda: self._advance(times, signal))

    def _check(self, signal: Signals) -> None:
        if not self.inputs:
            raise ChemrxError("a signal needs an engine that was made with an `input`.")
        signals = each_signal(signal)
        if len(signals) != len(self.inputs):
            raise ChemrxError(f"give one signal for each of {', '.join(self.inputs)}, as a tuple.")
        for name, one in zip(self.inputs, signals, strict=True):
            if not isinstance(one, Steps):
                if not hasattr(one, "exchange"):
                    raise ChemrxError(f"the signal for '{name}' must be Steps or a reservoir.")
                if sum(other is one for other in signals) > 1:
                    raise ChemrxError("a reservoir serves one input. Give each its own.")
            elif name in self.network.reacting:
                raise ChemrxError(
                    f"{self.model.name}: its reactions use up or make '{name}', so a fixed path "
                    f"cannot drive it. Give a reservoir, as from channel.reservoir(); or write "
                    f"${name} if the reactions should leave it be."
                )

    @abstractmethod
    def _start(self, seed: int) -> None: ...

    @abstractmethod
    def _advance(self, times: Array, signal: Any) -> Trace: ...

    @abstractmethod
    def _set(self, name: str, value: float) -> None: ...
