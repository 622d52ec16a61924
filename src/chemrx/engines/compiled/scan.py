"""The loop for a small model: the counts stay in registers, and each step computes every rate."""

import itertools
from collections.abc import Collection
from functools import partial

import numpy as np
from numpy.typing import NDArray

from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled import powers
from chemrx.engines.compiled.ir import WHOLE, Function, Variable
from chemrx.engines.compiled.loop import Loop, Task
from chemrx.engines.compiled.packed import PackedRates, packing
from chemrx.engines.compiled.rates import Drives, Rates
from chemrx.sbml.expressions import TIME, Expression, apply, factors, symbol


class Scan:
    """A rate that reads an input is split into what the inputs leave be, and its drive.

    Rates with the same drive then cost one product together at each change of the input.

    Attributes:
        tabled: factors of one input and of constants, with that input: a table's columns.
        powers: the powers that the loop keeps a memo of.
        changes: by reaction, its change of each count.
        work: the `changes`, and then any memo. The table, by row of the input's count, follows.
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
        counts = {*self.changed} - {*task.inputs}
        found = (powers.memorable(c.rate, counts, self._moving) for c in task.channels)
        self.powers = list(dict.fromkeys(itertools.chain.from_iterable(found)))
        self.changes = tuple(
            float(c.changes.get(n, 0)) for c in task.channels for n in self.changed
        )
        self.work = [*self.changes, *powers.EMPTY * bool(self.powers)]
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

    def unsure(self, steady: Expression) -> Expression:
        """The part of a product that may be negative."""
        above, below = factors(steady)
        return _ratio([factor for factor in above if not self.is_sure(factor)], below)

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


class _Writer(Loop):
    def __init__(self, scan: Scan, biased: bool) -> None:
        super().__init__(scan.task, biased)
        self._scan = scan
        kind = PackedRates if packing(scan) else Rates
        self._rates = kind(scan, self.x, self.time.value, self.factors if biased else None)

    def written(self) -> Function:
        function, task, rates = self.function, self.task, self._rates
        react, reach = function.label(), function.label()
        with function.loop():
            rates.recall(self.work.after(len(self._scan.changes)))
            # With a negative factor no row of the table will do, and every change gets a look.
            doubt = Variable(function.constant(0, WHOLE))
            with function.when(rates.begin(), rarely=True):
                doubt.value = 1
                if not task.inputs:
                    self.leave(at.BAD_RATE, rates.any_negative({}))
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
            self._fire(drives)
        function.place(reach)
        rates.expose(drives, self.spend(total))
        rates.integrate(self.integrals)
        self.close()
        rates.store()
        return self.finished()

    def _fire(self, drives: Drives) -> None:
        scan, task, state = self._scan, self.task, self._rates.state
        chosen = self._rates.chosen(drives, self.pick.value)
        watched = state[task.watch] if task.watch in scan.changed and task.watch else None
        before = watched.value if watched else None
        self._rates.change(self.work.after(chosen * len(scan.changed)))
        index = self.index[chosen * 2]
        self.fired(index, before, watched.value if watched else None)
        self.check_counts(self._rates.least(state[name].value for name in scan.overdrawn()), index)
        self.leave(at.PAUSED, self.spent())
        if any(channel.attended for channel in task.channels):
            self.leave(at.PAUSED, self.index[chosen * 2 + 1] > 0)
