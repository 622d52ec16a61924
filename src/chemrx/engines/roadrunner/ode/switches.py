"""Take the jumps and kinks out of a model's math.

Each comparison or floor becomes a switch: a number that is held while the solver runs. What is left
is smooth, so the solver can step past the moment of a switch and interpolate back to it.
"""

import functools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

from chemrx.engines.roadrunner.ode.survey import JUMPS
from chemrx.sbml.calculus import ONE, ZERO, derivative, negative, product, ratio, total
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, apply, factors, number, symbol

_LOGIC = ("and", "or", "xor", "not")
_SIGMOIDS = ("tanh", "cosh", "arctan")
_CROSSING_ZERO = ("plus", "minus", "log", "log10", "sin", "cos")
# The width of a softened switch, and how far below zero a root's argument may stray, as shares of
# the sizes of their terms.
RAMP, _SLACK = 1e-6, 1e-8
# A power is steep from this exponent on. Its flank is marked where its logarithm has these values.
_STEEP, _MARKS = 100, (-20, -8, -2, 2, 8, 20)


def size_of(name: str) -> str:
    """The name of the value that holds a state's order of magnitude."""
    return f"<size of {name}>"


def plain(node: Expression, moving: frozenset[str]) -> Expression:
    """An equal expression in which all that moves jumps or kinks only by floor, <, ≤, > and ≥."""
    if not node.names & moving or node.operator == "symbol":
        return node
    operator, arguments = node.operator, [plain(argument, moving) for argument in node.arguments]
    x, y = arguments[0], arguments[-1]
    if operator in _LOGIC:
        arguments = [truth(argument) for argument in arguments]
    elif operator == "piecewise":
        arguments[1::2] = map(truth, arguments[1::2])
    elif operator in ("eq", "neq"):
        return _equal(x, y) if operator == "eq" else apply("not", _equal(x, y))
    elif operator == "abs":
        return product(_sign(x), x)
    elif operator in ("min", "max"):
        return _extreme("lt" if operator == "min" else "gt", arguments)
    elif operator == "ceil":
        return negative(apply("floor", negative(x)))
    elif operator == "trunc":
        return _trunc(x)
    elif operator == "rem":
        return apply("minus", x, product(y, _trunc(ratio(x, y))))
    return apply(operator, *arguments)


def truth(node: Expression) -> Expression:
    """A condition, for an expression that may be any number."""
    if node.operator in (*_LOGIC, *COMPARISONS, "number"):
        return node
    return apply("not", _equal(node, ZERO))


def with_instants(trigger: Expression, states: frozenset[str]) -> Expression:
    """A trigger in which `a == b` holds as a passes b, though no float may make them equal."""
    if not trigger.arguments:
        return trigger
    arguments = [with_instants(argument, states) for argument in trigger.arguments]
    if trigger.operator != "eq":
        return apply(trigger.operator, *arguments)
    gap = apply("minus", *arguments)
    # How far the two sides move apart when all that moves is off in its last places.
    spread = derivative(gap, {name: symbol(name) for name in gap.names & (states | {TIME})})
    if spread == ZERO:
        return apply("eq", *arguments)
    margin = product(number(4 * sys.float_info.epsilon), spread)
    early, late = apply("minus", gap, margin), total(gap, margin)
    rising = apply("and", apply("leq", early, ZERO), apply("geq", late, ZERO))
    falling = apply("and", apply("geq", early, ZERO), apply("leq", late, ZERO))
    return apply("or", rising, falling)


def _equal(x: Expression, y: Expression) -> Expression:
    return apply("and", apply("geq", x, y), apply("leq", x, y))


def _trunc(x: Expression) -> Expression:
    return product(_sign(x), apply("floor", product(_sign(x), x)))


def _sign(x: Expression) -> Expression:
    return apply("piecewise", number(-1), apply("lt", x, ZERO), ONE)


def _extreme(beats: str, arguments: list[Expression]) -> Expression:
    pieces = []
    for index, x in enumerate(arguments[:-1]):
        pieces += [x, apply("and", ONE, *(apply(beats, x, y) for y in arguments[index + 1 :]))]
    return apply("piecewise", *pieces, arguments[-1])


