"""The scan of a small model with one run in each vector lane.

A lane makes the very steps of the scalar loop, with the same roundings and the same random numbers.
So a run may pass from either loop to the other between two steps. The lanes take the steps and the
samples. They leave a run's first draws, and any step that may be a fault, to the kernel.
"""

import functools
import itertools
import math
import operator
from typing import NamedTuple

from chemrx.engines.compiled import draws
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.ir import (
    POINTER,
    REAL,
    TRUTH,
    WHOLE,
    Function,
    Memory,
    Value,
    Variable,
)
from chemrx.engines.compiled.loop import levels_after
from chemrx.engines.compiled.rates import Drives, Place, Rates
from chemrx.engines.compiled.scan import Scan
from chemrx.engines.together import FEWEST


class Job(NamedTuple):
    """One run's stretch, as a row of whole numbers. Most are addresses of the kernel's arrays."""

    x: int
    clock: int
    marks: int
    work: int
    effort: int
    table: int
    input_times: int
    input_values: int
    times: int
    samples: int
    compute: int
    sample_count: int
    sample_columns: int
    over: int
    """The lanes set this when they have taken the last sample, or left the run to the kernel."""


OVER = Job._fields.index("over")
# What a lane carries of its job, and of its marks.
_ADDRESSES = ("work", "input_times", "input_values")
_MARKS = (at.RANDOM, at.CURSOR, at.STEPS, at.CHANGES)


def lane_function(scan: Scan, biased: bool, lanes: int) -> Function:
    """`main(jobs, count, rounds)`, which hands so many jobs to the lanes as those fall free.

    It returns after so many rounds of steps, or when too few jobs are left. The arrays then hold
    the whole state of each run.
    """
    return _Writer(scan, biased, lanes).written()


