"""The free constants as coordinates in which equal steps mean about as much."""

import re
from collections.abc import Mapping

import numpy as np

from chemrx.sbml import Model
from chemrx.signals import Array

Bounds = Mapping[str, tuple[float, float]]

# Bounds that reach 0 have no logarithm. Below this share of their size, the scale is linear.
_LINEAR = 1e-3


class Space:
    """Logarithms of the constants, or where the bounds reach 0, inverse hyperbolic sines."""

    def __init__(self, bounds: Bounds, model: Model | None = None) -> None:
        """Constants that are numbers of molecules in the `model` stay whole."""
        self.names, self.bounds = list(bounds), np.array([*bounds.values()], float).reshape(-1, 2)
        rounded = np.column_stack([np.ceil(self.bounds[:, 0]), np.floor(self.bounds[:, 1])])
        counts = [
            model and is_count(model, name, idle=bool(low < high))
            for name, (low, high) in zip(self.names, rounded, strict=True)
        ]
        self.whole = np.array(counts, dtype=bool)
        self.bounds[self.whole] = rounded[self.whole]
        self._logs = self.bounds[:, 0] > 0
        self._scales = np.where(self.whole, 1, _LINEAR * np.abs(self.bounds).max(axis=1))
        self.low, self.high = (self._coordinates(side) for side in self.bounds.T)

    def point(self, values: Mapping[str, float]) -> Array:
        """The nearest point within the bounds."""
        return self._coordinates(np.clip([values[name] for name in self.names], *self.bounds.T))

    def values(self, point: Array) -> dict[str, float]:
        """The constants at a point, to five digits. A count is whole."""
        exact = np.where(self._logs, np.exp(point), self._scales * np.sinh(point))
        short = np.where(self.whole, np.round(exact), [float(f"{value:.5g}") for value in exact])
        return dict(zip(self.names, np.clip(short, *self.bounds.T).tolist(), strict=True))

    def _coordinates(self, values: Array) -> Array:
        logs = np.log(np.where(self._logs, values, 1))
        return np.where(self._logs, logs, np.arcsinh(values / self._scales))


def is_count(model: Model, name: str, idle: bool = False) -> bool:
    """Whether a constant is the starting amount of a species that reacts, and so must be whole.

    With `idle`, so is that of a catalyst or an output which no reaction changes.
    """
    network, counts = model.network, set(model.network.reacting)
    if idle:
        counts |= {name for reaction in network.reactions for name in reaction.reactants}
        counts |= {name for name in network.amounts if re.fullmatch(r"Y\d+", name)}
    if name in network.amounts:
        return name in counts and name not in network.volumes
    probe = 1234.5
    moved = model.with_values({name: probe}).network.initial
    return any(moved.get(species) == probe for species in counts)
