"""Run a model in molecules, and speak of it in the units that it is written in."""

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from chemrx.engines.base import Engine, Signals, Stretch, Trace, each_signal
from chemrx.errors import ChemrxError
from chemrx.sbml import Model
from chemrx.sbml.rounding import LEAST, is_count
from chemrx.signals import Array, Reservoir, Steps


class InOwnUnits(Engine):
    """An engine for `model`, by way of one for its counted form. A reservoir stays in molecules."""

    def __init__(self, model: Model, inner: Engine, scales: Mapping[str, float]) -> None:
        super().__init__(model, inner.input, inner.observed, inner.watch)
        self._inner, self._scales = inner, dict(scales)
        self._columns = np.array([self._scale(name.strip("[]")) for name in self.observed])

    def bias(self, edges: ArrayLike | None, factors: ArrayLike | None = None) -> None:
        """As for any engine. The reactions are those of the counted form."""
        self._inner.bias(edges, factors)

    def effort(self) -> tuple[Array, Array]:
        """As for any engine, in events."""
        return self._inner.effort()

    @property
    def wants_lanes(self) -> bool:
        """As for any engine."""
        return self._inner.wants_lanes

    def with_twins(self, count: int) -> list[Self]:
        """As for any engine."""
        twins = [copy.copy(self) for _ in range(count - 1)]
        for twin, inner in zip(twins, self._inner.with_twins(count), strict=False):
            twin._inner = inner
        return [*twins, self]

    def _scale(self, name: str | None) -> float:
        return self._scales.get(name or "", 1.0)

    def _start(self, seed: int) -> None:
        self._inner.start(seed)

    def _draw(self, seed: int) -> None:
        """The inner engine has drawn its starts, in molecules."""

    def _advance(self, times: Array, signal: Signals) -> Trace:
        return self._begin(times, signal).finish()

    def _begin(self, times: Array, signal: Signals) -> Stretch:
        counts = tuple(map(self._in_molecules, self.inputs, each_signal(signal)))
        inner = self._inner.begin(times, counts or None)
        return inner._replace(finish=lambda: self._in_own_units(*inner.finish()))

    def _in_own_units(self, amounts: Array, watched: Steps | None) -> Trace:
        if watched is not None:
            watched = Steps(watched.times, watched.values / self._scale(self.watch))
        return Trace(amounts / self._columns, watched)

    def _in_molecules(self, name: str, signal: Steps | Reservoir) -> Steps | Reservoir:
        if not isinstance(signal, Steps):
            return signal
        counts = signal.values * self._scale(name)
        whole = np.isclose(counts, counts.round(), rtol=1e-9, atol=0)
        return Steps(signal.times, np.where(whole, counts.round(), counts))

    def _set(self, name: str, value: float) -> None:
        count = value * self._scale(name)
        if name in self.network.reacting:
            if not (is_count(count) or LEAST <= count < 2**53):
                problem = f"{value:.6g} of '{name}' is {count:.6g} molecules, which is no count"
                raise ChemrxError(f"{self.model.name}: {problem}. Give an amount in its own unit.")
            count = round(count)
        self._inner.set(name, count)