@dataclass(frozen=True)
class Switch:
    """A comparison or a floor, whose value is held under `name`."""

    name: str
    node: Expression
    live: Expression
    """What its value should be, given the switches within it."""
    owner: str

    @property
    def gaps(self) -> list[Expression]:
        """Smooth expressions, one of which passes zero when it switches."""
        if self.live.operator != "floor":
            return [apply("minus", *self.live.arguments)]
        above = apply("minus", self.live.arguments[0], symbol(self.name))
        return [above, apply("minus", above, ONE)]


class Holder:
    """Rewrites `plain` expressions to read held switches, and gathers these, inner ones first.

    Those among `softened` become steep ramps, for a state that would flip them without end.
    `start_of` gives an expression's value at time 0.
    """

    def __init__(
        self,
        states: frozenset[str],
        softened: frozenset[Expression],
        start_of: Callable[[Expression], float],
    ) -> None:
        self._start_of = start_of
        self.switches: dict[Expression, Switch] = {}
        self.ramped: dict[str, None] = {}
        self.flanks: set[Expression] = set()
        self._states, self._softened = states, softened
        self._moving = states | {TIME}
        self._owner, self._ramps = "", softened

    def rate(self, node: Expression, owner: str) -> Expression:
        """The smooth form of a rate."""
        self._owner, self._ramps = owner, self._softened
        return self._hold(node)

    def trigger(self, node: Expression, owner: str) -> Expression:
        """A trigger in terms of switches, none of which is softened."""
        self._owner, self._ramps = owner, frozenset()
        return self._hold(node)

    def _switch(self, node: Expression) -> Expression:
        if node not in self.switches:
            live = apply(node.operator, *map(self._hold, node.arguments))
            self.switches[node] = Switch(f"<switch {len(self.switches)}>", node, live, self._owner)
        return symbol(self.switches[node].name)

    def _hold(self, node: Expression, sharp: bool = False) -> Expression:
        """`sharp` is for what lies in an exponent, divisor or high power, and may make a pulse."""
        operator = node.operator
        if not node.names & self._moving or operator == "symbol":
            return node
        if operator in JUMPS:
            return self._ramp(node) if node in self._ramps else self._switch(node)
        arguments = [
            self._hold(argument, sharp or _sharpens(node, index))
            for index, argument in enumerate(node.arguments)
        ]
        for mark in self._marks(node):
            if mark not in self._softened:
                self._switch(mark)
        for index in _flanks(node, sharp):
            arguments[index] = self._one_sided(node.arguments[index], arguments[index])
        if operator == "plus" and sharp:
            # The logistic function. In a difference, as in x / (1 - exp(-x)), the zero is a pole.
            for index, term in enumerate(node.arguments):
                if term.operator == "exp" and ONE in node.arguments:
                    inner = self._one_sided(term.arguments[0], arguments[index].arguments[0])
                    arguments[index] = apply("exp", inner)
        if operator in ("power", "sqrt") and arguments[0].names & self._moving:
            arguments[0] = self._not_below_zero(*arguments)
        if operator in ("piecewise", *_LOGIC) and not self._ramps.isdisjoint(node.walk()):
            return _blend(operator, arguments)
        if operator in ("sin", "cos") and sharp:
            arguments[0] = self._within_quarter(node.arguments[0], arguments[0])
        return apply(operator, *arguments)

    def _marks(self, node: Expression) -> list[Expression]:
        """Switches that only restart the solver, on a flank whose middle has no simple form."""
        if node.operator == "power" and node.arguments[0].names & self._states:
            base, exponent = node.arguments
            if not exponent.names & self._moving and abs(self._start_of(exponent)) >= _STEEP:
                levels = (apply("exp", ratio(number(mark), exponent)) for mark in _MARKS)
                return [apply("gt", base, level) for level in levels]
        if node.operator == "exp" and any(map(self._may_cancel, node.walk())):
            return [apply("gt", node.arguments[0], number(mark)) for mark in _MARKS]
        return []

    def _may_cancel(self, node: Expression) -> bool:
        """Whether a sum has one state in several terms, as a square does once multiplied out."""
        if node.operator not in ("plus", "minus"):
            return False
        read = [term.names & self._states for term in node.arguments]
        return sum(map(len, read)) > len(frozenset().union(*read))

    def _one_sided(self, node: Expression, held: Expression) -> Expression:
        """Past its zero the solver sees the zero, and so the middle of a pulse it oversteps."""
        positive = apply("gt", node, ZERO)
        crosses = any(part.operator in _CROSSING_ZERO for part in node.walk())
        if not (crosses and node.names & self._states) or positive in self._softened:
            return held
        side = self._switch(positive)
        self.flanks.add(positive)
        return apply("piecewise", apply("max", held, ZERO), side, apply("min", held, ZERO))

    def _within_quarter(self, node: Expression, held: Expression) -> Expression:
        """Likewise for a phase, which is kept to one quarter of a turn at a time."""
        quarter = number(math.pi / 2)
        count = apply("floor", ratio(node, quarter))
        if not node.names & self._states or count in self._softened:
            return held
        first = product(self._switch(count), quarter)
        self.flanks.add(count)
        return apply("min", apply("max", held, first), total(first, quarter))

    def _not_below_zero(self, base: Expression, exponent: Expression | None = None) -> Expression:
        """A solver's error takes an amount just below zero, where its roots are undefined."""
        if exponent and exponent.operator == "number" and exponent.value.is_integer():
            return base
        least = product(number(-_SLACK), self._size(base))
        strayed = [apply("lt", base, ZERO), apply("gt", base, least)]
        if exponent:
            strayed.append(apply("neq", exponent, apply("floor", exponent)))
        return apply("piecewise", ZERO, apply("and", *strayed), base)

    def _size(self, node: Expression) -> Expression:
        """How large an expression would be if its terms did not cancel."""
        if node.operator == "symbol" and node.name in self._states:
            return total(apply("abs", node), symbol(size_of(node.name)))
        if node.operator in ("plus", "minus", "negate"):
            return total(*map(self._size, node.arguments))
        if node.operator == "times":
            return product(*map(self._size, node.arguments))
        if node.operator == "divide":
            return ratio(self._size(node.arguments[0]), apply("abs", node.arguments[1]))
        return apply("abs", node)

    def _ramp(self, node: Expression) -> Expression:
        self.ramped[self._owner] = None
        arguments = [self._hold(argument) for argument in node.arguments]
        if node.operator == "floor":
            whole = apply("floor", arguments[0])
            gap = apply("minus", arguments[0], total(whole, ONE))
            width = product(number(RAMP), apply("max", apply("abs", whole), ONE))
            return total(whole, apply("max", total(ONE, ratio(gap, width)), ZERO))
        gap = apply("minus", *(arguments if node.operator in ("gt", "geq") else arguments[::-1]))
        rise = ratio(gap, product(number(RAMP), self._size(gap)))
        rise = total(rise, number(node.operator in ("geq", "leq")))
        return apply("min", apply("max", rise, ZERO), ONE)


