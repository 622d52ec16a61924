"""Derivatives of expressions. A jump counts for nothing: they hold between the jumps."""

import math
from collections.abc import Callable, Mapping

from chemrx.sbml.expressions import COMPARISONS, Expression, apply, number

ZERO, ONE = number(0), number(1)
_FLAT = ("floor", "ceil", "trunc", "and", "or", "xor", "not", *COMPARISONS)


def total(*terms: Expression) -> Expression:
    """A sum, without its zeros."""
    return apply("plus", *(term for term in terms if term != ZERO))


def product(*factors: Expression) -> Expression:
    """A product, without its ones. It is 0 if a factor is."""
    return ZERO if ZERO in factors else apply("times", *(f for f in factors if f != ONE))


def negative(term: Expression) -> Expression:
    """Minus an expression."""
    return number(0 - term.value) if term.operator == "number" else apply("negate", term)


def ratio(above: Expression, below: Expression) -> Expression:
    """A quotient, unless it is plainly 0 or its numerator."""
    return above if above == ZERO or below == ONE else apply("divide", above, below)


def _square(x: Expression) -> Expression:
    return apply("power", x, number(2))


def _inverse_root(x: Expression) -> Expression:
    return ratio(ONE, apply("sqrt", x))


def _gamma_slope(x: Expression) -> Expression:
    """SBML has no digamma function, so this is a central difference, good to nine digits."""
    above, below = (apply("gamma", total(x, number(step))) for step in (1e-5, -1e-5))
    return ratio(apply("minus", above, below), number(2e-5))


_SLOPES: dict[str, Callable[[Expression], Expression]] = {
    "negate": lambda x: number(-1),
    "exp": lambda x: apply("exp", x),
    "log": lambda x: ratio(ONE, x),
    "log10": lambda x: ratio(number(1 / math.log(10)), x),
    "sqrt": lambda x: ratio(number(0.5), apply("sqrt", x)),
    "abs": lambda x: apply("piecewise", number(-1), apply("lt", x, ZERO), ONE),
    "gamma": _gamma_slope,
    "sin": lambda x: apply("cos", x),
    "cos": lambda x: negative(apply("sin", x)),
    "tan": lambda x: total(ONE, _square(apply("tan", x))),
    "sinh": lambda x: apply("cosh", x),
    "cosh": lambda x: apply("sinh", x),
    "tanh": lambda x: ratio(ONE, _square(apply("cosh", x))),
    "arcsin": lambda x: _inverse_root(apply("minus", ONE, _square(x))),
    "arccos": lambda x: negative(_inverse_root(apply("minus", ONE, _square(x)))),
    "arctan": lambda x: ratio(ONE, total(ONE, _square(x))),
    "arcsinh": lambda x: _inverse_root(total(_square(x), ONE)),
    "arccosh": lambda x: _inverse_root(apply("minus", _square(x), ONE)),
    "arctanh": lambda x: ratio(ONE, apply("minus", ONE, _square(x))),
}


def derivative(expression: Expression, rates: Mapping[str, Expression]) -> Expression:
    """How fast an expression changes, if the symbols in `rates` change so and no others do."""
    operator, arguments = expression.operator, expression.arguments
    if operator in _FLAT or not any(name in rates for name in expression.names):
        return ZERO
    if operator == "symbol":
        return rates[expression.name]
    slopes = [derivative(argument, rates) for argument in arguments]
    if all(slope == ZERO for slope in slopes):
        return ZERO
    if operator in _SLOPES:
        return product(_SLOPES[operator](arguments[0]), slopes[0])
    if operator == "plus":
        return total(*slopes)
    if operator == "times":
        return total(
            *(product(*arguments[:i], s, *arguments[i + 1 :]) for i, s in enumerate(slopes))
        )
    if operator == "piecewise":
        pieces = list(slopes)
        pieces[1::2] = arguments[1::2]
        return apply("piecewise", *pieces)
    if operator in ("min", "max"):
        chosen = [apply("eq", argument, expression) for argument in arguments]
        pieces = [part for pair in zip(slopes, chosen, strict=True) for part in pair]
        return apply("piecewise", *pieces[:-1])
    (x, y), (dx, dy) = arguments, slopes
    if operator == "minus":
        return total(dx, negative(dy))
    if operator == "divide":
        return ratio(total(dx, negative(product(expression, dy))), y)
    if operator == "rem":
        return total(dx, negative(product(apply("trunc", ratio(x, y)), dy)))
    lower = number(y.value - 1) if y.operator == "number" else apply("minus", y, ONE)
    by_base = product(y, x if lower == ONE else apply("power", x, lower), dx)
    return total(by_base, product(expression, apply("log", x), dy))
