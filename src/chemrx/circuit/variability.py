"""The spread of a circuit's constants and starting amounts from one receiver to the next."""

import math
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

import numpy as np
from scipy.special import ndtri

from chemrx.circuit.variable_values import counts, invariants, other_values, variable_of
from chemrx.config import Config
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.network import Network
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

ALL = "all"
"""The name that stands for every other rate constant and starting amount."""


class Variability:
    """Lognormal values, with the written ones as means and the shares as coefficients of variation.

    Whatever an initial assignment computes from a drawn value follows it, and amounts are rounded.

    Attributes:
        names: the independent draws, in alphabetical order.
        shares: the coefficient of variation of each.
        sigmas: the standard deviation of each one's logarithm.
        changed: the variables that differ between receivers, each after those that it follows.
        whole: those of them that are rounded.
    """

    def __init__(self, model: Model, shares: Mapping[str, float], inputs: Sequence[str]) -> None:
        """Names that the model lacks, or that cannot vary in it, are ignored."""
        self._network = network = model.network
        drawn = _shares_by_variable(model, shares, inputs) if any(shares.values()) else {}
        self._variables = sorted(drawn, key=lambda name: name.removesuffix(AS_WRITTEN))
        self.names = tuple(name.removesuffix(AS_WRITTEN) for name in self._variables)
        self.shares = tuple(drawn[name] for name in self._variables)
        self.sigmas = np.sqrt(np.log1p(np.square(self.shares)))
        self.changed = _followers(network, self._variables, inputs) if drawn else ()
        self.whole = counts(network).intersection(self.changed) if drawn else set()
        self._written = network.initial | {TIME: 0.0}
        self._computed = {
            name: start
            for name, start in network.starts.items()
            if not start.names.isdisjoint(self.changed)
        }

    def __bool__(self) -> bool:
        return bool(self.names)

    def drawn(self, seed: int) -> Array:
        """A standard normal for each name, which depends only on the seed and that name."""
        bits = [derive_seed(seed, "variability", name) >> 11 for name in self.names]
        return np.asarray(ndtri((np.array(bits, dtype=float) + 0.5) / 2**52))

    def values(self, normals: Array, given: Mapping[str, float] | None = None) -> dict[str, float]:
        """Every variable that changes, from one standard normal for each name.

        Values that are `given` in place of the written ones vary by the same factors.
        """
        logs = self.sigmas * (normals - self.sigmas / 2)
        factors = dict(zip(self._variables, np.exp(logs).tolist(), strict=True))
        state, found = dict(self._written), dict(given or {})
        for name in self.changed:
            written, start = state[name], self._computed.get(name)
            value = (float(evaluate(start, state)) if start else written) * factors.get(name, 1.0)
            state[name] = self._rounded(name, value)
            if name not in found:
                found[name] = state[name]
            elif written:
                found[name] = self._rounded(name, found[name] * value / written)
        return found

    def _rounded(self, name: str, value: float) -> float:
        return float(max(math.floor(value + 0.5), 0)) if name in self.whole else value


def shares_of(config: Config) -> dict[str, float]:
    """`receiver.variability`, under chemrx's names."""
    shares = config.receiver.variability
    ours = {own: name for name, own in config.receiver.names.items()} if shares else {}
    return {ours.get(name, name): share for name, share in shares.items()}


def _shares_by_variable(
    model: Model, shares: Mapping[str, float], inputs: Sequence[str]
) -> dict[str, float]:
    network = model.network
    known = network.initial.keys() - invariants(model, inputs).keys() - {ALL}
    found = {variable_of(network, name): share for name, share in shares.items() if name in known}
    if shares.get(ALL):
        found |= dict.fromkeys(other_values(model, found, inputs), shares[ALL])
    return {
        n: share for n, share in found.items() if share and 0 < abs(network.start(n)) < math.inf
    }


def _followers(network: Network, drawn: Sequence[str], inputs: Sequence[str]) -> tuple[str, ...]:
    """The drawn variables and all that is computed from them, in the order of computing."""
    needs = {name: sorted(start.names) for name, start in network.starts.items()}
    found: list[str] = []
    for name in TopologicalSorter({name: [] for name in drawn} | needs).static_order():
        if name not in inputs and (name in drawn or any(n in found for n in needs.get(name, ()))):
            found.append(name)
    return tuple(found)
