"""What every engine offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chemrx.errors import ChemrxError, suggestion
from chemrx.sbml import Model
from chemrx.signals import Array, Reservoir, Steps


class Trace(NamedTuple):
    """One stretch of a run."""

    amounts: Array
    """By time and observed species, after anything that happens at that very time."""
    watched: Steps | None
    """Every change of the watched species, from the start of the stretch."""


class Engine(ABC):
    """One model, ready to run again and again. A run may be taken in stretches.

    Attributes:
        input: the species that a signal drives, if any.
        observed: the species in the columns of `Trace.amounts`.
        watch: the species whose every change is recorded, if any.
        time: how far the current run has got.
    """

    def __init__(
        self, model: Model, input: str | None, observe: Sequence[str] | None, watch: str | None
    ) -> None:
        self.model, self.network = model, model.network
        self.input, self.watch = input, watch
        self.observed = tuple(self.network.amounts if observe is None else observe)
        for name in filter(None, (input, watch, *self.observed)):
            if name not in self.network.amounts:
                mend = suggestion(name, self.network.amounts)
                raise ChemrxError(f"{model.name}: it has no species '{name}'. {mend}")
        self.time = 0.0

    def run(
        self, times: ArrayLike, signal: Steps | Reservoir | None = None, seed: int = 0
    ) -> Trace:
        """A whole run from the model's initial state, up to the last of `times`."""
        self.start(seed)
        return self.advance(times, signal)

    def start(self, seed: int = 0) -> None:
        """Go back to time 0 and the model's initial state."""
        self.time = 0.0
        self._start(seed)

    def advance(self, times: ArrayLike, signal: Steps | Reservoir | None = None) -> Trace:
        """Go on to the last of `times`, and sample at each. `signal` drives the input."""
        times = np.ascontiguousarray(times, dtype=float)
        ordered = times.ndim == 1 and times.size and (times[1:] >= times[:-1]).all()
        if not (ordered and self.time <= times[0] and times[-1] < np.inf):
            raise ChemrxError(f"give finite times in rising order, from {self.time:g} on.")
        if signal is not None and self.input is None:
            raise ChemrxError("a signal needs an engine that was made with an `input`.")
        trace = self._advance(times, signal)
        self.time = float(times[-1])
        return trace

    def set(self, name: str, value: float) -> None:
        """Change a parameter, or a species' amount, for the rest of this run.

        Values that were computed from it at time 0 stay. `Model.with_values` changes those too.
        """
        if name not in self.network.initial:
            mend = suggestion(name, self.network.initial)
            raise ChemrxError(f"{self.model.name}: it has no variable '{name}'. {mend}")
        self._set(name, float(value))

    @abstractmethod
    def _start(self, seed: int) -> None: ...

    @abstractmethod
    def _advance(self, times: Array, signal: Steps | Reservoir | None) -> Trace: ...

    @abstractmethod
    def _set(self, name: str, value: float) -> None: ...
