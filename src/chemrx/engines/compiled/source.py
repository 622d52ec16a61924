"""Write a network's math as Python source for Numba.

The source holds only slot numbers, float literals and operators from the tables below. No name
or other text of the model reaches it. Values of parameters are read at run time, so models that
differ only in those share their machine code.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from chemrx.engines.compiled import layout
from chemrx.sbml.expressions import ELEMENTARY, TIME, Expression, apply, factors, number, symbol
from chemrx.sbml.network import Network
from chemrx.sbml.timing import with_switches

# Numba's compile time grows faster than a function's length.
_CHUNK = 60

_FOLDED = {
    "plus": "{} + {}",
    "minus": "{} - {}",
    "times": "{} * {}",
    "divide": "{} / {}",
    "power": "math.pow({}, {})",
    "rem": "np.fmod({}, {})",
    "min": "np.minimum({}, {})",
    "max": "np.maximum({}, {})",
    "and": "np.float64(({} != 0.0) & ({} != 0.0))",
    "or": "np.float64(({} != 0.0) | ({} != 0.0))",
    "xor": "np.float64(({} != 0.0) ^ ({} != 0.0))",
    "lt": "np.float64({} < {})",
    "leq": "np.float64({} <= {})",
    "gt": "np.float64({} > {})",
    "geq": "np.float64({} >= {})",
    "eq": "np.float64({} == {})",
    "neq": "np.float64({} != {})",
}
_UNARY = {name: f"np.{name}({{}})" for name in ELEMENTARY} | {
    "negate": "-({})",
    "not": "np.float64({} == 0.0)",
    "gamma": "math.gamma({})",
}
_HEADER = """\
import math

import numpy as np

from chemrx.support.compiling import inlined, jit

@inlined
def choose(condition, first, second):
    return first if condition != 0.0 else second

@inlined
def lower(first, second):
    return first if first < second else second
"""


@dataclass(frozen=True)
class Program:
    """Generated source, with what the kernel needs to know about it."""

    source: str
    switches: int
    """How many switching times `compute` gives."""
    tabled: tuple[Expression, ...]
    """The factors that depend only on the input and on constants: the table's columns."""
    stepwise: bool
    """Whether anything but the rates needs a look after each change of the input."""


class _Block:
    """Straight-line statements, with each distinct subexpression computed once."""

    def __init__(self, leaves: Mapping[str, str], prefix: str = "v") -> None:
        self.lines: list[str] = []
        self.known: dict[Expression, str] = {}
        self._leaves, self._prefix = leaves, prefix

    def value(self, expression: Expression) -> str:
        if expression.operator == "number":
            value = expression.value
            return f"({value!r})" if math.isfinite(value) else f"(np.{abs(value)} * {_sign(value)})"
        if expression not in self.known:
            self.known[expression] = self._compute(expression)
        return self.known[expression]

    def store(self, array: str, items: Iterable[tuple[int, Expression]]) -> list[str]:
        for index, expression in items:
            self.lines.append(f"{array}[{index}] = {self.value(expression)}")
        return self.lines

    def _compute(self, expression: Expression) -> str:
        if expression.operator == "symbol":
            return self._temporary(self._leaves[expression.name])
        values = [self.value(argument) for argument in expression.arguments]
        if expression.operator in _UNARY:
            return self._temporary(_UNARY[expression.operator].format(*values))
        if expression.operator == "piecewise":
            result = values[-1]
            for index in reversed(range(0, len(values) - 1, 2)):
                result = self._temporary(f"choose({values[index + 1]}, {values[index]}, {result})")
            return result
        result = values[0]
        for value in values[1:]:
            result = self._temporary(_FOLDED[expression.operator].format(result, value))
        return result

    def _temporary(self, code: str) -> str:
        name = f"{self._prefix}{len(self.lines)}"
        self.lines.append(f"{name} = {code}")
        return name


def _sign(value: float) -> str:
    return "-1.0" if value < 0 else "1.0"


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def write_program(
    network: Network, input: str | None, observed: Sequence[str], watch: str | None
) -> Program:
    """The two callbacks of `chemrx.engines.compiled.kernel` for one network."""
    return _Writer(network, input).program(observed, watch)