class _Writer:
    """Between two spells of steps, the lanes' states lie in arrays with a value for each lane."""

    def __init__(self, scan: Scan, biased: bool, lanes: int) -> None:
        self._scan, self._task, self._biased, self._lanes = scan, scan.task, biased, lanes
        # Without the trait, LLVM splits wide vectors in two on some processors.
        traits = f'"min-legal-vector-width"="{64 * lanes}"'
        self._function = function = Function("main", WHOLE, [POINTER, WHOLE, WHOLE], traits)
        self._jobs, self._count = Memory(function.arguments[0], WHOLE), function.arguments[1]
        self._rounds, self._taken = Variable(function.arguments[2]), Variable(self._whole(0))
        self._efforts = 3 * scan.task.reactions * biased
        self._x = self._array(REAL, len(scan.task.slots))
        self._effort = self._array(REAL, self._efforts)
        self._clock, self._marks = self._array(REAL, at.STOP + 1), self._array(WHOLE, at.MARKS)
        self._addresses = self._array(WHOLE, len(_ADDRESSES))
        # A lane's job counts from 1, and is 0 if it has none.
        self._held, self._halted = self._array(WHOLE, 1), self._array(WHOLE, 1)

    def _whole(self, number: int) -> Value:
        return self._function.constant(number, WHOLE)

    def _array(self, kind: str, items: int) -> Memory:
        array = self._function.allocate(kind, self._lanes, items)
        with self._function.counting(self._whole(0), self._whole(items)) as item:
            array[item] = 0
        return array

    def written(self) -> Function:
        function, every = self._function, 2**self._lanes - 1
        due, closing = Variable(self._whole(every)), Variable(function.constant(0, TRUTH))
        with function.loop():
            for lane in function.each_lane(due.value):
                self._serve(lane, closing.value)
            with function.when(closing.value):
                function.finish(self._taken.value)
            alive = self._held[0] > 0
            busy = function.intrinsic("llvm.ctpop.i64", alive.packed())
            closing.value, due.value = (busy < FEWEST) | self._rounds.value.equals(0), every
            with function.when(~closing.value):
                due.value = self._spell(alive).packed()
        return function

    def _field(self, job: Value, name: str) -> Memory:
        return self._jobs.after((job - 1) * len(Job._fields) + Job._fields.index(name))

    def _memory(self, job: Value, name: str, kind: str = REAL) -> Memory:
        return Memory.at(self._field(job, name)[0], kind)

    def _serve(self, lane: Value, closing: Value) -> None:
        """Take a lane's samples, and give it its next stop or else the next job."""
        function, held = self._function, self._held.lane(0, lane)
        with function.loop() as served:
            with function.when((job := held[0]) > 0):
                self._save(lane, job)
                over = Variable(self._halted.lane(0, lane)[0] > 0)
                with function.when(~over.value):
                    over.value = self._sample(lane, job)
                with function.when(~(over.value | closing)):
                    function.jump(served)
                effort = self._memory(job, "effort")
                with function.counting(self._whole(0), self._whole(self._efforts)) as item:
                    effort[item] = self._effort.lane(item, lane)[0]
                self._field(job, "over")[0], held[0] = over.value.whole(), 0
            with function.when(closing | (self._taken.value >= self._count)):
                function.jump(served)
            self._taken.value += 1
            held[0], self._halted.lane(0, lane)[0] = self._taken.value, 0
            self._load(lane, self._taken.value)

    def _load(self, lane: Value, job: Value) -> None:
        for name, own, kind, items in (
            ("x", self._x, REAL, len(self._task.slots)),
            ("effort", self._effort, REAL, self._efforts),
            ("clock", self._clock, REAL, at.STOP),
            ("marks", self._marks, WHOLE, at.MARKS),
        ):
            source = self._memory(job, name, kind)
            with self._function.counting(self._whole(0), self._whole(items)) as item:
                own.lane(item, lane)[0] = source[item]
        for row, name in enumerate(_ADDRESSES):
            self._addresses.lane(row, lane)[0] = self._field(job, name)[0]

    def _save(self, lane: Value, job: Value) -> None:
        moving = [self._task.slots[name] for name in (*self._scan.changed, *self._task.inputs)]
        for name, own, kind, items in (
            ("x", self._x, REAL, moving),
            ("clock", self._clock, REAL, range(at.STOP)),
            ("marks", self._marks, WHOLE, _MARKS),
        ):
            target = self._memory(job, name, kind)
            for item in items:
                target[item] = own.lane(item, lane)[0]

    def _sample(self, lane: Value, job: Value) -> Value:
        """Take the samples that are due, and stop at the next. Gives whether there is none."""
        function, marks = self._function, self._memory(job, "marks", WHOLE)
        time, columns = self._clock.lane(at.TIME, lane)[0], self._field(job, "sample_columns")[0]
        count = self._field(job, "sample_count")[0]
        with function.loop() as taken:
            with function.when((row := marks[at.SAMPLED]) >= count):
                function.jump(taken)
            stop = self._clock.lane(at.STOP, lane)[0] = self._memory(job, "times")[row]
            with function.when(stop > time):
                function.jump(taken)
            compute, table, x = (self._memory(job, n).pointer for n in ("compute", "table", "x"))
            out = self._memory(job, "samples").after(row * columns).pointer
            function.call(WHOLE, compute, table, self._whole(0), columns, x, time, out)
            marks[at.SAMPLED] = row + 1
        return marks[at.SAMPLED] >= count

    def _spell(self, alive: Value) -> Value:
        """Take steps in all lanes until some reach their stops or halt. Gives which those are."""
        function, reactions = self._function, self._task.reactions
        clock = [Variable(self._clock[item]) for item in range(at.STOP)]
        marks = {mark: Variable(self._marks[mark]) for mark in _MARKS}
        factors, firings, integrals = (
            self._effort.after(row * reactions) for row in (at.FACTOR, at.FIRINGS, at.INTEGRALS)
        )
        rates = Rates(self._scan, self._x, clock[at.TIME].value, factors if self._biased else None)
        addresses = [self._addresses[row] for row in range(len(_ADDRESSES))]
        steps = _Steps(self._scan, rates, alive, clock, self._clock[at.STOP], marks, addresses)
        with function.loop() as done:
            firing = steps.take(firings if self._biased else None, integrals)
            self._rounds.value -= 1
            with function.when(alive & ~firing, rarely=True):
                function.jump(done)
            with function.when(self._rounds.value.equals(0), rarely=True):
                function.jump(done)
        rates.store()
        for item, variable in enumerate(clock):
            self._clock[item] = variable.value
        for mark, variable in marks.items():
            self._marks[mark] = variable.value
        self._halted[0] = steps.halted.value.whole()
        return alive & ~firing


