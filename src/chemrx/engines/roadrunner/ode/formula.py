"""An expression made quick for single values, since a run may have a million events."""

import operator
from collections.abc import Callable, Mapping

from chemrx.sbml.expressions import Expression, evaluate

Values = Mapping[str, float]

# Python gives these just as NumPy does, and raises nothing.
_PLAIN: dict[str, Callable[[float, float], float]] = {
    "plus": operator.add,
    "minus": operator.sub,
    "times": operator.mul,
    "lt": operator.lt,
    "leq": operator.le,
    "gt": operator.gt,
    "geq": operator.ge,
    "eq": operator.eq,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
}


class Formula:
    """The value of an expression, worked out anew only when what it reads has changed."""

    def __init__(self, expression: Expression) -> None:
        self._expression, self._function = expression, _function(expression)
        self._read = operator.itemgetter(*expression.names) if expression.names else bool
        self._known: object = None
        self._value = 0.0

    def __reduce__(self) -> tuple[type["Formula"], tuple[Expression]]:
        return Formula, (self._expression,)

    def __call__(self, values: Values) -> float:
        if (read := self._read(values)) != self._known:
            self._known, self._value = read, float(self._function(values))
        return self._value


def _function(node: Expression) -> Callable[[Values], float]:
    if node.operator == "number":
        return lambda values: node.value
    if node.operator == "symbol":
        return operator.itemgetter(node.name)
    if node.operator not in _PLAIN or len(node.arguments) < 2:
        return lambda values: float(evaluate(node, values))
    combine, (first, *others) = _PLAIN[node.operator], map(_function, node.arguments)

    def folded(values: Values) -> float:
        result = first(values)
        for other in others:
            result = combine(result, other(values))
        return result

    return folded
