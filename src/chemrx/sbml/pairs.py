"""Count the pairs that can react: A·(A − 1) where a deterministic law has A²."""

import math

from chemrx.sbml.expressions import TIME, Expression, apply, evaluate, number, symbol
from chemrx.sbml.network import Network
from chemrx.sbml.products import Product, summed, terms, varies


def by_pairs(
    rate: Expression, changes: dict[str, float], network: Network
) -> tuple[Expression, list[str]]:
    """A rate that is exactly 0 with too few molecules, and the species whose power it replaced.

    A law that cannot overdraw a species is left as it is.
    """
    replaced = []
    for name, change in changes.items():
        state = {n: network.initial.get(n, 0) + 3 * (n in network.amounts) for n in rate.names}
        if change > -2 or not math.isfinite(change) or name not in rate.names:
            continue
        if evaluate(rate, state | {TIME: 0.0, name: -change - 1}) == 0:
            continue
        found = list(terms(rate, network))
        mended = [_falling(term, name, round(-change), network) for term in found]
        if mended != found:
            rate = summed(mended)
            replaced += [name] * any(term.above.count(symbol(name)) > 1 for term in found)
    return rate, replaced


def _falling(term: Product, name: str, needed: int, network: Network) -> Product:
    count = symbol(name)
    order = term.above.count(count)
    result = term._replace(above=())
    seen = 0
    for factor in term.above:
        part = Product(1, (factor,))
        if factor == count and order >= needed:
            part, seen = Product(1, (_less(count, seen),)), seen + 1
        elif factor.operator == "minus":
            part = _in_counts(factor, count, needed, network) or part
        result = result.times(part)
    return result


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
