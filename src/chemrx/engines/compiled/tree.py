"""The loop for a large model: a reaction recomputes only the rates that it changes.

The rates are the leaves of a tree of sums, so a step costs the logarithm of their number. Each sum
is added up afresh from its children, and no rounding builds up.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from chemrx.engines.compiled import draws
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.formulas import Formulas
from chemrx.engines.compiled.ir import REAL, SHORT, TRUTH, WHOLE, Function, Memory, Value, Variable
from chemrx.engines.compiled.loop import Loop, Task, count_up_to, prefix_sums
from chemrx.sbml.expressions import Expression, number

_MOST_CHILDREN = 9
# A species that more rates read has one list of them, which its reactions share.
_HUB = 32
# The numbers of `index` in one line of the cache.
_LINE = 16
# A reaction's record in `index`. Its changes follow as (slot, slot of the step), and then its list.
_INDEX, _ATTENDED, _CHANGES_END = range(3)
_CHANGES = 3
# A list of what to recompute: rates as (leaf, formula's row), nodes, and the hubs' lists.
_RATES_END, _NODES_END, _HUBS_END = range(3)
_RATES = 3


class Tree:
    """Node k has the children k·width + 1 onwards. The attributes are those of `Scan`.

    `work` holds each node's sum; each inner node's running sums; and for a biased run each leaf's
    own rate, and since when it has had it.
    """

    def __init__(self, task: Task) -> None:
        self.task, channels = task, task.channels
        self.tabled: dict[Expression, str] = {}
        self.depth = max(1, math.ceil(math.log(len(channels), _MOST_CHILDREN)))
        self.width = max(2, math.ceil(len(channels) ** (1 / self.depth) - 1e-9))
        self.inner = (self.width**self.depth - 1) // (self.width - 1)
        self.leaves = self.width**self.depth
        self.work = [0.0] * (self.inner * (1 + self.width) + 3 * self.leaves)
        self.remembered = slice(len(self.work) - 2 * self.leaves, None)
        self.formulas = Formulas([channel.rate for channel in channels], task.slots)
        self.index = list(self.formulas.table)
        self._readers: dict[str, list[int]] = {}
        for leaf, channel in enumerate(channels):
            for name in channel.rate.names:
                self._readers.setdefault(name, []).append(leaf)
        self._hubs = {
            name: self._list(leaves, [])
            for name, leaves in sorted(self._readers.items())
            if len(leaves) > _HUB
        }
        self.everything = self._list(range(len(channels)), [])
        self.driven = self._list_for(task.inputs)
        records = []
        for channel in channels:
            records.append(len(self.index))
            steps = {name: task.slots.of(number(by)) for name, by in channel.changes.items()}
            changes = [n for name, step in steps.items() for n in (task.slots[name], step)]
            self.index += [channel.index, channel.attended, records[-1] + _CHANGES + len(changes)]
            self.index += changes
            self._list_for(channel.changes)
        self.records = len(self.index)
        self.index += records

    def packed(self) -> NDArray[np.int64]:
        """`index`, as the kernel hands it on. Half the width keeps twice as much in the cache."""
        even = [*self.index, *[0] * (len(self.index) % 2)]
        return np.array(even, dtype=np.uint32).view(np.int64)

    def function(self, biased: bool) -> Function:
        """The callback `layout.REACT`."""
        return _Writer(self, biased).written()

    def _list_for(self, names: Iterable[str]) -> int:
        few = (self._readers.get(name, []) for name in names if name not in self._hubs)
        hubs = [self._hubs[name] for name in names if name in self._hubs]
        return self._list(sorted({leaf for leaves in few for leaf in leaves}), hubs)

    def _list(self, leaves: Iterable[int], hubs: list[int]) -> int:
        rates = [n for leaf in leaves for n in (leaf, self.formulas.starts[leaf])]
        level, nodes = [self.inner + leaf for leaf in leaves], []
        for _ in range(self.depth):
            level = sorted({(node - 1) // self.width for node in level})
            nodes += level
        start = len(self.index)
        ends = [start + _RATES + len(rates)]
        ends += [ends[0] + len(nodes), ends[0] + len(nodes) + len(hubs)]
        self.index += [*ends, *rates, *nodes, *hubs]
        return start


class _Writer(Loop):
    def __init__(self, tree: Tree, biased: bool) -> None:
        super().__init__(tree.task, biased)
        self._tree, self.index = tree, Memory(self.index.pointer, SHORT)
        self._running = self.work.after(tree.inner + tree.leaves)
        self._own = self._running.after(tree.inner * tree.width)
        self._since = self._own.after(tree.leaves)
        self.function.include(tree.formulas.function(SHORT))

    def written(self) -> Function:
        tree, function, task = self._tree, self.function, self.task
        react, reach, again = function.label(), function.label(), function.label()
        everything, driven = (function.constant(n, WHOLE) for n in (tree.everything, tree.driven))
        due = Variable((self.marks[at.STALE] > 0).choose(everything, driven))
        attended = Variable(function.constant(0, WHOLE))
        self.marks[at.STALE] = 0
        function.place(again)
        bad = self._refresh(due.value)
        with function.when(bad, rarely=True):
            # An event may yet mend the rate, so it is checked again in the next call.
            self.marks[at.STALE] = 1
            self.leave(at.BAD_RATE, attended.value.equals(0))
        self.leave(at.PAUSED, attended.value > 0)
        total = self.work[0]
        self.pass_change(total, react, reach)
        slots = [task.slots[name] for name in task.inputs]
        for slot, level in zip(slots, self.levels([self.x[slot] for slot in slots]), strict=True):
            self.x[slot] = level
        due.value = driven
        function.jump(again)

        function.place(react)
        self.wait(total)
        record = self.index[self._choose(total) + tree.records]
        self.index.after(record + _LINE).prefetch()
        self._fire(record)
        due.value = self.index[record + _CHANGES_END]
        attended.value = self.index[record + _ATTENDED] | self.spent().whole()
        function.jump(again)

        function.place(reach)
        self.spend(total)
        self.close()
        return self.finished()

    def _choose(self, total: Value) -> Value:
        tree, function = self._tree, self.function
        with function.loop() as found:
            pick, node = self.pick.value * total, function.constant(0, WHOLE)
            for level in range(tree.depth):
                if level == tree.depth - 1:
                    first = node * tree.width + 1
                    self.index.after(first - tree.inner + tree.records).prefetch()
                    self.work.after(first).prefetch()
                    self.work.after(first + (tree.width - 1)).prefetch()
                running = self._running.after(node * tree.width)
                child = count_up_to([running[i] for i in range(1, tree.width)], pick)
                pick, node = pick - running[child], node * tree.width + 1 + child
            # Rounding can leave the pick past the last rate that is not 0.
            with function.when(self.work[node] > 0):
                function.jump(found)
            self.pick.value = draws.uniform(self.random)
        return node - tree.inner

    def _fire(self, start: Value) -> None:
        function, x, task, record = self.function, self.x, self.task, self.index.after(start)
        before = x[task.slots[task.watch]] if task.watch else None
        least = Variable(function.constant(0.0))
        with function.counting(start + _CHANGES, record[_CHANGES_END], 2) as row:
            x[self.index[row]] = count = x[self.index[row]] + x[self.index[row + 1]]
            least.value = least.value.lower(count)
        self.fired(record[_INDEX], before, x[task.slots[task.watch]] if task.watch else None)
        self.check_counts(least.value, record[_INDEX])

    def _refresh(self, first: Value) -> Value:
        """Recompute what a list and its hubs name. Gives whether one of the rates is bad."""
        function, index = self.function, self.index
        bad = Variable(function.constant(0, TRUTH))
        start, hub = Variable(first), Variable(index[first + _NODES_END])
        with function.loop() as done:
            head = index.after(start.value)
            with function.counting(start.value + _RATES, head[_RATES_END], 2) as row:
                bad.value |= ~(self._rate(index[row], index[row + 1]) >= 0)
            with function.counting(head[_RATES_END], head[_NODES_END]) as row:
                self._add_up(index[row])
            with function.when(hub.value >= index[first + _HUBS_END]):
                function.jump(done)
            start.value = index[hub.value]
            hub.value += 1
        return bad.value

    def _rate(self, leaf: Value, row: Value) -> Value:
        tree, formula = self._tree, self.index.after(row).pointer
        rate = self.function.call(REAL, "formula", formula, self.x.pointer, self.time.value)
        if self.biased:
            index, gap = (
                self.index[self.index[leaf + tree.records]],
                self.time.value - self._since[leaf],
            )
            # A rate that was bad for no time at all must not spoil its integral.
            self.integrals[index] += (gap > 0).choose(self._own[leaf] * gap, 0)
            self._own[leaf], self._since[leaf] = rate, self.time.value
            rate *= self.factors[index]
        self.work[leaf + tree.inner] = rate
        return rate

    def _add_up(self, node: Value) -> None:
        width = self._tree.width
        children, running = self.work.after(node * width + 1), self._running.after(node * width)
        sums = prefix_sums([children[i] for i in range(width)])
        for i in range(1, width):
            running[i] = sums[i - 1]
        self.work[node] = sums[-1]
