"""A small tree for SBML's math, and its value."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chemrx import limits
from chemrx.errors import ChemrxError

# Stands among an expression's names when it uses time. No SBML id can be spelt this way.
TIME = "<time>"
COMPARISONS = ("lt", "leq", "gt", "geq", "eq", "neq")


@dataclass(frozen=True)
class Expression:
    """A number, a symbol, or an operator with arguments. Truth values are 0 and 1."""

    operator: str
    arguments: tuple["Expression", ...] = ()
    value: float = 0.0
    name: str = ""
    names: frozenset[str] = field(init=False, compare=False, repr=False)
    size: int = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        own = frozenset([self.name] if self.operator == "symbol" else [])
        object.__setattr__(self, "names", own.union(*(a.names for a in self.arguments)))
        object.__setattr__(self, "size", 1 + sum(a.size for a in self.arguments))
        object.__setattr__(self, "depth", 1 + max((a.depth for a in self.arguments), default=0))
        if self.size > limits.EXPRESSION_SIZE or self.depth > limits.EXPRESSION_DEPTH:
            raise too_large()

    def walk(self) -> Iterator["Expression"]:
        """This node and all below it."""
        yield self
        for argument in self.arguments:
            yield from argument.walk()


def too_large() -> ChemrxError:
    """The refusal of an expression past the limits."""
    return ChemrxError(
        "with its functions and rules written out, an expression is past the limits of depth "
        f"{limits.EXPRESSION_DEPTH} or of {limits.EXPRESSION_SIZE:,} terms. Simplify it."
    )


def number(value: float) -> Expression:
    """A constant."""
    return Expression("number", value=float(value))


def symbol(name: str) -> Expression:
    """A variable of the network, or `TIME`."""
    return Expression("symbol", name=name)


def apply(operator: str, *arguments: Expression) -> Expression:
    """An operator applied to arguments. A sum or product of one term is that term."""
    if operator in ("plus", "times") and len(arguments) < 2:
        return arguments[0] if arguments else number(operator == "times")
    return Expression(operator, arguments)


def substitute(expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
    """An expression with others in place of some of its symbols."""
    if not any(name in meanings for name in expression.names):
        return expression
    if expression.operator == "symbol":
        return meanings[expression.name]
    return apply(expression.operator, *(substitute(a, meanings) for a in expression.arguments))


def factors(expression: Expression) -> tuple[list[Expression], list[Expression]]:
    """The factors above and below the line of a product."""
    if expression.operator == "times":
        parts = [factors(argument) for argument in expression.arguments]
        return [f for above, _ in parts for f in above], [f for _, below in parts for f in below]
    if expression.operator == "divide":
        above, below = factors(expression.arguments[0])
        return above, [*below, expression.arguments[1]]
    return [expression], []


def _gamma(x: float) -> float:
    try:
        return math.gamma(x)
    except (ValueError, OverflowError):
        return math.inf if x > 0 else math.nan


def _quantile(*values: Any) -> Any:
    # Only a model with a distribution waits for Numba.
    from chemrx.support.quantiles import quantile

    if not any(map(np.ndim, values)):
        return quantile(*map(float, values))
    return np.vectorize(_quantile, otypes=[float])(*values)


def _fold(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


def _piecewise(*values: Any) -> Any:
    result = values[-1]
    for index in reversed(range(0, len(values) - 1, 2)):
        result = np.where(values[index + 1] != 0, values[index], result)
    return result


# Operators of one argument that NumPy has under the same name.
ELEMENTARY = (
    *("exp", "log", "log10", "sqrt", "floor", "ceil", "abs", "trunc"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh"),
)
_OPERATORS: dict[str, Callable[..., Any]] = {name: getattr(np, name) for name in ELEMENTARY} | {
    "plus": _fold(np.add),
    "times": _fold(np.multiply),
    "min": _fold(np.minimum),
    "max": _fold(np.maximum),
    "and": _fold(np.logical_and),
    "or": _fold(np.logical_or),
    "xor": _fold(np.logical_xor),
    "not": np.logical_not,
    "minus": np.subtract,
    "negate": np.negative,
    "divide": np.divide,
    "power": np.power,
    "rem": np.fmod,
    "gamma": np.vectorize(_gamma, otypes=[float]),
    "lt": np.less,
    "leq": np.less_equal,
    "gt": np.greater,
    "geq": np.greater_equal,
    "eq": np.equal,
    "neq": np.not_equal,
    "piecewise": _piecewise,
    "quantile": _quantile,
}


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """The value of an expression. The symbols' `values` may be NumPy arrays."""
    with np.errstate(all="ignore"):
        return _evaluate(expression, values)


def operate(operator: str, *arguments: Any) -> Any:
    """An operator applied to numbers or arrays."""
    return _OPERATORS[operator](*arguments) * 1.0


def _evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    if expression.operator == "number":
        return expression.value
    if expression.operator == "symbol":
        return values[expression.name]
    arguments = [_evaluate(argument, values) for argument in expression.arguments]
    return operate(expression.operator, *arguments)