def _sharpens(node: Expression, index: int) -> bool:
    if node.operator == "power" and index == 0:
        exponent = node.arguments[1]
        return not (exponent.operator == "number" and 0 < exponent.value <= 2)
    return node.operator == "exp" or (index == 1 and node.operator in ("divide", "power"))


def _flanks(node: Expression, sharp: bool) -> list[int]:
    """The arguments around whose zero an expression may have a narrow pulse or a steep flank."""
    if node.operator in _SIGMOIDS or (node.operator == "power" and sharp):
        return [0]
    if node.operator == "times" and sharp:
        above, _ = factors(node)
        return [index for index, x in enumerate(node.arguments) if above.count(x) > 1]
    return []


def _blend(operator: str, arguments: list[Expression]) -> Expression:
    """Logic and choice, for truth values between 0 and 1."""

    def opposite(x: Expression) -> Expression:
        return apply("minus", ONE, x)

    if operator == "not":
        return opposite(arguments[0])
    if operator in ("and", "or"):
        return apply("min" if operator == "and" else "max", *arguments)
    if operator == "xor":
        return functools.reduce(lambda x, y: apply("abs", apply("minus", x, y)), arguments)
    result = arguments[-1]
    for index in reversed(range(0, len(arguments) - 1, 2)):
        value, share = arguments[index : index + 2]
        result = total(product(share, value), product(opposite(share), result))
    return result
