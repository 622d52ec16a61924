"""Signals that hold their value between changes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chemrx.errors import ChemrxError

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Steps:
    """A piecewise-constant signal: `values[i]` holds from `times[i]` until the next time.

    It serves for a count of molecules, a receptor history and an emission rate alike. Build one
    from your own data with `Steps.of`, which checks it.
    """

    times: Array
    values: Array

    @classmethod
    def of(cls, times: ArrayLike, values: ArrayLike) -> "Steps":
        """A checked signal. The first time is its start."""
        steps = cls(np.array(times, dtype=float, ndmin=1), np.array(values, dtype=float, ndmin=1))
        if steps.times.ndim != 1 or steps.times.shape != steps.values.shape or not steps.times.size:
            raise ChemrxError("a signal needs one value for each time, and at least one.")
        if not (np.isfinite(steps.times).all() and np.isfinite(steps.values).all()):
            raise ChemrxError("a signal's times and values must be finite.")
        if (np.diff(steps.times) < 0).any():
            raise ChemrxError("a signal's times must be in order. Sort them.")
        return steps

    @classmethod
    def from_durations(cls, steps: Iterable[tuple[float, float]], then: float = 0.0) -> "Steps":
        """From time 0, each (duration, value) in turn, and `then` for ever."""
        pairs = list(steps)
        starts = np.cumsum([0.0, *(duration for duration, _ in pairs)])
        return cls.of(starts, [*(value for _, value in pairs), then])

    def at(self, times: ArrayLike) -> Array:
        """The value at each time, after any change at that very time."""
        return self.values[np.maximum(self.times.searchsorted(times, side="right") - 1, 0)]

    def copy(self) -> "Steps":
        """The same signal in memory of its own."""
        return Steps(self.times.copy(), self.values.copy())


class Reservoir(Protocol):
    """The surroundings of an input species that the chemistry may take from and give to.

    An engine calls `exchange(memory, time, count, due)`, a compiled callback, with `due` set at the
    time that the previous call returned, and with it clear at the start and whenever the chemistry
    has changed the count. `count` points at the input's amount, which the callback may change. It
    returns the time of its next change, or a negative number when it has run out of room.
    """

    @property
    def exchange(self) -> Any: ...

    @property
    def memory(self) -> NDArray[np.int64]: ...
