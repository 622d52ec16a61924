"""The arithmetic of a scan's steps, with a value for each reaction."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Protocol

from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.formulas import write
from chemrx.engines.compiled.ir import TRUTH, Memory, Operand, Value, Variable
from chemrx.engines.compiled.loop import count_up_to, prefix_sums
from chemrx.engines.compiled.powers import power
from chemrx.sbml.expressions import TIME, Expression

if TYPE_CHECKING:
    from chemrx.engines.compiled.scan import Scan


def _pairwise(combine: Callable[[Value, Value], Value], values: list[Value]) -> Value:
    half = len(values) // 2
    if not half:
        return values[0]
    return combine(_pairwise(combine, values[:half]), _pairwise(combine, values[half:]))


Drives = dict[Expression, Value]


class Place(Protocol):
    """Where a count is kept."""

    @property
    def value(self) -> Value: ...

    @value.setter
    def value(self, new: Value) -> None: ...


class Rates:
    """One run and lanes of runs share these sums and products, and so round alike.

    Attributes:
        state: the counts that reactions change, and the inputs.
    """

    def __init__(self, scan: "Scan", x: Memory, now: Value, factors: Memory | None) -> None:
        """`factors` are those of any bias."""
        self._scan, self._x, self._now, self._factors = scan, x, now, factors
        self._function = now.function
        self._zero = self._function.constant(0.0).spread(now.lanes)
        names = dict.fromkeys((*scan.changed, *scan.task.inputs))
        self.state: dict[str, Place] = {n: Variable(x[scan.task.slots[n]]) for n in names}
        self._recalled: dict[Expression, Value] = {}
        self._groups: dict[Expression | None, list[int]] = {}
        for index, (_, drive) in enumerate(scan.parts):
            self._groups.setdefault(drive, []).append(index)

    def recall(self, memo: Memory) -> None:
        """Take the next step's powers from a memo. Without this, the step computes them."""
        nodes = self._scan.powers
        self._recalled = {node: power(memo, *map(self._value, node.arguments)) for node in nodes}

    def begin(self) -> Value:
        """Start a step from the counts. Gives whether a factor of some rate is negative."""
        self._weights = dict(zip(self._groups, self._weighed(), strict=True))
        self._exposures = {drive: Variable(self._zero) for drive in self._groups}
        constants, others = [], []
        for steady, _ in self._scan.parts:
            # For mass action only constants are left to look at.
            if (rest := self._scan.unsure(steady)).names.isdisjoint(self.state):
                constants.append(self._value(rest))
            else:
                others.append(self._value(steady))
        return ~(self.least([self.least(constants), *others]) >= 0)

    def _weighed(self) -> list[Value]:
        """Work out the parts of the rates that the inputs leave be. Gives their sum by drive."""
        scan, factors = self._scan, self._factors
        self._own = self._steady = [self._value(steady) for steady, _ in scan.parts]
        if factors:
            pairs = zip(self._own, scan.task.channels, strict=True)
            self._steady = [value * factors[channel.index] for value, channel in pairs]
        return [prefix_sums([self._steady[i] for i in own])[-1] for own in self._groups.values()]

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
            on_bad(~fits & self.any_negative({drive: v.value for drive, v in drives.items()}))
        return {drive: variable.value for drive, variable in drives.items()}

    def total(self, drives: Drives) -> Value:
        """The sum of all rates."""
        total = self._weights.get(None, self._zero)
        for drive, value in drives.items():
            total = total.plus_product(self._weights[drive], value)
        return total

    def any_negative(self, drives: Drives) -> Value:
        """Whether a rate is negative."""
        return ~(self.least(self._driven(self._own, drives)) >= 0)

    def sums(self, drives: Drives) -> list[Value]:
        """The running sums of the rates."""
        return prefix_sums(self._driven(self._steady, drives) or [self._zero])

    def chosen(self, drives: Drives, pick: Value) -> Value:
        """The place of the reaction that a uniform number picks."""
        sums = self.sums(drives)
        return count_up_to(sums[:-1], pick * sums[-1])

    def change(self, changes: Memory) -> None:
        """Add a reaction's changes to the counts."""
        for column, name in enumerate(self._scan.changed):
            self.state[name].value += changes[column]

    def _driven(self, steady: list[Value], drives: Drives) -> list[Value]:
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
        parts = zip(self._scan.task.channels, self._own, self._scan.parts, strict=True)
        for channel, value, (_, drive) in parts if self._factors else ():
            integrals[channel.index] += value * self._exposures[drive].value

    def store(self) -> None:
        """Put the `state` back among the variables."""
        for name, variable in self.state.items():
            self._x[self._scan.task.slots[name]] = variable.value

    def _value(self, expression: Expression, found: Drives | None = None) -> Value:
        def leaf(node: Expression) -> Value | None:
            if node.operator != "symbol":
                return found[node] if found and node in found else self._recalled.get(node)
            if node.name in self.state:
                return self.state[node.name].value
            # The kernel stops at every switch, so a comparison with time holds throughout.
            return self._now if node.name == TIME else self._x[self._scan.task.slots[node.name]]

        return write(self._function, expression, leaf).spread(self._now.lanes)
