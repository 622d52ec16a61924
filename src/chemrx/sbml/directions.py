"""Find the forward and the backward rate in a reversible law.

A law can be a difference in many ways: k·S·(total − C) − r·C is also k·S·total − (k·S + r)·C, with
the same mean and more noise. So brackets are opened only as far as it takes for each direction to
stop when what it uses up has run out.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chemrx.sbml.expressions import TIME, Expression, apply, evaluate
from chemrx.sbml.network import Network, Reaction
from chemrx.sbml.products import Product, never_negative, terms, varies

# Brackets within brackets that are opened. Each level multiplies the ways to try.
_DEPTH = 4


class Directions(NamedTuple):
    """Two rates whose difference is a reaction's law."""

    forward: Expression
    backward: Expression
    evident: bool
    """Whether the law runs backwards whatever its mark: at the start, or as mass action does."""


def directions(reaction: Reaction, network: Network) -> Directions | None:
    """The two rates, or None if the law is no difference or is better read as one rate."""
    search = _Search(reaction, network)
    found = search.opened(list(terms(reaction.rate, network)), _DEPTH)
    if all(term.sign > 0 for term in found):
        return None
    if not search.is_sound(found) and search.runs_forwards():
        return None
    forward, backward = (_rate(found, sign) for sign in (1, -1))
    plain = all(
        search.used[term.sign]
        and not any(factor.names & search.used[-term.sign] for factor in term.above)
        for term in found
    )
    back_first = network.start_of(reaction.rate) < 0
    return Directions(forward, backward, bool(plain or back_first) and search.is_sound(found))


def runs_forwards(reaction: Reaction, network: Network) -> bool:
    """Whether a law can stand as one rate: it starts so, and stops when a reactant runs out."""
    return _Search(reaction, network).runs_forwards()


def _rate(found: list[Product], sign: int) -> Expression:
    return apply("plus", *(term.size for term in found if term.sign == sign))


class _Search:
    def __init__(self, reaction: Reaction, network: Network) -> None:
        self.reaction, self.network = reaction, network
        self.used = {
            sign: {name for name, change in reaction.changes.items() if sign * change < 0}
            for sign in (1, -1)
        }
        # A state in which nothing is zero by chance.
        self.state = {TIME: 0.37} | {
            name: (network.initial[name] or 1.0) + (3.21 + index / 7) * (name in network.amounts)
            for index, name in enumerate(sorted(reaction.rate.names - {TIME}))
        }

    def needs(self, rate: Expression, name: str) -> bool:
        return bool(evaluate(rate, self.state | {name: 0.0}) == 0)

    def stops(self, term: Product) -> bool:
        return all(self.needs(term.size, name) for name in self.used[term.sign])

    def runs_forwards(self) -> bool:
        rate = self.reaction.rate
        start = self.network.start_of(rate)
        return not start < 0 and all(self.needs(rate, name) for name in self.used[1])

    def is_sound(self, found: list[Product]) -> bool:
        """Each direction stops in time, and the way back needs nothing that it only makes."""
        made = self.used[1] - self.reaction.products.keys()
        back = [term.size for term in found if term.sign < 0]
        blocked = any(self.needs(rate, name) for rate in back for name in made)
        return bool(back) and all(map(self.stops, found)) and not blocked

    def opened(self, found: list[Product], depth: int) -> list[Product]:
        """The terms, with those opened that have to be; all that can be, if they have one sign."""
        both = len({term.sign for term in found}) > 1
        return [
            part
            for term in found
            for part in ([term] if both and self.stops(term) else self.best(term, depth))
        ]

    def best(self, term: Product, depth: int) -> list[Product]:
        ways = [way for way in self.ways(term, depth) if len({part.sign for part in way}) > 1]
        sound = min(filter(self.is_sound, ways), key=len, default=None)
        return sound or (ways[0] if ways and not (term.sign > 0 and self.is_rate(term)) else [term])

    def is_rate(self, term: Product) -> bool:
        start = self.network.start_of(term.size)
        return self.stops(term) and not start < 0

    def ways(self, term: Product, depth: int) -> Iterator[list[Product]]:
        for index, factor in enumerate(term.above if depth else ()):
            if not varies(factor, self.network) or never_negative(factor, self.network):
                continue
            rest = term.without(index)
            if factor.operator == "piecewise":
                yield self.by_cases(rest, factor, depth - 1)
            elif factor.operator in ("plus", "minus") and not self.is_stock(factor, rest):
                yield self.opened(self.spread(rest, factor), depth - 1)

    def is_stock(self, factor: Expression, rest: Product) -> bool:
        """Whether a difference is an amount: A − 1 in a pair, or (1 − X) / (K + 1 − X)."""
        names = factor.names & self.network.reacting
        pair = len(names) == 1 and self.reaction.reactants.get(min(names), 0) > 1
        taken = {term for term in terms(factor, self.network) if term.sign < 0}
        saturates = any(taken & {*terms(f, self.network)} for f in rest.below)
        return saturates or (pair and self.needs(rest.size, *names))

    def spread(self, rest: Product, factor: Expression) -> list[Product]:
        return [rest.times(term) for term in terms(factor, self.network)]

    def by_cases(self, rest: Product, factor: Expression, depth: int) -> list[Product]:
        arguments = factor.arguments
        places = [*range(0, len(arguments) - 1, 2), len(arguments) - 1]
        cases = {at: self.opened(self.spread(rest, arguments[at]), depth) for at in places}

        def parts(sign: int) -> Iterable[Expression]:
            return (_rate(cases[at], sign) if at in cases else x for at, x in enumerate(arguments))

        signs = sorted({term.sign for case in cases.values() for term in case}, reverse=True)
        return [Product(sign, (apply("piecewise", *parts(sign)),)) for sign in signs]