class _Writer:
    def __init__(self, network: Network, input: str | None) -> None:
        self.network, self.input = network, input
        self.leaves = {name: f"x[{slot}]" for slot, name in enumerate(network.initial)}
        self.leaves[TIME] = "now"
        self.functions: list[str] = []
        self.switches: dict[Expression, None] = {}
        self.tabled: dict[Expression, None] = {}

    def program(self, observed: Sequence[str], watch: str | None) -> Program:
        network = self.network
        feed = self.feed([self.timed(reaction.rate) for reaction in network.reactions])
        triggers = [self.timed(event.trigger) for event in network.events]
        watched = [network.amounts[watch]] if watch else []
        cases = {
            layout.SAMPLE: [network.amounts[name] for name in observed],
            layout.WATCH: watched,
            layout.FACTORS: list(self.tabled),
            layout.SWITCHES: list(self.switches),
            layout.TRIGGERS: triggers,
            layout.PRIORITIES: [event.priority or number(-math.inf) for event in network.events],
        }
        for index, event in enumerate(network.events):
            cases[layout.ASSIGNMENTS + index] = list(event.assignments.values())
        compute = ["def compute(what, x, now, out):"]
        for what, expressions in cases.items():
            if body := self.stored("out", list(enumerate(expressions))):
                compute += _indented([f"if what == {what}:", *_indented(body)])
        compute.append("    return 0.0")
        source = "\n\n".join([_HEADER, *self.functions, "\n".join(feed), "\n".join(compute)])
        stepwise = any(self.input in e.names for e in (*triggers, *watched, *self.switches))
        return Program(source + "\n", len(self.switches), tuple(self.tabled), stepwise)

    def timed(self, expression: Expression) -> Expression:
        rewritten, switches = with_switches(expression)
        self.switches |= dict.fromkeys(switches)
        return rewritten

    def stored(self, array: str, items: list[tuple[int, Expression]]) -> list[str]:
        """Statements that put expressions in an array, through helpers if they are many."""
        if len(items) <= _CHUNK:
            return _Block(self.leaves).store(array, items)
        calls = []
        for first in range(0, len(items), _CHUNK):
            name = f"part{len(self.functions)}"
            body = _Block(self.leaves).store("out", items[first : first + _CHUNK])
            self.functions.append(
                "\n".join(["@jit", f"def {name}(x, now, out):", *_indented(body)])
            )
            calls.append(f"{name}(x, now, {array})")
        return calls

    def split(self, rate: Expression) -> tuple[Expression, Expression]:
        """A rate as (what does not depend on the input) × (what does)."""
        above, below = factors(rate)
        parts = []
        for driven in (False, True):
            top, bottom = (
                [f for f in side if (self.input in f.names) == driven] for side in (above, below)
            )
            product = apply("times", *top)
            parts.append(apply("divide", product, apply("times", *bottom)) if bottom else product)
        return parts[0], parts[1]

    def find_tabled(self, node: Expression) -> None:
        if self.input not in node.names or node.operator == "symbol":
            return
        if (node.names - {self.input}) & (self.network.reacting | self.network.assigned | {TIME}):
            for argument in node.arguments:
                self.find_tabled(argument)
        else:
            self.tabled[node] = None

    def feed(self, rates: list[Expression]) -> list[str]:
        """The hot loop: spend one exponential clock across the input's changes."""
        driven = {i: self.split(rate) for i, rate in enumerate(rates) if self.input in rate.names}
        fixed = [(i, rate) for i, rate in enumerate(rates) if i not in driven]
        before = _Block(self.leaves, "c")
        inside = _Block({str(self.input): "level"}, "d")
        for steady, moving in driven.values():
            self.find_tabled(moving)
            # What the loop does not change is read before it.
            for node in (steady, *map(symbol, sorted(moving.names - {self.input}))):
                inside.known[node] = before.value(node)
        inside.known[symbol(str(self.input))] = "level"
        inside.known |= {factor: f"f{column}" for column, factor in enumerate(self.tabled)}
        values = {i: inside.value(apply("times", *parts)) for i, parts in driven.items()}

        sums = [f"fixed += rates[{i}]; least = lower(least, rates[{i}])" for i, _ in fixed]
        if len(fixed) > _CHUNK:
            sums = [f"rates[{i}] = 0.0" for i in driven]
            sums += [f"for i in range({len(rates)}):"]
            sums += ["    fixed += rates[i]; least = lower(least, rates[i])"]
        level = self.leaves[self.input] if self.input else None
        loop = [
            *self.lookup(),
            *inside.lines,
            "total, lowest = fixed, least",
            *(f"total += {value}; lowest = lower(lowest, {value})" for value in values.values()),
            "if not (cursor < count and times[cursor] <= stop):",
            "    spent = total * (stop - time)",
            "    if spent < budget and lowest >= 0.0:",
            "        budget, time, total = budget - spent, stop, 0.0",
            "    break",
            "spent = total * (times[cursor] - time)",
            "if not (spent < budget and lowest >= 0.0):",
            "    break",
            "budget, time, level = budget - spent, times[cursor], values[cursor]",
            "cursor += 1",
        ]
        body = [
            f"time = now = clock[{layout.TIME}]",
            f"budget, stop = clock[{layout.BUDGET}], clock[{layout.STOP}]",
            f"cursor, count = int(clock[{layout.CURSOR}]), int(clock[{layout.CHANGES}])",
            f"level = {level or 0.0}",
            *self.stored("rates", fixed),
            "fixed = least = 0.0",
            *sums,
            *before.lines,
            "while True:",
            *_indented(loop),
            *(f"rates[{i}] = {value}" for i, value in values.items()),
            *([f"{level} = level"] if level else []),
            f"clock[{layout.TIME}], clock[{layout.BUDGET}] = time, budget",
            f"clock[{layout.CURSOR}] = cursor",
            "return total if lowest >= 0.0 else np.nan",
        ]
        return ["def feed(x, table, rates, times, values, clock):", *_indented(body)]

    def lookup(self) -> list[str]:
        if not self.tabled:
            return []
        direct = _Block(self.leaves | {str(self.input): "level"}, "e")
        for column, factor in enumerate(self.tabled):
            direct.lines.append(f"f{column} = {direct.value(factor)}")
        width = len(self.tabled)
        return [
            "row = np.uint64(np.int64(level))",
            f"if row < {layout.TABLE_ROWS} and np.int64(row) == level:",
            *(f"    f{c} = table[np.int64(row) * {width} + {c}]" for c in range(width)),
            "else:",
            *_indented(direct.lines),
        ]
