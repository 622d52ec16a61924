"""Find the instants at which an expression that compares time can change."""

from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, apply, number, symbol


class ContinuousInTime(Exception):
    """The expression uses time other than in a comparison that is linear in it."""


def with_switches(expression: Expression) -> tuple[Expression, list[Expression]]:
    """An equal expression that changes exactly at the returned times, and those times.

    Each comparison becomes one of time against its root, so rounding cannot make an engine stop
    at the root and still find the comparison unchanged.
    """
    switches: list[Expression] = []

    def rewrite(node: Expression) -> Expression:
        if TIME not in node.names:
            return node
        if node.operator == "symbol":
            raise ContinuousInTime
        if node.operator not in COMPARISONS:
            return apply(node.operator, *map(rewrite, node.arguments))
        slope, offset = linear(apply("minus", *node.arguments))
        if slope is None:
            return apply(node.operator, offset, number(0))
        root = apply("divide", apply("negate", offset), slope)
        switches.append(root)
        gap = apply("times", apply("minus", symbol(TIME), root), slope)
        level = apply("eq", slope, number(0))
        return apply(node.operator, apply("piecewise", offset, level, gap), number(0))

    def linear(node: Expression) -> tuple[Expression | None, Expression]:
        """(slope, offset) of an expression, between switches. A slope of None is flat."""
        if node == symbol(TIME):
            return number(1), number(0)
        if TIME not in node.names or node.operator not in _LINEAR:
            return None, rewrite(node)
        slopes, offsets = zip(*map(linear, node.arguments), strict=True)
        moving = [index for index, slope in enumerate(slopes) if slope is not None]
        offset = apply(node.operator, *offsets)
        if not moving:
            return None, offset
        if node.operator in ("plus", "minus", "negate"):
            return apply(node.operator, *(slope or number(0) for slope in slopes)), offset
        if len(moving) > 1 or (node.operator == "divide" and moving != [0]):
            raise ContinuousInTime
        terms = (slope or flat for slope, flat in zip(slopes, offsets, strict=True))
        return apply(node.operator, *terms), offset

    return rewrite(expression), switches


def with_some_switches(expression: Expression) -> Expression:
    """An equal expression, in which the parts that `with_switches` can rewrite are rewritten."""
    try:
        return with_switches(expression)[0]
    except ContinuousInTime:
        if not expression.arguments:
            return expression
        return apply(expression.operator, *map(with_some_switches, expression.arguments))


def moves_in_steps(expression: Expression) -> bool:
    """Whether time changes an expression only by jumps, between which it holds still."""
    if TIME not in expression.names or expression.operator in _STEPPING:
        return True
    return expression.operator != "symbol" and all(map(moves_in_steps, expression.arguments))


_STEPPING = ("floor", "ceil", "trunc", *COMPARISONS)
_LINEAR = ("plus", "minus", "negate", "times", "divide")
