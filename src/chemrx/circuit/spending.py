"""What a circuit spends: the molecules that it makes and holds, and the reactions it needs."""

from collections.abc import Container, Iterable, KeysView

import numpy as np

from chemrx.sbml.expressions import Expression
from chemrx.sbml.network import Network
from chemrx.signals import Array


def yields(network: Network, inputs: Container[str]) -> Array:
    """By reaction: the molecules that one firing adds to the circuit.

    One that turns a molecule into another makes none, and nor does a complex that falls apart
    into what formed it. Signalling molecules are no part of the circuit, so a step that gives
    one back undoes what taking it made.
    """
    known = {frozenset(reaction.changes.items()) for reaction in network.reactions}

    def made(change: dict[str, float]) -> float:
        undone = frozenset((name, -by) for name, by in change.items()) in known
        added = sum(by for name, by in change.items() if name not in inputs)
        if undone and any(name in inputs for name in change):
            return added
        return 0 if undone and min(change.values(), default=0) < 0 else max(added, 0)

    return np.array([made(reaction.changes) for reaction in network.reactions], dtype=float)


def held(network: Network, inputs: Container[str]) -> float:
    """The molecules that the circuit starts with."""
    return sum(network.start(name) for name in network.amounts if name not in inputs)


def acting(network: Network, outputs: Iterable[str]) -> tuple[set[str], set[str]]:
    """The variables, and the reactions, that can affect the outputs."""
    links: list[tuple[str, KeysView[str], list[Expression | None]]] = [
        (r.name, r.changes.keys(), [r.rate, *r.stoichiometries.values()]) for r in network.reactions
    ]
    links += [
        ("", e.assignments.keys(), [e.trigger, *e.assignments.values(), e.delay, e.priority])
        for e in network.events
    ]
    links += [("", {name: 0}.keys(), [drift]) for name, drift in network.drifts.items()]
    known = network.values | network.amounts
    names, size = {name for output in outputs for name in known[output].names}, 0
    while size < len(names):
        size = len(names)
        for _, changed, read in links:
            if changed & names:
                names.update(*(part.names for part in read if part is not None))
    return names, {name for name, changed, _ in links if name and changed & names}


def exhausted(network: Network, outputs: Iterable[str]) -> list[str]:
    """The species that the outputs depend on, that reactions use up, and that nothing restores."""
    made = {name for r in network.reactions for name, by in r.changes.items() if by > 0}
    used = network.reacting & acting(network, outputs)[0] - made - network.assigned
    return sorted(name for name in used if network.start(name) > 0)
