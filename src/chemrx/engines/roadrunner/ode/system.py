"""A network as differential equations that are smooth between switches."""

import contextlib
from collections.abc import Iterator

from chemrx.engines.roadrunner.ode.survey import JUMPS
from chemrx.engines.roadrunner.ode.switches import Holder, plain, truth, with_instants
from chemrx.errors import ChemrxError
from chemrx.sbml.calculus import ONE, ZERO, derivative, product, total
from chemrx.sbml.expressions import TIME, Expression, apply, factors, number, substitute, symbol
from chemrx.sbml.network import Network

# The time at which the clocks had the values that are stored for them.
SINCE = "<since>"


def flux_of(reaction: str) -> str:
    """The name that stands for a reaction's rate."""
    return f"<flux of {reaction}>"


def rate_of(state: str) -> str:
    """The name that stands for how fast a state changes."""
    return f"<rate of {state}>"


class System:
    """The equations, and what has to be watched while they are solved.

    Attributes:
        clocks: variables that change at a constant rate between events, as functions of time.
        states: the other variables that change, which are left to the solver.
        fluxes: the rate of each reaction, by `flux_of`.
        rates: for each state, the terms whose sum is its rate of change.
        triggers: each event's trigger, in terms of switches.
        timed: the switches that depend on time and on no state.
        watched: the switches that depend on a state.
        flanks: the places in `watched` of those that mark the middle of a pulse or flank.
        inputs: the parts of the math that vary smoothly with time alone, and their owners.
        ramped: the owners of the softened switches.
        self_made: the states that can grow, but only in proportion to themselves.
    """

    def __init__(self, network: Network, softened: frozenset[Expression] = frozenset()) -> None:
        self.softened = softened
        terms = _terms(network)
        laws = {flux_of(reaction.name): reaction.rate for reaction in network.reactions}
        moving = frozenset({*terms, TIME})
        steady = {name: law for name, law in laws.items() if not law.names & moving}
        unsteady = moving | laws.keys() - steady.keys()
        speeds = {
            name: substitute(total(*parts), steady)
            for name, parts in terms.items()
            if not any(part.names & unsteady for part in parts)
        }
        elapsed = apply("minus", symbol(TIME), symbol(SINCE))
        self.clocks = {name: total(symbol(name), product(v, elapsed)) for name, v in speeds.items()}
        self.states = [name for name in terms if name not in speeds]
        self._states = frozenset(self.states)
        self._varying = self._states | laws.keys()
        self.inputs: dict[Expression, str] = {}
        self._holder = Holder(self._states, softened, network.start_of)
        self.fluxes = {flux_of(r.name): self._rate(r.rate, r.name) for r in network.reactions}
        self.rates = {name: [self._rate(t, name) for t in terms[name]] for name in self.states}
        self.triggers = []
        for event in network.events:
            trigger = with_instants(substitute(event.trigger, self.clocks), self._states)
            trigger = truth(plain(trigger, self._states | {TIME}))
            self.triggers.append(self._holder.trigger(trigger, event.name))
        self.ramped = list(self._holder.ramped)
        switches = self._holder.switches.values()
        self.timed = [switch for switch in switches if not switch.node.names & self._states]
        self.watched = [switch for switch in switches if switch.node.names & self._states]
        self.flanks = [i for i, s in enumerate(self.watched) if s.node in self._holder.flanks]
        for switch in self.watched:
            self._note_inputs(switch.node, switch.owner)
        made = {name for r in network.reactions for name, by in r.changes.items() if by > 0}
        self.self_made = {
            name
            for name in self._states & {*made, *network.drifts}
            if all(_has_factor(substitute(term, laws), name) for term in terms[name])
        }

    def slope(self, expression: Expression) -> Expression:
        """How fast a smooth expression changes, in terms of `rate_of`."""
        rates = {name: symbol(rate_of(name)) for name in expression.names & self._states}
        # Without it, only a switch that flips back within one step goes unseen.
        with contextlib.suppress(ChemrxError):
            return derivative(expression, rates | {TIME: ONE})
        return ZERO

    def _rate(self, expression: Expression, owner: str) -> Expression:
        expression = plain(substitute(expression, self.clocks), self._states | {TIME})
        self._note_inputs(expression, owner)
        return self._holder.rate(expression, owner)

    def _note_inputs(self, expression: Expression, owner: str) -> None:
        for part in self._parts_in_time(expression):
            if TIME in derivative(_without_jumps(part), {TIME: ONE}).names:
                self.inputs.setdefault(part, owner)

    def _parts_in_time(self, node: Expression) -> Iterator[Expression]:
        """The largest parts that read time and no state."""
        if TIME not in node.names:
            return
        if not node.names & self._varying:
            yield node
            return
        for argument in node.arguments:
            yield from self._parts_in_time(argument)


def _terms(network: Network) -> dict[str, list[Expression]]:
    terms = {name: [drift] for name, drift in network.drifts.items()}
    for reaction in network.reactions:
        for name, change in reaction.changes.items():
            count = reaction.stoichiometries.get(name) or number(change)
            terms.setdefault(name, []).append(product(count, symbol(flux_of(reaction.name))))
    return terms


def _without_jumps(node: Expression) -> Expression:
    if node.operator in JUMPS:
        return symbol("<held>")
    return apply(node.operator, *map(_without_jumps, node.arguments)) if node.arguments else node


def _has_factor(node: Expression, name: str) -> bool:
    if node.operator in ("plus", "minus", "negate"):
        return all(_has_factor(argument, name) for argument in node.arguments)
    if node.operator in ("times", "divide"):
        return any(_has_factor(factor, name) for factor in factors(node)[0])
    return node.name == name
