"""Bounds on an expression over a stretch of time, by interval arithmetic.

An expression is a tape of rows (operator, first, second, third), whose arguments are earlier rows.
Rounding keeps the order of numbers, so the bounds hold for the values as they are computed, and at
a single instant they are that value. A range that is NaN throughout is (NaN, NaN).
"""

import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from chemrx.sbml.expressions import TIME, Expression
from chemrx.signals import Array
from chemrx.support.compiling import inlined, uncounted

Range = tuple[float, float]

_NAMES = (
    *("number", "symbol", TIME, "piecewise", "lt", "leq", "eq", "and", "or", "xor"),
    *("plus", "minus", "times", "divide", "power", "rem", "min", "max"),
    *("negate", "abs", "cosh", "sin", "cos", "tan", "gamma", "arccos", "arcsin", "arctanh"),
    *("arccosh", "log", "log10", "sqrt", "exp", "floor", "ceil", "trunc"),
    *("sinh", "tanh", "arctan", "arcsinh"),
)
_NUMBER, LOAD, _TIME, _CHOOSE, _LT, _LEQ, _EQ, _AND, _OR, _XOR = range(10)
_PLUS, _MINUS, _TIMES, _DIVIDE, _POWER, _REM, _MIN, _MAX = range(10, 18)
_NEGATE, _ABS, _COSH, _SIN, _COS, _TAN, _GAMMA, _ARCCOS, _ARCSIN, _ARCTANH = range(18, 28)
_ARCCOSH, _LOG, _LOG10, _SQRT, _EXP, _FLOOR, _CEIL, _TRUNC = range(28, 36)
_SINH, _TANH, _ARCTAN, _ARCSINH = range(36, 40)
# Where the gamma function is least, among positive numbers.
_GAMMA_DIP = 1.4616321449683623


def append(
    expression: Expression, slots: dict[str, int], tape: list[list[int]], numbers: list[float]
) -> None:
    """Add an expression's rows to a tape, and their first values to `numbers`. Its own is last."""
    known: dict[Expression, int] = {}

    def row(name: str, *arguments: int, value: float = math.nan) -> int:
        tape.append([_NAMES.index(name), *arguments, 0, 0, 0][:4])
        numbers.append(value)
        return len(tape) - 1

    def visit(node: Expression) -> int:
        if node not in known:
            known[node] = translate(node, node.operator, [visit(a) for a in node.arguments])
        return known[node]

    def translate(node: Expression, name: str, rows: list[int]) -> int:
        if name == "number":
            return row(name, value=node.value)
        if name == "symbol":
            return row(TIME) if node.name == TIME else row(name, slots[node.name])
        if name in ("gt", "geq"):
            return row(name.replace("g", "l"), *reversed(rows))
        if name in ("not", "neq"):
            return row("eq", rows[0] if name == "not" else row("eq", *rows), row("number", value=0))
        if name == "piecewise":
            result = rows[-1]
            for index in reversed(range(0, len(rows) - 1, 2)):
                result = row(name, rows[index], result, rows[index + 1])
            return result
        result = rows[0]
        for other in rows[1:]:
            result = row(name, result, other)
        return row(name, result, result) if _NAMES.index(name) >= _NEGATE else result

    if (result := visit(expression)) != len(tape) - 1:
        row("max", result, result)


@inlined
def truth(low: float, high: float) -> Range:
    """The range of whether a value is true, that is, not 0."""
    return 1.0 * (not (low <= 0 <= high)), 1.0 * (not (low == 0 == high))


