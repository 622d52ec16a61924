"""Bounds on an expression over spans of time, by interval arithmetic on arrays.

Rounding is not directed outwards, since the bounds are on the values that floats give.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from chemrx.sbml.expressions import TIME, Expression, evaluate, operate

Bounds = tuple[Any, Any]

# Functions that are monotone on a domain.
_DOMAINS = {
    **dict.fromkeys(("log", "log10", "sqrt"), (0, np.inf)),
    **dict.fromkeys(("arcsin", "arccos", "arctanh"), (-1, 1)),
    "arccosh": (1, np.inf),
}
_GAMMA_LEAST = 1.4616321449683623


def enclose(expression: Expression, values: Mapping[str, Any], left: Any, right: Any) -> Bounds:
    """The least and the most that an expression can be, for times from `left` to `right`.

    Both are NaN where it is undefined throughout.
    """

    def bounds(node: Expression) -> Bounds:
        if TIME not in node.names:
            value = np.float64(evaluate(node, values))
            return value, value
        if node.operator == "symbol":
            return left, right
        arguments = [bounds(argument) for argument in node.arguments]
        if node.operator in _RULES:
            low, high = _RULES[node.operator](*arguments)
        elif node.operator in _DOMAINS:
            low, high = _monotone(node.operator, *arguments)
        else:
            low, high = (operate(node.operator, *ends) for ends in zip(*arguments, strict=True))
        lost_low, lost_high = np.isnan(low), np.isnan(high)
        if (lost_low != lost_high).any():
            low = np.where(lost_low & ~lost_high, -np.inf, low)
            high = np.where(lost_high & ~lost_low, np.inf, high)
        return low, high

    with np.errstate(all="ignore"):
        low, high, _ = np.broadcast_arrays(*bounds(expression), left)
    return low, high


def _hull(*values: Any) -> Bounds:
    return functools.reduce(np.fmin, values), functools.reduce(np.fmax, values)


def _unbounded_where(condition: Any, bounds: Bounds) -> Bounds:
    return np.where(condition, -np.inf, bounds[0]), np.where(condition, np.inf, bounds[1])


def _monotone(operator: str, x: Bounds) -> Bounds:
    first, last = _DOMAINS[operator]
    ends = [operate(operator, np.clip(end, first, last)) for end in x]
    return _hull(*(np.where((x[1] < first) | (x[0] > last), np.nan, end) for end in ends))


def _times(x: Bounds, y: Bounds) -> Bounds:
    return _hull(*(a * b for a in x for b in y))


def _divide(x: Bounds, y: Bounds) -> Bounds:
    # A divisor that ends at zero comes to it from one side.
    ends = y[0] + 0.0, np.where((y[1] == 0) & (y[0] < 0), -0.0, y[1])
    return _unbounded_where((y[0] < 0) & (y[1] > 0), _hull(*(a / b for a in x for b in ends)))


def _abs(x: Bounds) -> Bounds:
    return np.maximum(np.maximum(x[0], -x[1]), 0), np.maximum(-x[0], x[1])


def _power(x: Bounds, y: Bounds) -> Bounds:
    crosses = (x[0] < 0) & (x[1] >= 0)
    bases = (*x, np.where(crosses, 0.0, x[0]), np.where(crosses, -0.0, x[0]))
    corners = _hull(*(np.power(a, b) for a in bases for b in y))
    return _unbounded_where((x[0] < 0) & (y[0] != y[1]), corners)


def _reaches(x: Bounds, phase: float, period: float) -> Any:
    return np.floor((x[1] - phase) / period) >= np.ceil((x[0] - phase) / period)


def _wave(function: Callable[[Any], Any], crest: float, x: Bounds) -> Bounds:
    low, high = _hull(*map(function, x))
    return (
        np.where(_reaches(x, crest + np.pi, 2 * np.pi), -1.0, low),
        np.where(_reaches(x, crest, 2 * np.pi), 1.0, high),
    )


def _gamma(x: Bounds) -> Bounds:
    values = (operate("gamma", at) for at in (*x, np.clip(_GAMMA_LEAST, *x)))
    return _unbounded_where((x[0] <= 0) & (x[0] < x[1]), _hull(*values))


def _rem(x: Bounds, y: Bounds) -> Bounds:
    whole = tuple(map(np.trunc, _divide(x, y)))
    least, most = _times(y, (whole[0], whole[1]))
    size = _abs(y)[1]
    return (
        np.fmax(x[0] - most, np.where(x[0] < 0, -size, 0)),
        np.fmin(x[1] - least, np.where(x[1] > 0, size, 0)),
    )


def _equal(x: Bounds, y: Bounds) -> Bounds:
    return 1.0 * ((x[0] == y[1]) & (x[1] == y[0])), 1.0 * ((x[0] <= y[1]) & (x[1] >= y[0]))


def _truth(x: Bounds) -> Bounds:
    """Whether a value is surely true, and whether it may be."""
    return ~((x[0] <= 0) & (x[1] >= 0)), (x[0] != 0) | (x[1] != 0)


def _not(x: Bounds) -> Bounds:
    surely, maybe = _truth(x)
    return 1.0 - maybe, 1.0 - surely


def _logic(operator: str, *arguments: Bounds) -> Bounds:
    surely, maybe = zip(*map(_truth, arguments), strict=True)
    low, high = operate(operator, *surely), operate(operator, *maybe)
    if operator != "xor":
        return low, high
    open_ = functools.reduce(np.logical_or, map(np.not_equal, surely, maybe))
    return np.where(open_, 0.0, low), np.where(open_, 1.0, high)


def _piecewise(*arguments: Bounds) -> Bounds:
    low, high = arguments[-1]
    for index in reversed(range(0, len(arguments) - 1, 2)):
        (least, most), (surely, maybe) = arguments[index], _truth(arguments[index + 1])
        low = np.where(surely, least, np.where(maybe, np.fmin(low, least), low))
        high = np.where(surely, most, np.where(maybe, np.fmax(high, most), high))
    return low, high


# Any other operator rises with each of its arguments, on a domain if it is in `_DOMAINS`.
_RULES: dict[str, Callable[..., Bounds]] = {
    "negate": lambda x: (-x[1], -x[0]),
    "minus": lambda x, y: (x[0] - y[1], x[1] - y[0]),
    "times": lambda *factors: functools.reduce(_times, factors),
    "divide": _divide,
    "power": _power,
    "abs": _abs,
    "rem": _rem,
    "gamma": _gamma,
    "cosh": lambda x: _hull(*map(np.cosh, _abs(x))),
    "sin": functools.partial(_wave, np.sin, np.pi / 2),
    "cos": functools.partial(_wave, np.cos, 0.0),
    "tan": lambda x: _unbounded_where(_reaches(x, np.pi / 2, np.pi), _hull(*map(np.tan, x))),
    "lt": lambda x, y: (1.0 * (x[1] < y[0]), 1.0 * (x[0] < y[1])),
    "leq": lambda x, y: (1.0 * (x[1] <= y[0]), 1.0 * (x[0] <= y[1])),
    "gt": lambda x, y: (1.0 * (x[0] > y[1]), 1.0 * (x[1] > y[0])),
    "geq": lambda x, y: (1.0 * (x[0] >= y[1]), 1.0 * (x[1] >= y[0])),
    "eq": _equal,
    "neq": lambda x, y: _not(_equal(x, y)),
    "not": _not,
    **{name: functools.partial(_logic, name) for name in ("and", "or", "xor")},
    "piecewise": _piecewise,
}
