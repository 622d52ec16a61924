"""Solve algebraic rules for the variables that nothing else determines."""

from collections.abc import Mapping, Sequence

from chemrx.sbml.calculus import ONE, ZERO, derivative, negative, ratio
from chemrx.sbml.expressions import Expression, substitute


def solve_linear(
    equations: Mapping[int, Expression], unknowns: Sequence[str]
) -> tuple[dict[str, Expression], list[int]]:
    """Unknowns that make expressions zero, by elimination, and the keys of those left unsolved.

    An equation is solved for an unknown in which it is linear. The earlier unknowns are preferred.
    """
    left, solved = dict(equations), dict[str, Expression]()
    wanted = _determined(left, unknowns)
    while pivots := [
        (len(equation.names.intersection(wanted)), key, name)
        for key, equation in left.items()
        for name in wanted
        if name in equation.names and _is_linear(equation, name)
    ]:
        _, key, name = min(pivots)
        equation = left.pop(key)
        slope = derivative(equation, {name: ONE})
        found = {name: ratio(negative(substitute(equation, {name: ZERO})), slope)}
        left = {key: substitute(other, found) for key, other in left.items()}
        solved = {other: substitute(value, found) for other, value in solved.items()} | found
    return solved, list(left)


def _determined(equations: Mapping[int, Expression], unknowns: Sequence[str]) -> list[str]:
    """One unknown for each equation, by a maximal matching."""
    matched: dict[int, str] = {}

    def place(name: str, tried: set[int]) -> bool:
        for key, equation in equations.items():
            if name in equation.names and key not in tried:
                tried.add(key)
                if key not in matched or place(matched[key], tried):
                    matched[key] = name
                    return True
        return False

    return [name for name in unknowns if place(name, set())]


def _is_linear(node: Expression, name: str) -> bool:
    having = [index for index, argument in enumerate(node.arguments) if name in argument.names]
    allowed = {
        "times": len(having) == 1,
        "divide": having == [0],
        "piecewise": all(index % 2 == 0 for index in having),
        **dict.fromkeys(("plus", "minus", "negate", "symbol"), True),
    }
    return allowed.get(node.operator, False) and all(
        _is_linear(node.arguments[index], name) for index in having
    )
