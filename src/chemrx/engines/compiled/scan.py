"""The loop for a small model: the counts stay in registers, and each step computes every rate."""

from collections.abc import Callable, Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.formulas import write
from chemrx.engines.compiled.ir import TRUTH, WHOLE, Function, Value, Variable
from chemrx.engines.compiled.loop import Loop, Task, count_up_to, prefix_sums
from chemrx.sbml.expressions import TIME, Expression, apply, factors, symbol


class Scan:
    """A rate that reads an input is split into what the inputs leave be, and its drive.

    Rates with the same drive then cost one product together at each change of the input.

    Attributes:
        tabled: factors of one input and of constants, with that input: a table's columns.
        work: numbers that the loop reads. The table, by row of the input's count, goes after them.
        remembered: the part of `work` that belongs to one run's effort.
        index: whole numbers that it reads.
    """

    def __init__(self, task: Task, moving: Collection[str]) -> None:
        """`moving` are the variables that reactions, events or time may change."""
        self.task, self._moving = task, {*moving, *task.inputs, TIME}
        self.changed = list(dict.fromkeys(name for c in task.channels for name in c.changes))
        self.parts = [self._split(channel.rate) for channel in task.channels]
        self.drives = list(dict.fromkeys(drive for _, drive in self.parts if drive))
        self.tabled: dict[Expression, str] = {}
        for drive in self.drives:
            self._find_tabled(drive)
        self.work = [float(c.changes.get(name, 0)) for c in task.channels for name in self.changed]
        self.remembered = slice(0)
        self.index = [number for c in task.channels for number in (c.index, c.attended)]

    def packed(self) -> NDArray[np.int64]:
        """`index`, as the kernel hands it on."""
        return np.array(self.index, dtype=np.int64)

    def function(self, biased: bool) -> Function:
        """The callback `layout.REACT`."""
        return _Writer(self, biased).written()

    def _split(self, rate: Expression) -> tuple[Expression, Expression | None]:
        """Constants come first, so that LLVM can multiply them before the loop."""
        groups: list[tuple[list[Expression], ...]] = [([], []), ([], []), ([], [])]
        for side, parts in enumerate(factors(rate)):
            for part in parts:
                driven = not part.names.isdisjoint(self.task.inputs)
                groups[driven + (not part.names.isdisjoint(self._moving))][side].append(part)
        constant, steady, drive = groups
        leading = [_ratio(*constant)] if any(constant) else []
        return _ratio(leading + steady[0], steady[1]), _ratio(*drive) if any(drive) else None

    def _find_tabled(self, node: Expression) -> None:
        moving = node.names & self._moving
        if len(moving) > 1:
            for argument in node.arguments:
                self._find_tabled(argument)
        elif moving & {*self.task.inputs} and node.operator != "symbol":
            (self.tabled[node],) = moving

    def is_sure(self, factor: Expression) -> bool:
        """Whether a factor is a count that is checked whenever a reaction may overdraw it."""
        return factor.name in self.changed and factor.name not in self.task.inputs

    def overdrawn(self) -> list[str]:
        """The species that a reaction might take more of than there is."""
        return [
            name
            for name in self.changed
            for channel in self.task.channels
            if (by := channel.changes.get(name, 0)) < 0
            and not (
                by == -1 and self.is_sure(symbol(name)) and symbol(name) in factors(channel.rate)[0]
            )
        ]


def _ratio(above: list[Expression], below: list[Expression]) -> Expression:
    product = apply("times", *above)
    return apply("divide", product, apply("times", *below)) if below else product


def _pairwise(combine: Callable[[Value, Value], Value], values: list[Value]) -> Value:
    half = len(values) // 2
    if not half:
        return values[0]
    return combine(_pairwise(combine, values[:half]), _pairwise(combine, values[half:]))


