"""A rate law as a sum of products, in which factors can be looked at and cancelled."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, apply, evaluate, number
from chemrx.sbml.network import Network

_KEEP_SIGN = ("symbol", "plus", "times", "divide", "power", "sqrt", "min", "max", "floor", "ceil")
_NEVER_NEGATIVE = ("exp", "abs", "and", "or", "xor", "not", *COMPARISONS)
# Whole powers up to this one are written out as factors.
_ORDER = 8


def varies(expression: Expression, network: Network) -> bool:
    """Whether an expression may change during a run. Any species may be driven from outside."""
    return any(
        n == TIME or n in network.amounts or n in network.assigned or n in network.drifts
        for n in expression.names
    )


def never_negative(expression: Expression, network: Network) -> bool:
    """Whether the form of an expression alone shows that it cannot be negative."""
    if not varies(expression, network):
        return bool(evaluate(expression, network.initial) >= 0)
    arguments = expression.arguments
    if expression.operator == "piecewise":
        arguments = (*arguments[:-1:2], arguments[-1])
    elif expression.operator not in _KEEP_SIGN:
        return expression.operator in _NEVER_NEGATIVE
    return all(never_negative(argument, network) for argument in arguments)


class Product(NamedTuple):
    """A sign, and the factors above and below the line. No constant among them is negative."""

    sign: int = 1
    above: tuple[Expression, ...] = ()
    below: tuple[Expression, ...] = ()

    def times(self, other: "Product") -> "Product":
        """The product of two, with what they share across the line cancelled."""
        above, below = [*self.above, *other.above], []
        for factor in (*self.below, *other.below):
            if factor.names and factor in above:
                above.remove(factor)
            else:
                below.append(factor)
        return Product(self.sign * other.sign, tuple(above), tuple(below))

    def without(self, index: int) -> "Product":
        """All but one of the factors above."""
        return self._replace(above=self.above[:index] + self.above[index + 1 :])

    @property
    def size(self) -> Expression:
        """Its value without the sign."""
        above = apply("times", *self.above)
        return apply("divide", above, apply("times", *self.below)) if self.below else above


def terms(expression: Expression, network: Network) -> Iterator[Product]:
    """The outermost terms of a sum or a difference. Anything else is one term."""
    if expression.operator in ("plus", "minus", "negate") and varies(expression, network):
        for index, argument in enumerate(expression.arguments):
            taken = expression.operator == "negate" or (expression.operator == "minus" and index)
            sign = Product(-1 if taken else 1)
            yield from (sign.times(term) for term in terms(argument, network))
    else:
        yield _product(expression, network)


def summed(products: list[Product]) -> Expression:
    """The sum of terms, with their signs."""
    added, taken = ([p.size for p in products if p.sign == sign] for sign in (1, -1))
    total = apply("plus", *added)
    return apply("minus", total, apply("plus", *taken)) if taken else total


def _product(expression: Expression, network: Network) -> Product:
    operator, arguments = expression.operator, expression.arguments
    if not varies(expression, network):
        if evaluate(expression, network.initial) < 0:
            plain = operator == "number"
            return Product(
                -1, (number(-expression.value) if plain else apply("negate", expression),)
            )
        return Product(1, () if expression == number(1) else (expression,))
    parts = []
    if operator in ("times", "divide", "negate"):
        parts = [_product(argument, network) for argument in arguments]
    if operator == "negate":
        parts.append(Product(-1))
    elif operator == "divide":
        parts[1] = Product(parts[1].sign, parts[1].below, parts[1].above)
    elif operator == "power" and not varies(arguments[1], network):
        power = float(evaluate(arguments[1], network.initial))
        base = _product(arguments[0], network)
        plain = all(f.operator == "symbol" or not varies(f, network) for f in base.above)
        if plain and 1 <= power <= _ORDER and power == math.floor(power):
            parts = [base] * int(power)
    result = Product() if parts else Product(1, (expression,))
    for part in parts:
        result = result.times(part)
    return result
