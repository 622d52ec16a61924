"""What the form of a network says of its decision: what can bear on it, and what cannot move."""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from chemrx.sbml.expressions import TIME, Expression, evaluate, factors
from chemrx.sbml.network import Network, Reaction


@dataclass(frozen=True)
class Influence:
    """The part of a network that can change, and on which some amounts depend."""

    variables: tuple[str, ...]
    reactions: tuple[int, ...]
    rising: frozenset[str]
    """The variables that may rise."""
    falling: frozenset[str]
    regulated: frozenset[str]
    """The variables that act back on themselves as catalysts do, and so may form a switch."""

    @classmethod
    def of(cls, network: Network, read: Iterable[str], driven: Collection[str]) -> "Influence":
        """`read` are the ids of the amounts, and `driven` the variables set from outside."""
        moving = {*driven, *network.drifts, TIME}
        while True:
            live = [r for r in network.reactions if not _stays_zero(r.rate, network, moving)]
            events = [e for e in network.events if not _stays_zero(e.trigger, network, moving)]
            assigned = {name for event in events for name in event.assignments}
            changed = assigned.union(*(_changed(reaction) for reaction in live))
            if changed <= moving:
                break
            moving |= changed
        either = assigned.union(driven, network.drifts, *(r.stoichiometries for r in live))
        rising = either.union(name for r in live for name, by in r.changes.items() if by > 0)
        falling = either.union(name for r in live for name, by in r.changes.items() if by < 0)

        links: set[tuple[str, str, bool]] = set()
        for reaction in live:
            names = reaction.rate.names.union(*(s.names for s in reaction.stoichiometries.values()))
            inhibitors = frozenset().union(*(part.names for part in factors(reaction.rate)[1]))
            for cause, effect in itertools.product(names & moving, _changed(reaction)):
                used_up = reaction.changes.get(cause, 0) < 0 and cause not in inhibitors
                links.add((cause, effect, not used_up or reaction.changes.get(effect, 0) > 1))
        for event in events:
            parts = (event.trigger, event.delay, event.priority, *event.assignments.values())
            names = frozenset().union(*(part.names for part in parts if part))
            links |= {(cause, name, True) for cause in names & moving for name in event.assignments}
        wanted = set().union(*(network.amounts[name].names for name in read))
        bearing = _causes(wanted, links) & moving
        above = {name: _causes({name}, links) for name in bearing}
        regulated = {
            cause
            for cause, effect, catalytic in links
            if catalytic and effect in above.get(cause, ())
        }
        reactions = (i for i, r in enumerate(network.reactions) if r in live)
        return cls(
            tuple(name for name in network.initial if name in bearing),
            tuple(i for i in reactions if bearing & _changed(network.reactions[i])),
            *map(frozenset, (rising | {TIME}, falling | {TIME}, regulated)),
        )

    def keeps_lead(self, network: Network, own: str, rivals: Iterable[str]) -> bool:
        """Whether one amount starts above its rivals, and nothing can ever narrow the gap."""

        def can(name: str, directions: frozenset[str]) -> bool:
            amount = network.amounts[name]
            ways = directions if amount.operator == "symbol" else self.rising | self.falling
            return not amount.names.isdisjoint(ways)

        return not can(own, self.falling) and all(
            network.start(rival) < network.start(own) and not can(rival, self.rising)
            for rival in rivals
        )


def _changed(reaction: Reaction) -> set[str]:
    return {name for name, by in reaction.changes.items() if by} | {*reaction.stoichiometries}


def _causes(effects: set[str], links: set[tuple[str, str, bool]]) -> set[str]:
    """These variables, and all that can affect them."""
    found = set(effects)
    while new := {cause for cause, effect, _ in links if effect in found} - found:
        found |= new
    return found


def _stays_zero(node: Expression, network: Network, moving: set[str]) -> bool:
    if node.names.isdisjoint(moving):
        return bool(evaluate(node, network.initial) == 0)
    zeros = (_stays_zero(argument, network, moving) for argument in node.arguments)
    if node.operator in ("times", "and"):
        return any(zeros)
    if node.operator in ("plus", "minus", "or"):
        return all(zeros)
    return node.operator == "divide" and next(zeros)
