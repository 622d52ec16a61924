"""The generated loop that fires reactions: what its two forms share."""

from collections.abc import Sequence
from dataclasses import dataclass

from chemrx.engines.compiled import draws
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.formulas import Slots
from chemrx.engines.compiled.ir import POINTER, REAL, WHOLE, Function, Memory, Value, Variable
from chemrx.sbml.expressions import Expression


@dataclass(frozen=True)
class Channel:
    """A reaction that the direct method takes."""

    index: int
    """Its place among all the model's reactions."""
    rate: Expression
    changes: dict[str, int]
    attended: bool
    """Whether the kernel must have a look after it."""


@dataclass(frozen=True)
class Task:
    """What a loop is written for."""

    channels: Sequence[Channel]
    reactions: int
    slots: Slots
    inputs: Sequence[str]
    watch: str | None
    """The variable whose changes the loop records."""


class Loop:
    """The callback `layout.REACT`, while it is being written.

    One exponential budget is spent across the inputs' changes and the kernel's stops. The changes
    are rows of `values`, with a column for each input, in which NaN leaves it as it is.
    """

    def __init__(self, task: Task, biased: bool) -> None:
        self.task, self.biased = task, biased
        self.function = function = Function("main", WHOLE, [POINTER] * 9)
        kinds = (REAL, REAL, WHOLE, WHOLE, *[REAL] * 5)
        arrays = list(map(Memory, function.arguments, kinds))
        self.x, self._clock, self.marks, self.index, self.work = arrays[:5]
        self._times, self._values, self._record, effort = arrays[5:]
        self.factors, self.firings, self.integrals = (
            effort.after(row * task.reactions) for row in (at.FACTOR, at.FIRINGS, at.INTEGRALS)
        )
        self.time, self._budget = Variable(self._clock[at.TIME]), Variable(self._clock[at.BUDGET])
        self.pick = Variable(self._clock[at.PICK])
        self._stop, self._changes = self._clock[at.STOP], self.marks[at.CHANGES]
        self._kept = {
            mark: Variable(self.marks[mark])
            for mark in (at.RANDOM, at.CURSOR, at.WATCHED, at.ALLOWED)
        }
        self.random = self._kept[at.RANDOM]
        self._status, self._end = Variable(function.constant(at.DONE, WHOLE)), function.label()
        self._until = Variable(self._stop)

    def leave(self, status: int, condition: Value) -> None:
        """End the call, if the condition holds."""
        with self.function.when(condition, rarely=True):
            self._status.value = status
            self.function.jump(self._end)

    def pass_change(self, total: Value, react: str, reach: str) -> Value:
        """Go to the inputs' next change, and give the time that took.

        If a reaction comes first it jumps to the label `react`, and if the stop does, to `reach`.
        """
        function, cursor = self.function, self._kept[at.CURSOR]
        onward = function.label()
        if self.task.inputs:
            with function.when(cursor.value < self._changes):
                self._until.value = self._times[cursor.value]
                with function.when(self._until.value.bits() <= self._stop.bits()):
                    function.jump(onward)
        self._until.value = self._stop
        with function.when(self._left(total) > 0, rarely=True):
            function.jump(reach)
        function.jump(react)
        function.place(onward)
        with function.when(~(self._left(total) > 0)):
            function.jump(react)
        return self.spend(total)

    def _left(self, total: Value) -> Value:
        return self._budget.value.plus_product(total, self.time.value - self._until.value)

    def spend(self, total: Value) -> Value:
        """Go to the change or the stop that no reaction comes before. Gives the time that took."""
        gap = self._until.value - self.time.value
        self._budget.value = self._left(total)
        self.time.value = self._until.value
        return gap

    def levels(self, before: Sequence[Value]) -> list[Value]:
        """The inputs after the change that is due."""
        cursor = self._kept[at.CURSOR]
        levels = levels_after(self._values, cursor.value, before)
        cursor.value += 1
        return levels

    def wait(self, total: Value) -> Value:
        """Go to the next reaction, and give the time that took."""
        self.leave(at.BAD_RATE, ~(total < float("inf")))
        gap = self._budget.value / total
        # Rounding may not carry the reaction past the change or the stop that it comes before.
        self.time.value = (self.time.value + gap).lower(self._until.value)
        return gap

    def fired(self, index: Value, before: Value | None, after: Value | None) -> None:
        """Count a reaction, which took the watched variable from `before` to `after`."""
        if self.biased:
            self.firings[index] += 1
        if before is not None and after is not None:
            watched = self._kept[at.WATCHED]
            self._record[watched.value] = self.time.value
            self._record[watched.value + self.marks[at.ROOM]] = after
            watched.value += (~after.equals(before)).whole()
        self._kept[at.ALLOWED].value -= 1
        # Drawn ahead, so that the next reaction does not wait for them.
        self._budget.value = draws.exponential(self.function, self.random)
        self.pick.value = draws.uniform(self.random)

    def check_counts(self, least: Value, index: Value) -> None:
        """End the call if a reaction has left the least of the counts negative."""
        with self.function.when(least < 0, rarely=True):
            self.marks[at.CULPRIT] = index
            self.leave(at.NEGATIVE_COUNT, least < 0)

    def spent(self) -> Value:
        """Whether the kernel has allowed no more reactions."""
        return self._kept[at.ALLOWED].value.equals(0)

    def close(self) -> None:
        """Start the code that every call ends with."""
        self.function.place(self._end)
        self._clock[at.TIME], self._clock[at.BUDGET] = self.time.value, self._budget.value
        self._clock[at.PICK] = self.pick.value
        for mark, variable in self._kept.items():
            self.marks[mark] = variable.value

    def finished(self) -> Function:
        """The whole function."""
        self.function.finish(self._status.value)
        return self.function


def levels_after(values: Memory, change: Value, before: Sequence[Value]) -> list[Value]:
    """The inputs after one of the changes in `values`."""
    levels = [values[change * len(before) + column] for column in range(len(before))]
    if len(before) == 1:
        return levels
    return [new.equals(new).choose(new, old) for new, old in zip(levels, before, strict=True)]


def prefix_sums(terms: Sequence[Value]) -> list[Value]:
    """The running sums, in few steps. They never fall, and a term of 0 leaves them as they are."""
    if len(terms) <= 1:
        return list(terms)
    half = (len(terms) + 1) // 2
    left = prefix_sums(terms[:half])
    return left + [left[-1] + value for value in prefix_sums(terms[half:])]


def count_up_to(sums: Sequence[Value], pick: Value) -> Value:
    """How many of the sums are at most `pick`. Counting has no branch to mispredict."""
    if len(sums) <= 1:
        return (sums[0] <= pick).whole() if sums else pick.function.constant(0, WHOLE)
    half = len(sums) // 2
    count = count_up_to(sums[:half], pick) + count_up_to(sums[half:], pick)
    return count.kept()
