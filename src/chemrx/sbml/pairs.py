"""Count the pairs that can react: A·(A − 1) where a deterministic law has A²."""

import math
from collections.abc import Mapping

from chemrx.sbml.expressions import TIME, Expression, apply, evaluate, number, symbol
from chemrx.sbml.network import Network, Reaction
from chemrx.sbml.products import Product, summed, terms, varies

# Operators whose value is a rate if their arguments are.
_OF_RATES = ("plus", "minus", "min", "max", "abs", "piecewise")


def needs(reaction: Reaction, sign: int = 1) -> dict[str, int]:
    """The species of which one firing needs several molecules, whether or not it gives them back.

    With a `sign` of −1, that is a firing of the way back.
    """
    side = reaction.reactants if sign > 0 else reaction.products
    counts = {
        name: max(side.get(name, 0), -sign * reaction.changes.get(name, 0))
        for name in side | reaction.changes
    }
    return {name: round(count) for name, count in counts.items() if 2 <= count < math.inf}


def by_pairs(
    rate: Expression, needed: Mapping[str, int], network: Network
) -> tuple[Expression, list[str]]:
    """A rate that is exactly 0 with too few molecules, and the species whose power it replaced.

    A law that already stops then is left as it is.
    """
    replaced = []
    for name in (name for name in needed if name in rate.names):
        pairs = _Pairs(name, needed[name], network)
        rate = pairs.falling(rate)
        replaced += [name] * pairs.replaced
    return rate, replaced


class _Pairs:
    def __init__(self, name: str, needed: int, network: Network) -> None:
        self.name, self.count, self.needed, self.network = name, symbol(name), needed, network
        self.replaced = False

    def at(self, factor: Expression, count: float) -> float:
        """The value at a count, in a state in which nothing else is zero by chance."""
        initial, species = self.network.initial, self.network.amounts
        state = {n: (initial.get(n) or 0.37) + 3.21 * (n in species) for n in (*factor.names, TIME)}
        return float(evaluate(factor, state | {self.name: count}))

    def stops(self, factor: Expression) -> bool:
        return self.at(factor, self.needed - 1) == 0 and self.at(factor, self.needed) != 0

    def falling(self, rate: Expression) -> Expression:
        if self.name not in rate.names or self.stops(rate):
            return rate
        found = list(terms(rate, self.network))
        mended = [term if any(map(self.stops, term.above)) else self.term(term) for term in found]
        return rate if mended == found else summed(mended)

    def term(self, term: Product) -> Product:
        is_power = term.above.count(self.count) >= self.needed
        self.replaced |= is_power
        result, seen = term._replace(above=()), 0
        for factor in term.above:
            part = None
            if factor == self.count and is_power and seen < self.needed:
                part, seen = Product(1, (self.others(seen),)), seen + 1
            elif factor.operator == "minus":
                part = _in_counts(factor, self.count, self.needed, self.network)
            result = result.times(part or Product(1, (factor if is_power else self.inner(factor),)))
        return result

    def others(self, taken: int) -> Expression:
        rest = _less(self.count, taken)
        # What no reaction changes is not rounded, and may be less than one molecule.
        whole = self.name in self.network.reacting or not taken
        return rest if whole else apply("max", rest, number(0))

    def inner(self, factor: Expression) -> Expression:
        """A bracket or a choice with its rates mended, if that makes the whole of it stop."""
        if factor.operator not in _OF_RATES:
            return factor
        replaced, choice = self.replaced, factor.operator == "piecewise"
        parts = (p if choice and i % 2 else self.falling(p) for i, p in enumerate(factor.arguments))
        mended = apply(factor.operator, *parts)
        if choice or self.at(mended, self.needed - 1) == 0:
            return mended
        self.replaced = replaced
        return factor


def _in_counts(
    factor: Expression, count: Expression, needed: int, network: Network
) -> Product | None:
    """[A] − c, where c is one molecule, as (A − 1) over the volume. Rounding would miss the 0."""
    first, second = factor.arguments
    scaled, *others = terms(first, network)
    moving = [f for f in (*scaled.above, *scaled.below) if varies(f, network)]
    if others or varies(second, network) or moving != [count] or count not in scaled.above:
        return None
    rest = scaled.without(scaled.above.index(count))
    root = float(evaluate(apply("divide", second, rest.size), network.initial))
    if rest.sign < 0 or not 0.5 < root < needed or abs(root - round(root)) > 1e-3:
        return None
    return rest.times(Product(1, (_less(count, round(root)),)))


def _less(count: Expression, taken: int) -> Expression:
    return apply("minus", count, number(taken)) if taken else count
