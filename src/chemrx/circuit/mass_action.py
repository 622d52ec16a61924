"""Recognise the reactions that follow mass action, whichever way their laws are written."""

import math
from typing import NamedTuple

import numpy as np

from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.network import Network, Reaction

# So large a count that A(A − 1) is A² to many digits.
_MANY = 1e9


class MassAction(NamedTuple):
    """A rate that is a constant times the counts of the molecules that go in."""

    constant: float
    """In molecules and seconds."""
    orders: dict[str, int]
    """How many molecules of each species go in, catalysts included."""


def mass_action(network: Network, reaction: Reaction) -> MassAction | None:
    """The law of a reaction, or None if it has any other form."""
    names = reaction.rate.names
    species = sorted(names & network.amounts.keys())
    if (names - {*species}) & {
        TIME,
        *network.assigned,
        *network.drifts,
    } or reaction.stoichiometries:
        return None
    # The first state has many of each, the next ones twice as many of one, and the rest are few.
    few = np.random.default_rng(0).integers(3, 400, (len(species), 6))
    states = np.hstack([_MANY * (1 + np.eye(len(species), len(species) + 1, 1)), few])
    with np.errstate(all="ignore"):
        rates = evaluate(reaction.rate, network.initial | dict(zip(species, states, strict=True)))
        rates = np.broadcast_to(rates, states.shape[1])
        powers = (
            np.log2(rates[1 : len(species) + 1] / rates[0])
            if rates.any()
            else np.ones(len(species))
        )
    if not (np.isfinite(powers).all() and (powers > -0.5).all() and rates[0] >= 0):
        return None
    orders = {name: round(power) for name, power in zip(species, powers, strict=True)}
    pairs = list(zip(states, orders.values(), strict=True))
    for step in (0, 1):
        ways = math.prod(
            (count - step * i for count, order in pairs for i in range(order)),
            start=np.ones(rates.size),
        )
        if np.allclose(rates, rates[-1] / ways[-1] * ways, rtol=1e-6, atol=0):
            consumed = all(orders.get(name, 0) + by >= 0 for name, by in reaction.changes.items())
            law = MassAction(float(rates[-1] / ways[-1]), {n: k for n, k in orders.items() if k})
            return law if consumed else None
    return None