class _Writer(Loop):
    def __init__(self, scan: Scan, biased: bool) -> None:
        super().__init__(scan.task, biased)
        self._scan, self._zero = scan, self.function.constant(0.0)
        names = dict.fromkeys((*scan.changed, *scan.task.inputs))
        self._state = {name: Variable(self.x[scan.task.slots[name]]) for name in names}
        self._doubt = Variable(self.function.constant(0, WHOLE))
        self._now = self.time.value
        self._looked_up: dict[Expression, Value] = {}

    def written(self) -> Function:
        scan, function, task = self._scan, self.function, self.task
        react, reach = function.label(), function.label()
        with function.loop():
            own = [self._value(steady) for steady, _ in scan.parts]
            steady = own
            if self.biased:
                steady = [
                    v * self.factors[c.index] for v, c in zip(own, task.channels, strict=True)
                ]
            groups: dict[Expression | None, list[Value]] = {}
            for value, (_, drive) in zip(steady, scan.parts, strict=True):
                groups.setdefault(drive, []).append(value)
            weights = {drive: prefix_sums(values)[-1] for drive, values in groups.items()}
            exposures = {drive: Variable(self._zero) for drive in groups}
            # With a negative factor no row of the table will do, and every change gets a look.
            self._doubt.value = 0
            with function.when(~(self._least(self._signs(own)) >= 0), rarely=True):
                self._doubt.value = 1
                if not task.inputs:
                    self.leave(at.BAD_RATE, ~(self._least(own) >= 0))
            with function.loop():
                drives = self._drives(own)
                total = weights.get(None, self._zero)
                for drive, value in drives.items():
                    total = total.plus_product(weights[drive], value)
                self._expose(exposures, drives, self.pass_change(total, react, reach))
                levels = self.levels([self._state[name].value for name in task.inputs])
                for name, level in zip(task.inputs, levels, strict=True):
                    self._state[name].value = level
            function.place(react)
            self._expose(exposures, drives, self.wait(total))
            self._integrate(own, exposures)
            self._fire(self._rates(steady, drives))
        function.place(reach)
        self._expose(exposures, drives, self.spend(total))
        self._integrate(own, exposures)
        self.close()
        for name, variable in self._state.items():
            self.x[task.slots[name]] = variable.value
        return self.finished()

    def _value(self, expression: Expression) -> Value:
        def leaf(node: Expression) -> Value | None:
            if node.operator != "symbol":
                return self._looked_up.get(node)
            if node.name in self._state:
                return self._state[node.name].value
            # The kernel stops at every switch, so a comparison with time holds throughout.
            return self._now if node.name == TIME else self.x[self.task.slots[node.name]]

        return write(self.function, expression, leaf)

    def _signs(self, own: list[Value]) -> list[Value]:
        """Values that are negative if any of `own` is. For mass action they are constants."""
        constants, others = [], []
        for value, (steady, _) in zip(own, self._scan.parts, strict=True):
            above, below = factors(steady)
            rest = _ratio([factor for factor in above if not self._scan.is_sure(factor)], below)
            if rest.names.isdisjoint(self._state):
                constants.append(self._value(rest))
            else:
                others.append(value)
        return [self._least(constants), *others]

    def _drives(self, own: list[Value]) -> dict[Expression, Value]:
        """Each drive at the inputs' levels. The call ends if they make a rate negative."""
        scan, function = self._scan, self.function
        table, fits = self.work.after(len(scan.work)), function.constant(1, TRUTH)
        for input in self.task.inputs:
            level = self._state[input].value
            row = table.after((level.whole() & at.TABLE_ROWS - 1) * (len(scan.tabled) + 1))
            fits &= (row[0].bits() ^ level.bits() | self._doubt.value).equals(0)
            for column, node in enumerate(scan.tabled, 1):
                if scan.tabled[node] == input:
                    self._looked_up[node] = row[column]
        drives = {drive: Variable(self._value(drive)) for drive in scan.drives}
        for drive, variable in drives.items():
            if drive not in scan.tabled and drive.operator != "symbol":
                fits &= variable.value >= 0
        self._looked_up.clear()
        with function.when(~fits, rarely=True):
            for drive, variable in drives.items():
                variable.value = self._value(drive)
            rates = self._rates(own, {drive: variable.value for drive, variable in drives.items()})
            self.leave(at.BAD_RATE, ~(self._least(rates) >= 0))
        return {drive: variable.value for drive, variable in drives.items()}

    def _rates(self, steady: list[Value], drives: dict[Expression, Value]) -> list[Value]:
        pairs = zip(steady, self._scan.parts, strict=True)
        return [value * drives[drive] if drive else value for value, (_, drive) in pairs]

    def _least(self, values: Iterable[Value]) -> Value:
        return _pairwise(Value.lower, list(values) or [self._zero])

    def _expose(
        self,
        exposures: dict[Expression | None, Variable],
        drives: dict[Expression, Value],
        gap: Value,
    ) -> None:
        if self.biased:
            for drive, exposure in exposures.items():
                exposure.value += gap * drives[drive] if drive else gap

    def _integrate(self, own: list[Value], exposures: dict[Expression | None, Variable]) -> None:
        if self.biased:
            for channel, value, (_, drive) in zip(
                self.task.channels, own, self._scan.parts, strict=True
            ):
                self.integrals[channel.index] += value * exposures[drive].value

    def _fire(self, rates: list[Value]) -> None:
        scan, task = self._scan, self.task
        sums = prefix_sums(rates or [self._zero])
        chosen = count_up_to(sums[:-1], self.pick.value * sums[-1])
        watched = self._state[task.watch] if task.watch in scan.changed and task.watch else None
        before = watched.value if watched else None
        changes = self.work.after(chosen * len(scan.changed))
        for column, name in enumerate(scan.changed):
            self._state[name].value += changes[column]
        index = self.index[chosen * 2]
        self.fired(index, before, watched.value if watched else None)
        self.check_counts(
            self._least(self._state[name].value for name in dict.fromkeys(scan.overdrawn())), index
        )
        self.leave(at.PAUSED, self.spent())
        if any(channel.attended for channel in task.channels):
            self.leave(at.PAUSED, self.index[chosen * 2 + 1] > 0)
