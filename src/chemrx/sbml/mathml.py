"""Read libSBML's syntax trees as expressions."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import libsbml

from chemrx import limits
from chemrx.errors import ChemrxError
from chemrx.sbml.distributions import DISTRIBUTIONS
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, apply, number, symbol, too_large

_TRIGONOMETRY = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = dict(zip(("csc", "sec", "cot", "csch", "sech", "coth"), _TRIGONOMETRY, strict=True))
_SAME_NAME = ("exp", "floor", "abs", "min", "max", "rem", *_TRIGONOMETRY)
_ONE = number(1)
DISTRIBUTION_TYPES = {
    getattr(libsbml, f"AST_DISTRIB_FUNCTION_{name.upper()}"): name for name in DISTRIBUTIONS
}


def _function(name: str) -> int:
    return int(getattr(libsbml, f"AST_FUNCTION_{name.upper()}"))


_CONSTANTS = {
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,  # the value that SBML level 3 fixes
}
_DIRECT = {
    libsbml.AST_PLUS: "plus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
    libsbml.AST_FUNCTION_POWER: "power",
    libsbml.AST_FUNCTION_LN: "log",
    libsbml.AST_FUNCTION_CEILING: "ceil",
    libsbml.AST_LOGICAL_NOT: "not",
    **{_function(name): name for name in _SAME_NAME},
    **{_function(f"arc{name}"): f"arc{name}" for name in _TRIGONOMETRY},
}
_RELATIONS = {getattr(libsbml, f"AST_RELATIONAL_{name.upper()}"): name for name in COMPARISONS}


def _logarithm(*arguments: Expression) -> Expression:
    if len(arguments) == 1 or arguments[0] == number(10):
        return apply("log10", arguments[-1])
    return apply("divide", apply("log", arguments[1]), apply("log", arguments[0]))


def _root(*arguments: Expression) -> Expression:
    if len(arguments) == 1 or arguments[0] == number(2):
        return apply("sqrt", arguments[-1])
    return apply("power", arguments[1], apply("divide", _ONE, arguments[0]))


def _reciprocal(name: str) -> Callable[..., Expression]:
    return lambda x: apply("divide", _ONE, apply(name, x))


def _inverse_of_reciprocal(name: str) -> Callable[..., Expression]:
    return lambda x: apply(f"arc{name}", apply("divide", _ONE, x))


_REWRITTEN: dict[int, Callable[..., Expression]] = {
    libsbml.AST_MINUS: lambda *a: apply("minus" if len(a) == 2 else "negate", *a),
    libsbml.AST_FUNCTION_LOG: _logarithm,
    libsbml.AST_FUNCTION_ROOT: _root,
    libsbml.AST_FUNCTION_FACTORIAL: lambda *a: apply("gamma", apply("plus", *a, _ONE)),
    libsbml.AST_FUNCTION_QUOTIENT: lambda *a: apply("trunc", apply("divide", *a)),
    libsbml.AST_FUNCTION_PIECEWISE: lambda *a: apply(
        "piecewise", *a, *([] if len(a) % 2 else [number(math.nan)])
    ),
    libsbml.AST_LOGICAL_AND: lambda *a: apply("and", _ONE, *a),
    libsbml.AST_LOGICAL_OR: lambda *a: apply("or", number(0), *a),
    libsbml.AST_LOGICAL_XOR: lambda *a: apply("xor", number(0), *a),
    libsbml.AST_LOGICAL_IMPLIES: lambda *a: apply("or", apply("not", a[0]), a[1]),
    **{_function(name): _reciprocal(base) for name, base in _RECIPROCALS.items()},
    **{_function(f"arc{n}"): _inverse_of_reciprocal(base) for n, base in _RECIPROCALS.items()},
}


class MathReader:
    """Writes out function calls, and asks what each id stands for and how fast it changes."""

    def __init__(
        self,
        model: Any,
        meaning: Callable[[str], Expression],
        rate_of: Callable[[Expression], Expression],
        unknown: Callable[[str], None],
        draw: Callable[[str, list[Expression], str], Expression],
    ) -> None:
        """`draw` gets a distribution, its arguments, and the id that is its first one, if any."""
        self._model = model
        self._meaning = meaning
        self._rate_of = rate_of
        self._unknown = unknown
        self._draw = draw
        self._depth = 0
        self._nodes = 0

    def read(self, node: Any, scope: Mapping[str, Expression] | None = None) -> Expression:
        """The expression for a libSBML node. `scope` holds local parameters or arguments."""
        self._nodes = self._nodes + 1 if self._depth else 0
        self._depth += 1
        try:
            if (
                self._depth > 2 * limits.EXPRESSION_DEPTH
                or self._nodes > 10 * limits.EXPRESSION_SIZE
            ):
                raise too_large()
            return self._read(node, scope or {})
        finally:
            self._depth -= 1

    def _read(self, node: Any, scope: Mapping[str, Expression]) -> Expression:
        kind = node.getType()
        if kind in _CONSTANTS:
            return number(_CONSTANTS[kind])
        if kind == libsbml.AST_REAL_E:
            # libSBML multiplies by a power of ten, which is off in the last place.
            return number(float(f"{node.getMantissa():.17f}e{node.getExponent()}"))
        if node.isNumber():
            return number(node.getValue())
        if kind == libsbml.AST_NAME_TIME:
            return symbol(TIME)
        if kind == libsbml.AST_NAME:
            name = node.getName()
            return scope[name] if name in scope else self._meaning(name)
        if kind == libsbml.AST_MINUS and node.getNumChildren() == 2:
            return self._difference(node, scope)
        arguments = [self.read(child, scope) for child in _operands(node)]
        if kind in _DIRECT:
            return apply(_DIRECT[kind], *arguments)
        if kind in _REWRITTEN:
            return _REWRITTEN[kind](*arguments)
        if kind in _RELATIONS:
            pairs = [apply(_RELATIONS[kind], *pair) for pair in itertools.pairwise(arguments)]
            return pairs[0] if len(pairs) == 1 else apply("and", _ONE, *pairs)
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            return self._rate_of(arguments[0])
        if kind in DISTRIBUTION_TYPES:
            first = node.getChild(0)
            name = first.getName() if arguments and first.getType() == libsbml.AST_NAME else ""
            return self._draw(DISTRIBUTION_TYPES[kind], arguments, "" if name in scope else name)
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), arguments)
        self._unknown("delay" if kind == libsbml.AST_FUNCTION_DELAY else str(node.getName()))
        return number(math.nan)

    def _difference(self, node: Any, scope: Mapping[str, Expression]) -> Expression:
        """a − b − c as a − (b + c), so that a long chain is not a deep one."""
        taken = []
        while node.getType() == libsbml.AST_MINUS and node.getNumChildren() == 2:
            taken.append(self.read(node.getChild(1), scope))
            node = node.getChild(0)
        return apply("minus", self.read(node, scope), apply("plus", *reversed(taken)))

    def _call(self, name: str, arguments: list[Expression]) -> Expression:
        function = self._model.getFunctionDefinition(name)
        if function is None or function.getBody() is None:
            raise ChemrxError(f"the function '{name}' is not defined. Define it or fix its name.")
        annotation = function.getAnnotationString()
        # How tools write rateOf in the levels that lack it.
        if "wikipedia.org/wiki/Derivative" in annotation and len(arguments) == 1:
            return self._rate_of(arguments[0])
        if "sbml.org/annotations/distribution" in annotation:
            self._unknown(name)
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise ChemrxError(f"'{name}' takes {len(names)} arguments, not {len(arguments)}.")
        return self.read(function.getBody(), dict(zip(names, arguments, strict=True)))


def _operands(node: Any) -> list[Any]:
    """A node's children. libSBML nests a long sum or product pairwise; this undoes that."""
    kind = node.getType()
    stack, operands = [node], []
    while stack:
        current = stack.pop()
        chained = kind in (libsbml.AST_PLUS, libsbml.AST_TIMES) and current.getType() == kind
        if current is node or chained:
            stack += [current.getChild(i) for i in reversed(range(current.getNumChildren()))]
        else:
            operands.append(current)
    return operands
