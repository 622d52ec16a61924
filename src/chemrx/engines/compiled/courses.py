"""The variables of rate rules as polynomials in time, which `flow` renews as a run goes on.

With those in its math, a model is one whose rates and triggers change with time. So thinning and
the search for triggers apply to it as they are, and the state of a run stays in its variables.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from chemrx.engines.compiled.flow import DEGREE, KNOWN, STAGES, Flow
from chemrx.engines.windows import Windows
from chemrx.sbml.calculus import ONE, ZERO
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, apply, substitute, symbol
from chemrx.sbml.network import Event, Network

_JUMPS = ("floor", "ceil", "trunc", *COMPARISONS)
# These bend no more sharply than their arguments do, or are looked at by way of another node.
_GENTLE = ("symbol", "plus", "minus", "negate", "times", "piecewise", "and", "or", "xor", "not")


def since(name: str) -> str:
    """The variable that holds the time at which `name` had the value that is stored for it."""
    return f"<since {name}>"


def _coefficients(name: str) -> list[str]:
    return [f"<power {power} of {name}>" for power in range(1, DEGREE + 1)]


class Courses:
    """The rate rules of one network.

    Attributes:
        polynomials: the value of each of their variables, at any time within the present step.
        network: the network with those in its math, and with the variables that they need. Its
            `drifts` keep the integrated variables as symbols, for the stages of a step.
    """

    def __init__(self, network: Network) -> None:
        self._moving, self._drifts = {*network.drifts, TIME}, network.drifts
        # A variable whose rate holds still between reactions and events needs no integration.
        self._linear = [n for n, rate in network.drifts.items() if not rate.names & self._moving]
        self._integrated = [name for name in network.drifts if name not in self._linear]
        self.polynomials = {name: self._polynomial(name) for name in network.drifts}
        lines = {name: self.polynomials[name] for name in self._linear}
        drifts = {n: substitute(network.drifts[n], lines) for n in (*lines, *self._integrated)}
        read = {name for own in self._integrated for name in (*drifts[own].names, own, since(own))}
        self._read = sorted(read - {TIME})
        added = [name for own in drifts for name in (since(own), *_coefficients(own))]
        added += (f"<flow {index}>" for index in range(KNOWN + len(self._read)) if drifts)
        reactions = (
            replace(r, rate=self.in_time(r.rate), stoichiometries=self._each(r.stoichiometries))
            for r in network.reactions
        )
        self.network = replace(
            network,
            initial=network.initial | dict.fromkeys(added, 0.0),
            amounts=self._each(network.amounts),
            reactions=tuple(reactions),
            events=tuple(map(self._event, network.events)),
            drifts=drifts,
            # An event's value is multiplied by this as it executes, which may be after a delay.
            volumes=self._each(network.volumes) | {since(name): symbol(TIME) for name in drifts},
        )

    def in_time(self, expression: Expression) -> Expression:
        """An expression with the polynomials in place of their variables."""
        return substitute(expression, self.polynomials)

    def flow(self, slots: dict[str, int]) -> Flow | None:
        """What the kernel needs to renew the polynomials, if there are any."""
        if not self.polynomials:
            return None
        from scipy.integrate import RK45

        rates = [self._drifts[name] for name in self._integrated]
        marked = dict.fromkeys(part for rate in rates for part in self._sharp_parts(rate))
        jumps = [part for part in marked if part.operator in _JUMPS]
        bounded = [*rates, *jumps, *(part for part in marked if part not in jumps)]
        bounds = Windows.taped(list(map(self.in_time, bounded or [ZERO])), slots)
        weights = np.zeros((STAGES + 1 + DEGREE, STAGES))
        weights[:6, :5], weights[6, :6], weights[7], weights[8:] = RK45.A, RK45.B, RK45.E, RK45.P.T
        places = [(slots[name], slots[since(name)]) for name in self.network.drifts]
        return Flow(
            places=np.array(places, dtype=np.int64),
            read=np.array([slots[name] for name in self._read], dtype=np.int64),
            notes=slots["<flow 0>"],
            linear=len(self._linear),
            jumps=len(jumps),
            bends=len(marked) - len(jumps),
            bounds=bounds,
            weights=weights,
            nodes=np.append(RK45.C, 1.0),
            stages=np.zeros((STAGES + 1, len(places))),
        )

    def _polynomial(self, name: str) -> Expression:
        # The maximum also keeps a comparison from being taken as linear in time. Its root would be
        # rounded anew with each polynomial, so that an event could fire twice.
        elapsed = apply("max", apply("minus", symbol(TIME), symbol(since(name))), ZERO)
        terms = [name, *_coefficients(name)[: 1 if name in self._linear else None]]
        value = symbol(terms.pop())
        for term in reversed(terms):
            value = apply("plus", symbol(term), apply("times", elapsed, value))
        return value

    def _each(self, expressions: Mapping[str, Expression]) -> dict[str, Expression]:
        return {name: self.in_time(expression) for name, expression in expressions.items()}

    def _event(self, event: Event) -> Event:
        restarted = {since(name): ONE for name in event.values if name in self.polynomials}
        return replace(
            event,
            trigger=self.in_time(event.trigger),
            priority=event.priority and self.in_time(event.priority),
            delay=event.delay and self.in_time(event.delay),
            values=self._each(event.values) | restarted,
        )

    def _sharp_parts(self, rate: Expression) -> Iterator[Expression]:
        """The parts of a rate that may jump or make a pulse between the stages of a step."""
        for node in (node for node in rate.walk() if node.names & self._moving):
            last = node.arguments[-1] if node.arguments else node
            if node.operator == "rem":
                yield apply("trunc", apply("divide", *node.arguments))
            elif node.operator == "divide":
                yield from [apply("divide", ONE, last)] if last.names & self._moving else ()
            elif node.operator not in _GENTLE and not (
                node.operator == "power" and last.value in (1, 2, 3, 4)
            ):
                yield node