class _Steps:
    """In a step, each lane passes its inputs' changes, and then fires or reaches its stop.

    Attributes:
        halted: the lanes that met what may be a fault. They stay as they were before it.
    """

    def __init__(
        self,
        scan: Scan,
        rates: Rates,
        alive: Value,
        clock: list[Variable],
        stop: Value,
        marks: dict[int, Variable],
        addresses: list[Value],
    ) -> None:
        self._scan, self._rates, self._alive, self._function = scan, rates, alive, alive.function
        self._time, self._budget, self._pick = (clock[i] for i in (at.TIME, at.BUDGET, at.PICK))
        self._stop, self._marks, (self._work, self._times, self._values) = stop, marks, addresses
        self.halted = Variable(alive & 0)
        self._coming = Variable(self._next_change(alive))
        found, fits = self._look_up(alive)
        self._found, self._fits = {n: Variable(value) for n, value in found.items()}, Variable(fits)

    def take(self, firings: Memory | None, integrals: Memory) -> Value:
        """One step. Gives the lanes that fired."""
        rates, time, budget = self._rates, self._time, self._budget
        self.halted.value = rates.begin() & self._alive
        with self._function.loop() as passed:
            found = {node: variable.value for node, variable in self._found.items()}
            drives = rates.drives(found, self._fits.value | ~self._alive, self._halt)
            total = rates.total(drives)
            changes = self._coming.value <= self._stop
            until = changes.choose(self._coming.value, self._stop)
            left = budget.value.plus_product(total, time.value - until)
            going, ahead = self._alive & ~self.halted.value, left > 0
            with self._function.when(~(passing := going & changes & ahead).anywhere()):
                self._function.jump(passed)
            rates.expose(drives, until - time.value, passing)
            _assign(passing, (time, until), (budget, left))
            self._pass(passing)
        reaching = going & ahead
        firing = self._fire(drives, going & ~ahead & (total < math.inf), firings)
        self.halted.value = self._alive & ~(reaching | firing)
        wait = budget.value / total
        rates.expose(drives, ahead.choose(until - time.value, wait), reaching | firing)
        rates.integrate(integrals)
        _assign(firing, (time, (time.value + wait).lower(until)))
        _assign(reaching, (time, until), (budget, left))
        random = Variable(self._marks[at.RANDOM].value)
        drawn = draws.exponential(self._function, random), draws.uniform(random)
        _assign(firing, (budget, drawn[0]), (self._pick, drawn[1]))
        # An idle lane draws on, or it might stay at the slow edge of the ziggurat.
        _assign(firing | ~self._alive, (self._marks[at.RANDOM], random.value))
        self._marks[at.STEPS].value += firing.whole()
        return firing

    def _halt(self, lanes: Value) -> None:
        self.halted.value |= lanes

    def _next_change(self, lanes: Value) -> Value:
        cursor = self._marks[at.CURSOR].value
        some = lanes & (cursor < self._marks[at.CHANGES].value) & bool(self._scan.task.inputs)
        return some.choose(Memory.at(self._times, REAL, some)[cursor], math.inf)

    def _look_up(self, lanes: Value) -> tuple[Drives, Value]:
        if self._scan.tabled:
            return self._rates.look_up(Memory.at(self._work, REAL, lanes))
        # A table with no factors would only say that no input is negative.
        levels = (self._rates.state[name].value for name in self._scan.task.inputs)
        return {}, functools.reduce(operator.and_, (level >= 0 for level in levels), lanes | 1)

    def _pass(self, lanes: Value) -> None:
        inputs = [self._rates.state[name] for name in self._scan.task.inputs]
        cursor, values = self._marks[at.CURSOR], Memory.at(self._values, REAL, lanes)
        levels = levels_after(values, cursor.value, [input.value for input in inputs])
        _assign(lanes, *zip(inputs, levels, strict=True))
        cursor.value += lanes.whole()
        found, fits = self._look_up(lanes)
        _assign(lanes, *((self._found[node], value) for node, value in found.items()))
        _assign(lanes, (self._fits, fits), (self._coming, self._next_change(lanes)))

    def _fire(self, drives: Drives, lanes: Value, firings: Memory | None) -> Value:
        """Fire a reaction in these lanes, but for any in which it overdraws. Gives the others."""
        scan, rates, channels = self._scan, self._rates, self._scan.task.channels
        sums = rates.sums(drives)
        pick = self._pick.value * sums[-1]
        # The sums never fall, so the chosen reaction is the first that is not passed over.
        beyond = [each <= pick for each in sums[:-1]]
        counts = {}
        for name in scan.changed:
            steps = [channel.changes.get(name, 0) for channel in channels]
            change = self._function.constant(steps[0])
            for passed, (last, step) in zip(beyond, itertools.pairwise(steps), strict=True):
                if step != last:
                    change = passed.choose(self._function.constant(step), change)
            counts[name] = rates.state[name].value + change
        lanes &= ~(rates.least(counts[name] for name in scan.overdrawn()) < 0)
        _assign(lanes, *((rates.state[name], count) for name, count in counts.items()))
        if firings:
            # A lane that does not fire gets past no reaction, and not even to the first.
            reached = [lanes, *(lanes & passed for passed in beyond), lanes & 0]
            for channel, (here, later) in zip(channels, itertools.pairwise(reached), strict=True):
                count = firings[channel.index]
                firings[channel.index] = (here ^ later).choose(count + 1, count)
        return lanes


def _assign(lanes: Value, *pairs: tuple[Place, Value]) -> None:
    """Give variables new values in some lanes."""
    for variable, value in pairs:
        variable.value = lanes.choose(value, variable.value)
