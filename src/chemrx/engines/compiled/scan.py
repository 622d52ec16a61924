"""The loop for a small model: the counts stay in registers, and each step computes every rate."""

from collections.abc import Callable, Collection, Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.formulas import write
from chemrx.engines.compiled.ir import TRUTH, WHOLE, Function, Memory, Operand, Value, Variable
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
            if any(
                (by := channel.changes.get(name, 0)) < 0
                and not (
                    by == -1
                    and self.is_sure(symbol(name))
                    and symbol(name) in factors(channel.rate)[0]
                )
                for channel in self.task.channels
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


Drives = dict[Expression, Value]


class Rates:
    """The arithmetic of a scan's steps. One run and lanes of runs share it, and so round alike.

    Attributes:
        state: the counts that reactions change, and the inputs.
        own: by reaction, the part of its rate that the inputs leave be, as of the last `begin`.
        steady: those parts, times the factors of any bias.
    """

    def __init__(self, scan: Scan, x: Memory, now: Value, factors: Memory | None) -> None:
        self._scan, self._x, self._now, self._factors = scan, x, now, factors
        self._function = now.function
        self._zero = self._function.constant(0.0).spread(now.lanes)
        names = dict.fromkeys((*scan.changed, *scan.task.inputs))
        self.state = {name: Variable(x[scan.task.slots[name]]) for name in names}

    def begin(self) -> Value:
        """Start a step from the counts. Gives whether a factor of some rate is negative."""
        scan, factors = self._scan, self._factors
        self.own = self.steady = [self._value(steady) for steady, _ in scan.parts]
        if factors:
            pairs = zip(self.own, scan.task.channels, strict=True)
            self.steady = [value * factors[channel.index] for value, channel in pairs]
        groups: dict[Expression | None, list[Value]] = {}
        for value, (_, drive) in zip(self.steady, scan.parts, strict=True):
            groups.setdefault(drive, []).append(value)
        self._weights = {drive: prefix_sums(values)[-1] for drive, values in groups.items()}
        self._exposures = {drive: Variable(self._zero) for drive in groups}
        return ~(self.least(self._signs()) >= 0)

    def look_up(self, work: Memory, doubt: Operand = 0) -> tuple[Drives, Value]:
        """The tabled factors at the inputs' levels, and whether they hold. In `doubt` none does."""
        scan, found = self._scan, {}
        table, fits = work.after(len(scan.work)), self._function.constant(1, TRUTH)
        for input in scan.task.inputs:
            level = self.state[input].value
            row = table.after((level.whole() & at.TABLE_ROWS - 1) * (len(scan.tabled) + 1))
            fits &= (row[0].bits() ^ level.bits() | doubt).equals(0)
            for column, node in enumerate(scan.tabled, 1):
                if scan.tabled[node] == input:
                    found[node] = row[column]
        return found, fits

    def drives(self, found: Drives, fits: Value, on_bad: Callable[[Value], None]) -> Drives:
        """Each drive, given `look_up`. `on_bad` gets whether the drives make a rate negative."""
        scan = self._scan
        drives = {drive: Variable(self._value(drive, found)) for drive in scan.drives}
        for drive, variable in drives.items():
            if drive not in scan.tabled and drive.operator != "symbol":
                fits &= variable.value >= 0
        with self._function.when(~fits, rarely=True):
            for drive, variable in drives.items():
                variable.value = fits.choose(variable.value, self._value(drive))
            rates = self.driven(self.own, {drive: v.value for drive, v in drives.items()})
            on_bad(~fits & ~(self.least(rates) >= 0))
        return {drive: variable.value for drive, variable in drives.items()}

    def total(self, drives: Drives) -> Value:
        """The sum of all rates."""
        total = self._weights.get(None, self._zero)
        for drive, value in drives.items():
            total = total.plus_product(self._weights[drive], value)
        return total

    def driven(self, steady: list[Value], drives: Drives) -> list[Value]:
        """Whole rates, from their parts."""
        pairs = zip(steady, self._scan.parts, strict=True)
        return [value * drives[drive] if drive else value for value, (_, drive) in pairs]

    def least(self, values: Iterable[Value]) -> Value:
        """The smallest of some values, or 0 if there are none."""
        return _pairwise(Value.lower, list(values) or [self._zero])

    def expose(self, drives: Drives, gap: Value, where: Value | None = None) -> None:
        """Under a bias, add a stretch of time to each drive's integral since `begin`."""
        for drive, exposure in self._exposures.items() if self._factors else ():
            more = exposure.value + (gap * drives[drive] if drive else gap)
            exposure.value = where.choose(more, exposure.value) if where else more

    def integrate(self, integrals: Memory) -> None:
        """Under a bias, add what `expose` has gathered to the integral of each rate."""
        parts = zip(self._scan.task.channels, self.own, self._scan.parts, strict=True)
        for channel, value, (_, drive) in parts if self._factors else ():
            integrals[channel.index] += value * self._exposures[drive].value

    def store(self) -> None:
        """Put the `state` back among the variables."""
        for name, variable in self.state.items():
            self._x[self._scan.task.slots[name]] = variable.value

    def _value(self, expression: Expression, found: Drives | None = None) -> Value:
        def leaf(node: Expression) -> Value | None:
            if node.operator != "symbol":
                return found.get(node) if found else None
            if node.name in self.state:
                return self.state[node.name].value
            # The kernel stops at every switch, so a comparison with time holds throughout.
            return self._now if node.name == TIME else self._x[self._scan.task.slots[node.name]]

        return write(self._function, expression, leaf).spread(self._now.lanes)

    def _signs(self) -> list[Value]:
        """Values that are negative if any of `own` is. For mass action they are constants."""
        constants, others = [], []
        for value, (steady, _) in zip(self.own, self._scan.parts, strict=True):
            above, below = factors(steady)
            rest = _ratio([factor for factor in above if not self._scan.is_sure(factor)], below)
            if rest.names.isdisjoint(self.state):
                constants.append(self._value(rest))
            else:
                others.append(value)
        return [self.least(constants), *others]


class _Writer(Loop):
    def __init__(self, scan: Scan, biased: bool) -> None:
        super().__init__(scan.task, biased)
        self._scan = scan
        self._rates = Rates(scan, self.x, self.time.value, self.factors if biased else None)

    def written(self) -> Function:
        function, task, rates = self.function, self.task, self._rates
        react, reach = function.label(), function.label()
        with function.loop():
            # With a negative factor no row of the table will do, and every change gets a look.
            doubt = Variable(function.constant(0, WHOLE))
            with function.when(rates.begin(), rarely=True):
                doubt.value = 1
                if not task.inputs:
                    self.leave(at.BAD_RATE, ~(rates.least(rates.own) >= 0))
            with function.loop():
                found = rates.look_up(self.work, doubt.value)
                drives = rates.drives(*found, partial(self.leave, at.BAD_RATE))
                total = rates.total(drives)
                rates.expose(drives, self.pass_change(total, react, reach))
                levels = self.levels([rates.state[name].value for name in task.inputs])
                for name, level in zip(task.inputs, levels, strict=True):
                    rates.state[name].value = level
            function.place(react)
            rates.expose(drives, self.wait(total))
            rates.integrate(self.integrals)
            self._fire(rates.driven(rates.steady, drives))
        function.place(reach)
        rates.expose(drives, self.spend(total))
        rates.integrate(self.integrals)
        self.close()
        rates.store()
        return self.finished()

    def _fire(self, rates: list[Value]) -> None:
        scan, task, state = self._scan, self.task, self._rates.state
        sums = prefix_sums(rates or [self.function.constant(0.0)])
        chosen = count_up_to(sums[:-1], self.pick.value * sums[-1])
        watched = state[task.watch] if task.watch in scan.changed and task.watch else None
        before = watched.value if watched else None
        changes = self.work.after(chosen * len(scan.changed))
        for column, name in enumerate(scan.changed):
            state[name].value += changes[column]
        index = self.index[chosen * 2]
        self.fired(index, before, watched.value if watched else None)
        self.check_counts(self._rates.least(state[name].value for name in scan.overdrawn()), index)
        self.leave(at.PAUSED, self.spent())
        if any(channel.attended for channel in task.channels):
            self.leave(at.PAUSED, self.index[chosen * 2 + 1] > 0)
