"""A model's math as machine code."""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence

from chemrx.engines.compiled.ir import POINTER, REAL, WHOLE, Function, Memory, Value
from chemrx.sbml.expressions import TIME, Expression, symbol

_OWN = ("exp", "log", "log10", "sqrt", "floor", "ceil", "trunc", "sin", "cos")
_LIBRARY = (
    {name: f"llvm.{name}.f64" for name in _OWN}
    | {name: name for name in ("tan", "sinh", "cosh", "tanh")}
    | {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
    | {"abs": "llvm.fabs.f64", "power": "llvm.pow.f64", "gamma": "tgamma"}
)


def _true(value: Value) -> Value:
    return ~value.equals(0)


_FOLDED: dict[str, Callable[[Value, Value], Value]] = {
    "plus": operator.add,
    "minus": operator.sub,
    "times": operator.mul,
    "divide": operator.truediv,
    "rem": operator.mod,
    "min": lambda a, b: ((a < b) | ~a.equals(a)).choose(a, b),
    "max": lambda a, b: ((a > b) | ~a.equals(a)).choose(a, b),
    "and": lambda a, b: (_true(a) & _true(b)).real(),
    "or": lambda a, b: (_true(a) | _true(b)).real(),
    "xor": lambda a, b: (_true(a) ^ _true(b)).real(),
    "lt": lambda a, b: (a < b).real(),
    "leq": lambda a, b: (a <= b).real(),
    "gt": lambda a, b: (a > b).real(),
    "geq": lambda a, b: (a >= b).real(),
    "eq": lambda a, b: a.equals(b).real(),
    "neq": lambda a, b: (~a.equals(b)).real(),
}


def write(
    function: Function, node: Expression, leaf: Callable[[Expression], Value | None]
) -> Value:
    """Append an expression. `leaf` gives the value of each symbol, and of any part it knows."""
    if (known := leaf(node)) is not None:
        return known
    if node.operator == "number":
        return function.constant(node.value)
    values = [write(function, argument, leaf) for argument in node.arguments]
    if node.operator in _LIBRARY:
        return function.library(_LIBRARY[node.operator], *values)
    if node.operator == "quantile":
        from chemrx.support.quantiles import SYMBOL

        return function.library(SYMBOL, *values)
    if node.operator == "negate":
        return -values[0]
    if node.operator == "not":
        return values[0].equals(0).real()
    if node.operator == "piecewise":
        result = values[-1]
        for index in reversed(range(0, len(values) - 1, 2)):
            result = _true(values[index + 1]).choose(values[index], result)
        return result
    return functools.reduce(_FOLDED[node.operator], values)


class Slots(dict[str, int]):
    """Where each variable lies in the state. The literals of `Formulas` lie after them."""

    def __init__(self, names: Iterable[str]) -> None:
        super().__init__((name, slot) for slot, name in enumerate(names))
        self.literals: dict[float, int] = {}

    def of(self, leaf: Expression) -> int:
        """The slot of a symbol or a number."""
        if leaf.operator == "symbol":
            return self[leaf.name]
        return self.literals.setdefault(leaf.value, len(self) + len(self.literals))


class Formulas:
    """Expressions as a table, with code for each form that occurs among them.

    `k1 * A` and `0.3 * B` have one form. So the code does not grow with a model that repeats a few
    laws, as large ones do.

    Attributes:
        table: where each expression's row starts; then the rows, of a form and its operands' slots.
        starts: the first part of `table`.
    """

    def __init__(self, expressions: Sequence[Expression], slots: Slots) -> None:
        self._forms: dict[Expression, int] = {}
        self.starts: list[int] = []
        rows: list[int] = []
        for expression in expressions:
            leaves: list[Expression] = []
            form = self._forms.setdefault(_form(expression, leaves), len(self._forms))
            self.starts.append(len(expressions) + len(rows))
            rows += [form, *map(slots.of, leaves)]
        self.table = self.starts + rows

    def function(self, kind: str = WHOLE) -> Function:
        """`formula(row, x, time)`, the value of one expression. The row holds numbers of `kind`."""
        function = Function("formula", REAL, [POINTER, POINTER, REAL])
        row, x = Memory(function.arguments[0], kind), Memory(function.arguments[1], REAL)

        def leaf(node: Expression) -> Value | None:
            if node.operator != "symbol":
                return None
            return function.arguments[2] if node.name == TIME else x[row[1 + int(node.name)]]

        if forms := list(self._forms):
            for case in function.cases(row[0], len(forms)):
                function.finish(write(function, forms[case], leaf))
        return function

    def computer(self) -> Function:
        """The callback `layout.COMPUTE`."""
        function = Function("main", WHOLE, [POINTER, WHOLE, WHOLE, POINTER, REAL, POINTER])
        rows, first, last, x, time, results = function.arguments
        function.include(self.function())
        table, out = Memory(rows, WHOLE), Memory(results, REAL)
        with function.counting(first, last) as index:
            row = table.after(table[index]).pointer
            out[index - first] = function.call(REAL, "formula", row, x, time)
        function.finish(last)
        return function


def _form(node: Expression, leaves: list[Expression]) -> Expression:
    """The expression with its leaves numbered in order, and moved to `leaves`."""
    if node.name == TIME:
        return node
    if node.operator in ("symbol", "number"):
        leaves.append(node)
        return _operand(len(leaves) - 1)
    # A square is a product, if LLVM can see that it is one.
    if node.operator == "power" and node.arguments[1].value == 2:
        return Expression("power", (_form(node.arguments[0], leaves), node.arguments[1]))
    return Expression(node.operator, tuple(_form(argument, leaves) for argument in node.arguments))


@functools.cache
def _operand(index: int) -> Expression:
    return symbol(str(index))
