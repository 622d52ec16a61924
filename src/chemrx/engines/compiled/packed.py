"""The arithmetic of one run's steps, with several reactions in each vector.

It makes the sums and products of `Rates` in the same order. It only adds some zeros and multiplies
by some ones besides, so a run comes out the same.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from chemrx.engines.compiled.ir import WHOLE, Function, Memory, Value, Variable
from chemrx.engines.compiled.rates import Drives, Rates
from chemrx.sbml.expressions import Expression, number
from chemrx.support.processor import processor

if TYPE_CHECKING:
    from chemrx.engines.compiled.scan import Scan

# The fewest reactions at which vectors repay their shuffling.
_FEWEST = 28
Row = list[Value]
"""Numbers in order, cut into vectors. The last vector is filled up."""


def packing(scan: "Scan") -> bool:
    """Whether a scan has enough reactions, and takes all of the model's."""
    count = len(scan.task.channels)
    return _FEWEST <= count == scan.task.reactions and bool(scan.changed) and processor().lanes > 1


class _Rows:
    """Makes and rearranges rows."""

    def __init__(self, function: Function, width: int) -> None:
        self._function, self.width = function, width

    def filled(self, value: float) -> Value:
        return self._function.constant(value).spread(self.width)

    def of(self, values: Sequence[Value], last: Sequence[int] = ()) -> Row:
        """The places in `last` are filled last, so that LLVM can fill the others before a loop."""
        row = [self.filled(0) for _ in range(0, len(values), self.width)]
        for place in sorted(range(len(values)), key=last.__contains__):
            part, lane = divmod(place, self.width)
            row[part] = row[part].with_lane(lane, values[place])
        return row

    def item(self, row: Row, place: int) -> Value:
        return row[place // self.width].lane(place % self.width)

    def picked(self, row: Row, places: Sequence[int | None], fill: float) -> Row:
        """The items at some places, with `fill` for None."""
        width, result = self.width, []
        for first in range(0, len(places), width):
            own = [*places[first : first + width], *[None] * width][:width]
            vector = self.filled(fill)
            for part in sorted({place // width for place in own if place is not None}):
                lanes = [
                    width + place % width if place is not None and place // width == part else lane
                    for lane, place in enumerate(own)
                ]
                vector = vector.shuffled(row[part], lanes)
            result.append(vector)
        return result

    def read(self, memory: Memory, count: int) -> Row:
        row = []
        for first in range(0, count, self.width):
            part = memory.after(first).row(size := min(count - first, self.width))
            if size == 1:
                part = self.filled(0).with_lane(0, part)
            elif size < self.width:
                zeros = self._function.constant(0.0).spread(size)
                part = part.shuffled(zeros, [min(lane, size) for lane in range(self.width)])
            row.append(part)
        return row

    def write(self, memory: Memory, count: int, row: Row) -> None:
        for first, part in zip(range(0, count, self.width), row, strict=True):
            size = min(count - first, self.width)
            own = part.lane(0) if size == 1 else part.shuffled(part, range(size))
            memory.after(first).put_row(own)


class _Item:
    """A count that lies in a vector."""

    def __init__(self, vector: Variable, lane: int) -> None:
        self._vector, self._lane = vector, lane

    @property
    def value(self) -> Value:
        return self._vector.value.lane(self._lane)

    @value.setter
    def value(self, new: Value) -> None:
        self._vector.value = self._vector.value.with_lane(self._lane, new)


class PackedRates(Rates):
    """A rate is a head, which is mostly a constant, times some counts that shuffles bring to it."""

    def __init__(self, scan: "Scan", x: Memory, now: Value, factors: Memory | None) -> None:
        super().__init__(scan, x, now, factors)
        self._rows = rows = _Rows(self._function, processor().lanes)
        self._size = len(scan.parts)
        self._counts = list(map(Variable, rows.of([self.state[n].value for n in scan.changed])))
        for place, name in enumerate(scan.changed):
            if name not in scan.task.inputs:
                self.state[name] = _Item(self._counts[place // rows.width], place % rows.width)

    def _weighed(self) -> list[Value]:
        rows, changed = self._rows, self._scan.changed
        peeled = [_peeled(steady, changed) for steady, _ in self._scan.parts]
        moving = [i for i, (head, _) in enumerate(peeled) if not head.names.isdisjoint(changed)]
        own = rows.of([self._value(head) for head, _ in peeled], moving)
        counts = [vector.value for vector in self._counts]
        for turn in range(max(len(places) for _, places in peeled)):
            places = [each[turn] if turn < len(each) else None for _, each in peeled]
            own = self._combined(operator.mul, own, counts, places, 1)
        self._own = self._steady = own
        if self._factors:
            self._steady = list(map(operator.mul, own, rows.read(self._factors, self._size)))
        if len(self._groups) == 1:
            return [rows.item(self._running(self._steady), self._size - 1)]
        return self._totals(self._steady, list(self._groups.values()))

    def any_negative(self, drives: Drives) -> Value:
        first, *rest = (~(part >= 0) for part in self._driven(self._own, drives))
        return functools.reduce(operator.or_, rest, first).anywhere()

    def chosen(self, drives: Drives, pick: Value) -> Value:
        sums, width = self._running(self._driven(self._steady, drives)), self._rows.width
        pick = (pick * self._rows.item(sums, self._size - 1)).spread(width)
        count, per_word = self._function.constant(0, WHOLE), 64 // width
        for first in range(0, len(sums), per_word):
            parts = [(part <= pick).packed() for part in sums[first : first + per_word]]
            word = functools.reduce(
                operator.or_, (p * 2 ** (i * width) for i, p in enumerate(parts))
            )
            # The last sum and the filling do not count.
            word &= 2 ** min(self._size - 1 - first * width, 64) - 1
            count += self._function.intrinsic("llvm.ctpop.i64", word)
        return count

    def change(self, changes: Memory) -> None:
        changed = self._scan.changed
        for vector, part in zip(self._counts, self._rows.read(changes, len(changed)), strict=True):
            vector.value += part
        for name in self._scan.task.inputs:
            if name in changed:
                self.state[name].value += changes[changed.index(name)]

    def integrate(self, integrals: Memory) -> None:
        if self._factors:
            rows, exposures = self._rows, {d: own.value for d, own in self._exposures.items()}
            pairs = zip(
                rows.read(integrals, self._size), self._scaled(self._own, exposures), strict=True
            )
            rows.write(integrals, self._size, [before + more for before, more in pairs])

    def _driven(self, steady: Row, drives: Drives) -> Row:
        return self._scaled(steady, drives)

    def _scaled(self, row: Row, by_drive: Mapping[Any, Value]) -> Row:
        """Each reaction's item, times any factor for its drive."""
        order = list(by_drive)
        places = [
            order.index(drive) if drive in by_drive else None for _, drive in self._scan.parts
        ]
        return self._combined(operator.mul, row, self._rows.of([*by_drive.values()]), places, 1)

    def _combined(
        self,
        combine: Callable[[Value, Value], Value],
        row: Row,
        source: Row,
        places: Sequence[int | None],
        neutral: float,
    ) -> Row:
        """Each item of a row with one of the `source`, or as it is where its place is None."""
        rows, result = self._rows, []
        for part, first in zip(row, range(0, len(places), rows.width), strict=True):
            own = places[first : first + rows.width]
            if any(place is not None for place in own):
                part = combine(part, *rows.picked(source, own, neutral))
            result.append(part)
        return result

    def _running(self, row: Row) -> Row:
        """`prefix_sums`, with all the splits of one depth at once."""
        for splits in reversed(list(_splits([(0, self._size)]))):
            places: list[int | None] = [None] * self._size
            for _, middle, last in splits:
                places[middle:last] = [middle - 1] * (last - middle)
            row = self._combined(operator.add, row, row, places, 0)
        return row

    def _totals(self, row: Row, groups: list[list[int]]) -> list[Value]:
        """The last of the `prefix_sums` of each group of places."""
        order = [place for group in groups for place in group]
        edges = list(itertools.accumulate(map(len, groups), initial=0))
        # Where each partial sum lies in the row, by the first of its terms.
        where = dict(enumerate(order))
        for splits in reversed(list(_splits(list(itertools.pairwise(edges))))):
            others = {first: where.pop(middle) for first, middle, _ in splits}
            firsts = self._rows.picked(row, list(where.values()), 0)
            row = self._combined(operator.add, firsts, row, list(map(others.get, where)), 0)
            where = {first: place for place, first in enumerate(where)}
        return [self._rows.item(row, where[first]) for first in edges[:-1]]


def _splits(ranges: list[tuple[int, int]]) -> Iterator[list[tuple[int, int, int]]]:
    """By depth: how `prefix_sums` halves some ranges, as their start, middle and end."""
    while splits := [(a, a + (b - a + 1) // 2, b) for a, b in ranges if b - a > 1]:
        yield splits
        ranges = [half for a, middle, b in splits for half in ((a, middle), (middle, b))]


def _peeled(rate: Expression, counts: list[str]) -> tuple[Expression, list[int]]:
    """A product's head, and the places of the counts that then multiply it in turn."""
    if rate.operator == "symbol" and rate.name in counts:
        return number(1), [counts.index(rate.name)]
    if rate.operator == "times":
        *rest, last = rate.arguments
        if rest and last.operator == "symbol" and last.name in counts:
            head, places = _peeled(
                Expression("times", tuple(rest)) if rest[1:] else rest[0], counts
            )
            return head, [*places, counts.index(last.name)]
    return rate, []