@uncounted
def _point(operator: int, a: float, b: float) -> float:
    """An operator that `bound` does not take itself, at one point."""
    if operator == _TIMES:
        return a * b
    if operator == _DIVIDE:
        return a / b
    if operator == _POWER:
        return math.pow(a, b)
    if operator == _REM:
        return float(np.fmod(a, b))
    if operator == _ABS:
        return abs(a)
    if operator == _SIN:
        return math.sin(a)
    if operator == _COS:
        return math.cos(a)
    if operator == _EXP:
        return math.exp(a)
    if operator == _FLOOR:
        return float(np.floor(a))
    if operator == _CEIL:
        return float(np.ceil(a))
    if operator == _TRUNC:
        return float(np.trunc(a))
    if operator == _LOG:
        return math.log(a)
    if operator == _LOG10:
        return math.log10(a)
    if operator == _SQRT:
        return math.sqrt(a)
    if operator == _COSH:
        return math.cosh(a)
    if operator == _TAN:
        return math.tan(a)
    if operator == _GAMMA:
        return math.gamma(a)
    if operator == _ARCCOS:
        return math.acos(a)
    if operator == _ARCSIN:
        return math.asin(a)
    if operator == _ARCTANH:
        return math.atanh(a)
    if operator == _ARCCOSH:
        return math.acosh(a)
    if operator == _SINH:
        return math.sinh(a)
    if operator == _TANH:
        return math.tanh(a)
    return math.atan(a) if operator == _ARCTAN else math.asinh(a)


@inlined
def _passes(low: float, high: float, phase: float, period: float) -> bool:
    """Whether a range may hold `phase` plus some whole number of periods."""
    slack = 1e-15 * (1 + max(abs(low), abs(high)))
    return bool(np.floor((high + slack - phase) / period) >= (low - slack - phase) / period)


@uncounted
def _unary(operator: int, low: float, high: float) -> Range:
    first, last = _point(operator, low, 0.0), _point(operator, high, 0.0)
    least, most = min(first, last), max(first, last)
    if operator == _SIN or operator == _COS:  # noqa: SIM109, since Numba compiles this faster
        top = math.pi / 2 * (operator == _SIN)
        if not high - low < 2 * math.pi:
            return -1.0, 1.0
        least = -1.0 if _passes(low, high, top + math.pi, 2 * math.pi) else least
        return least, 1.0 if _passes(low, high, top, 2 * math.pi) else most
    if operator == _TAN and (not high - low < math.pi or _passes(low, high, math.pi / 2, math.pi)):
        return -math.inf, math.inf
    if operator == _GAMMA and not low > 0:
        return -math.inf, math.inf
    if first != first or last != last:
        # Each domain is one range, and holds 1.
        outside = first != first and last != last and not low < 1 < high
        return (math.nan, math.nan) if outside else (-math.inf, math.inf)
    if operator <= _GAMMA and operator != _TAN:
        dip = _GAMMA_DIP * (operator == _GAMMA)
        least = _point(operator, dip, 0.0) if low < dip < high else least
    return least, most


@uncounted
def _remainder(a: float, b: float, c: float, d: float) -> Range:
    """The range of the remainder, for ranges that are not negative."""
    first, last = _point(_REM, a, d), _point(_REM, b, c)
    if d == 0 or (c > 0 and np.rint((a - first) / d) == np.rint((b - last) / c) < 2**50):
        return first, last
    return 0.0, min(b, d)


@uncounted
def _binary(operator: int, a: float, b: float, c: float, d: float) -> Range:
    """The range of an operator on the ranges (a, b) and (c, d)."""
    if operator == _REM:
        c, d = max(c, -d, 0.0), max(-c, d)
        if b < 0:
            low, high = _remainder(-b, -a, c, d)
            return -high, -low
        return _remainder(a, b, c, d) if a >= 0 else (max(a, -d), min(b, d))
    if operator == _DIVIDE and c <= 0 <= d:
        if c == 0 and d > 0 and a > 0:
            return a / d, math.inf
        return (-math.inf, b / d) if c == 0 and d > 0 and b < 0 else (-math.inf, math.inf)
    if operator == _POWER and a < 0 and not (c == d == np.floor(c) and (c >= 0 or b < 0)):
        undefined = b < 0 and c == d
        return (math.nan, math.nan) if undefined else (-math.inf, math.inf)
    least, most = math.inf, -math.inf
    for corner in range(2 if a == b or c == d else 4):
        value = _point(operator, b if corner & 1 else a, d if corner == 1 or corner == 2 else c)
        if value != value:
            # An infinite end stands for large numbers, and 0 times any of those is 0.
            if operator != _TIMES:
                return -math.inf, math.inf
            value = 0.0
        least, most = min(least, value), max(most, value)
    if operator == _POWER and a < 0 < b and c > 0:
        least = min(least, 0.0)
    return least, most


