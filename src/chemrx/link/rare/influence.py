"""What the form of a network says of its decision: what can bear on it, and what cannot move."""

import functools
import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, evaluate, factors
from chemrx.sbml.network import Network, Reaction

# Each gate takes a share of the copies, so only so many are followed.
_MOST_GATES = 6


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
    gated: tuple[int, ...]
    """The reactions whose rates need several variables that they do not use up, as AND gates do."""
    triggers: tuple[Expression, ...]
    """The events' triggers that read several variables."""

    @classmethod
    def of(
        cls,
        network: Network,
        read: Iterable[str],
        driven: Collection[str],
        varied: Collection[str] = (),
    ) -> "Influence":
        """`read` are the ids of the amounts, `driven` the variables that are set from outside, and
        `varied` those whose starting values differ between receivers.
        """
        moving = {*driven, *network.drifts, TIME}
        while True:
            unknown = moving.union(varied)
            live = [r for r in network.reactions if not _stays_zero(r.rate, network, unknown)]
            events = [e for e in network.events if not _stays_zero(e.trigger, network, unknown)]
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
        for name, drift in network.drifts.items():
            links |= {(cause, name, cause != name) for cause in drift.names & moving}
        known = network.values | network.amounts
        wanted = set().union(*(known[name].names for name in read))
        bearing = _causes(wanted, links) & moving
        above = {name: _causes({name}, links) for name in bearing}
        regulated = {
            cause
            for cause, effect, catalytic in links
            if catalytic and effect in above.get(cause, ())
        }
        reactions = {
            i: r for i, r in enumerate(network.reactions) if bearing & _changed(r) and r in live
        }
        gated = (
            index
            for index, r in reactions.items()
            if sum(r.changes.get(name, 0) >= 0 for name in r.rate.names & bearing - {TIME}) > 1
        )
        triggers = (
            event.trigger
            for event in events
            if bearing & event.assignments.keys()
            and len(event.trigger.names & bearing - {TIME}) > 1
        )
        return cls(
            tuple(name for name in network.initial if name in bearing),
            tuple(reactions),
            frozenset(rising | {TIME}),
            frozenset(falling | {TIME}),
            frozenset(regulated),
            tuple(gated)[:_MOST_GATES],
            tuple(triggers)[:_MOST_GATES],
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


def shortfall(trigger: Expression, values: Mapping[str, Any]) -> Any:
    """How far a trigger is from true: up to 1 for each comparison that has yet to hold."""
    parts = trigger.arguments
    if trigger.operator in ("and", "or") and parts:
        join = np.add if trigger.operator == "and" else np.minimum
        return functools.reduce(join, (shortfall(part, values) for part in parts))
    false = evaluate(trigger, values) == 0
    if trigger.operator not in COMPARISONS or len(parts) != 2:
        return 1.0 * false
    left, right = (evaluate(part, values) for part in parts)
    return false * (0.1 + 0.9 * abs(left - right) / (abs(left) + abs(right) + 1e-300))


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