@uncounted
def bound(
    tape: NDArray[np.int64], ranges: Array, first: int, last: int, start: float, end: float
) -> Range:
    """The range, from `start` to `end`, of the rows `first` to `last`. Variables must be loaded."""
    for row in range(first, last):
        operator = tape[row, 0]
        if operator <= _TIME:
            if operator == _TIME:
                ranges[row, 0], ranges[row, 1] = start, end
            continue
        a, b = ranges[tape[row, 1], 0], ranges[tape[row, 1], 1]
        c, d = ranges[tape[row, 2], 0], ranges[tape[row, 2], 1]
        undefined = a != a or c != c
        if operator == _CHOOSE:
            surely, possibly = truth(ranges[tape[row, 3], 0], ranges[tape[row, 3], 1])
            if surely == possibly:
                low, high = (a, b) if surely else (c, d)
            else:
                low, high = (-math.inf, math.inf) if undefined else (min(a, c), max(b, d))
        elif operator == _LT:
            low, high = 1.0 * (b < c), 1.0 * (a < d)
        elif operator == _LEQ:
            low, high = 1.0 * (b <= c), 1.0 * (a <= d)
        elif operator == _EQ:
            low, high = 1.0 * (a == b == c == d), 1.0 * (a <= d and c <= b)
        elif operator <= _XOR:
            (a, b), (c, d) = truth(a, b), truth(c, d)
            if operator == _XOR:
                low, high = 1.0 * (b < c or d < a), 1.0 * (a < d or c < b)
            else:
                low, high = (a * c, b * d) if operator == _AND else (max(a, c), max(b, d))
        elif undefined:
            low = high = math.nan
        elif operator == _PLUS:
            low, high = a + c, b + d
        elif operator == _MINUS:
            low, high = a - d, b - c
        elif operator == _MIN:
            low, high = min(a, c), min(b, d)
        elif operator == _MAX:
            low, high = max(a, c), max(b, d)
        elif operator == _NEGATE:
            low, high = -b, -a
        elif a == b and c == d:
            low = high = _point(operator, a, c)
        elif operator > _NEGATE:
            low, high = _unary(operator, a, b)
        else:
            low, high = _binary(operator, a, b, c, d)
        if (low != low) != (high != high):
            low, high = -math.inf, math.inf
        ranges[row, 0], ranges[row, 1] = low, high
    return ranges[last - 1, 0], ranges[last - 1, 1]


@uncounted
def _bound_each(tape: NDArray[np.int64], ranges: Array, spans: Array) -> None:
    for i in range(spans.shape[1]):
        spans[0, i], spans[1, i] = bound(tape, ranges, 0, len(tape), spans[0, i], spans[1, i])


@functools.lru_cache(maxsize=1024)
def _taped(expression: Expression) -> tuple[list[str], NDArray[np.int64], Array]:
    names, tape, numbers = sorted(expression.names - {TIME}), list[list[int]](), list[float]()
    append(expression, {name: slot for slot, name in enumerate(names)}, tape, numbers)
    return names, np.array(tape, dtype=np.int64), np.array(numbers)


def enclose(
    expression: Expression, values: Mapping[str, float], left: Array, right: Array
) -> Array:
    """The least and the most that an expression can be in each span from `left` to `right`."""
    names, tape, numbers = _taped(expression)
    ranges, loads, spans = (
        np.column_stack([numbers] * 2),
        tape[:, 0] == LOAD,
        np.array([left, right]),
    )
    ranges[loads] = np.array([values[name] for name in names])[tape[loads, 1], None]
    _bound_each(tape, ranges, spans)
    return spans
