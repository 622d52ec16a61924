"""Write LLVM's intermediate language with Python's operators, and turn it into machine code.

Numba needs seconds for a model, and LLVM alone some hundredths. The text holds only slot numbers,
float literals and the operators of this package. No name or other text of a model reaches it.
"""

import itertools
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import llvmlite.binding as llvm

from chemrx.support.processor import Processor, processor

REAL, WHOLE, TRUTH, POINTER = "double", "i64", "i1", "ptr"
# Whole numbers from 0 to 2³², which only lie in memory, to spare the processor's cache.
SHORT = "i32"


def literal(value: float) -> str:
    """A real number, to the last bit."""
    return "0x" + struct.pack(">d", value).hex()


def _type(kind: str, lanes: int) -> str:
    return kind if lanes == 1 else f"<{lanes} x {kind}>"


class Value:
    """A value in a `Function`, or one in each of several `lanes`.

    Whole numbers compare without sign. A single value that meets lanes counts for each of them.
    """

    def __init__(self, function: "Function", kind: str, text: str, lanes: int = 1) -> None:
        self.function, self.kind, self.text, self.lanes = function, kind, text, lanes

    def __str__(self) -> str:
        return f"{_type(self.kind, self.lanes)} {self.text}"

    def _binary(self, other: "Operand", real: str, whole: str, kind: str = "") -> "Value":
        first, second = _aligned(self, self.function.constant(other, self.kind))
        name = real if self.kind == REAL else whole
        return self.function.emit(kind or self.kind, f"{name} {first}, {second.text}", first.lanes)

    def cast(self, how: str, kind: str) -> "Value":
        """The value as another kind, by one of LLVM's conversions."""
        return self.function.emit(kind, f"{how} {self} to {_type(kind, self.lanes)}", self.lanes)

    def __add__(self, other: "Operand") -> "Value":
        return self._binary(other, "fadd", "add")

    def __sub__(self, other: "Operand") -> "Value":
        return self._binary(other, "fsub", "sub")

    def __mul__(self, other: "Operand") -> "Value":
        return self._binary(other, "fmul", "mul")

    def __truediv__(self, other: "Operand") -> "Value":
        return self._binary(other, "fdiv", "udiv")

    def __mod__(self, other: "Operand") -> "Value":
        return self._binary(other, "frem", "urem")

    def __and__(self, other: "Operand") -> "Value":
        return self._binary(other, "", "and")

    def __or__(self, other: "Operand") -> "Value":
        return self._binary(other, "", "or")

    def __xor__(self, other: "Operand") -> "Value":
        return self._binary(other, "", "xor")

    def __rshift__(self, other: "Operand") -> "Value":
        return self._binary(other, "", "lshr")

    def __invert__(self) -> "Value":
        return self ^ 1

    def __neg__(self) -> "Value":
        return self.function.emit(REAL, f"fneg {self}", self.lanes)

    def __lt__(self, other: "Operand") -> "Value":
        return self._binary(other, "fcmp olt", "icmp ult", TRUTH)

    def __le__(self, other: "Operand") -> "Value":
        return self._binary(other, "fcmp ole", "icmp ule", TRUTH)

    def __gt__(self, other: "Operand") -> "Value":
        return self._binary(other, "fcmp ogt", "icmp ugt", TRUTH)

    def __ge__(self, other: "Operand") -> "Value":
        return self._binary(other, "fcmp oge", "icmp uge", TRUTH)

    def equals(self, other: "Operand") -> "Value":
        """False for NaN, like every comparison."""
        return self._binary(other, "fcmp oeq", "icmp eq", TRUTH)

    def choose(self, first: "Value", second: "Operand") -> "Value":
        """`first` if this truth holds, or else `second`."""
        truth, first, second = _aligned(self, first, self.function.constant(second, first.kind))
        return self.function.emit(first.kind, f"select {truth}, {first}, {second}", first.lanes)

    def lower(self, other: "Value") -> "Value":
        """The smaller of two, in one instruction. With a NaN it is `other`."""
        return (self < other).choose(self, other)

    def plus_product(self, first: "Value", second: "Value") -> "Value":
        """This and a product, in one instruction and with one rounding on every machine."""
        values = _aligned(first, second, self)
        lanes = values[0].lanes
        return self.function.intrinsic(f"llvm.fma.{f'v{lanes}' * (lanes > 1)}f64", *values)

    def kept(self) -> "Value":
        """The same whole number, past which LLVM will not regroup a sum into one long chain."""
        code = f'call {WHOLE} asm "", "=r,0"({self}) nounwind willreturn memory(none)'
        return self.function.emit(WHOLE, code)

    def bits(self) -> "Value":
        """A real number's bits. Those of numbers that are not negative are in the same order."""
        return self.cast("bitcast", WHOLE)

    def real(self) -> "Value":
        """A truth or a signed whole number as a real one."""
        return self.cast("uitofp" if self.kind == TRUTH else "sitofp", REAL)

    def whole(self) -> "Value":
        """A truth as 0 or 1; or a real number cut off, which is arbitrary if it does not fit."""
        if self.kind != REAL:
            return self.cast("zext", WHOLE)
        return self.function.emit(WHOLE, f"freeze {self.cast('fptosi', WHOLE)}", self.lanes)

    def spread(self, lanes: int) -> "Value":
        """A single value in each of so many lanes."""
        if lanes == self.lanes:
            return self
        empty = Value(self.function, self.kind, "poison", lanes)
        code = f"shufflevector {empty.with_lane(0, self)}, {empty}, <{lanes} x i32> zeroinitializer"
        return self.function.emit(self.kind, code, lanes)

    def lane(self, index: "Operand") -> "Value":
        """The value in one lane."""
        if self.lanes == 1:
            return self
        code = f"extractelement {self}, {self.function.constant(index, WHOLE)}"
        return self.function.emit(self.kind, code)

    def with_lane(self, index: "Operand", value: "Value") -> "Value":
        """The lanes, with another value in one of them."""
        code = f"insertelement {self}, {value}, {self.function.constant(index, WHOLE)}"
        return self.function.emit(self.kind, code, self.lanes)

    def shuffled(self, other: "Value", places: Sequence[int | None]) -> "Value":
        """The values at some places among these lanes and then the `other`'s. None is any value."""
        listed = ", ".join(f"i32 {'poison' if place is None else place}" for place in places)
        code = f"shufflevector {self}, {other}, <{len(places)} x i32> <{listed}>"
        return self.function.emit(self.kind, code, len(places))

    def packed(self) -> "Value":
        """The lanes' truths as the bits of one whole number."""
        kind = f"i{self.lanes}"
        return self.function.emit(kind, f"bitcast {self} to {kind}").whole()

    def anywhere(self) -> "Value":
        """Whether a truth holds in any lane."""
        return self if self.lanes == 1 else self.packed() > 0


def _aligned(*values: Value) -> list[Value]:
    lanes = max([value.lanes for value in values])
    return [value.spread(lanes) for value in values]


Operand = Value | float


class Memory:
    """An array behind a pointer. With `lanes`, each of its items has a value for each lane.

    Where the pointer or an index has lanes, each lane reads at a place of its own. A lane outside
    the `mask` reads nothing, and gets 0.
    """

    def __init__(
        self, pointer: Value, kind: str, lanes: int = 1, mask: Value | None = None
    ) -> None:
        self.pointer, self._kind, self._function = pointer, kind, pointer.function
        self._lanes, self._mask = lanes, mask

    @classmethod
    def at(cls, address: Value, kind: str, mask: Value | None = None) -> "Memory":
        """The array at an address that is given as a whole number."""
        return cls(address.cast("inttoptr", POINTER), kind, mask=mask)

    def after(self, index: Operand) -> "Memory":
        """The array from `index` on."""
        offset, item = self._function.constant(index, WHOLE), _type(self._kind, self._lanes)
        code = f"getelementptr inbounds {item}, {self.pointer}, {offset}"
        pointer = self._function.emit(POINTER, code, max(self.pointer.lanes, offset.lanes))
        return Memory(pointer, self._kind, self._lanes, self._mask)

    def lane(self, item: Operand, lane: Value) -> "Memory":
        """One lane's value of an item, as the first of an array."""
        return Memory(self.after(item).pointer, self._kind).after(lane)

    def __getitem__(self, index: Operand) -> Value:
        pointer = self.after(index).pointer
        if pointer.lanes > 1:
            return self._gathered(pointer)
        code = f"load {_type(self._kind, self._lanes)}, {pointer}"
        value = self._function.emit(self._kind, code, self._lanes)
        return value.whole() if self._kind == SHORT else value

    def row(self, count: int) -> Value:
        """The first few items, as the lanes of one value."""
        code = f"load {_type(self._kind, count)}, {self.pointer}, align 8"
        return self._function.emit(self._kind, code, count)

    def put_row(self, row: Value) -> None:
        """Set the first few items to the lanes of one value."""
        self._function.put(f"store {row}, {self.pointer}, align 8")

    def _gathered(self, pointers: Value) -> Value:
        function, lanes = self._function, pointers.lanes
        mask = (self._mask or function.constant(1, TRUTH)).spread(lanes)
        zero = function.constant(0, self._kind).spread(lanes)
        name = f"llvm.masked.gather.v{lanes}{'f64' if self._kind == REAL else WHOLE}.v{lanes}p0"
        return function.declared(zero, name, pointers, function.constant(8, SHORT), mask, zero)

    def prefetch(self) -> None:
        """Start to bring the first into the cache."""
        self._function.needs["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None
        self._function.put(f"call void @llvm.prefetch.p0({self.pointer}, i32 0, i32 3, i32 1)")

    def __setitem__(self, index: Operand, value: Operand) -> None:
        stored = self._function.constant(value, self._kind).spread(self._lanes)
        self._function.put(f"store {stored}, {self.after(index).pointer}")


class Variable:
    """A local whose `value` can be assigned. LLVM keeps it in a register."""

    def __init__(self, first: Value) -> None:
        self._memory = first.function.allocate(first.kind, first.lanes)
        self._memory[0] = first

    @property
    def value(self) -> Value:
        return self._memory[0]

    @value.setter
    def value(self, new: Operand) -> None:
        self._memory[0] = new


class Function:
    """One function, written from top to bottom. No two of its pointers may share memory."""

    def __init__(self, name: str, result: str, kinds: Sequence[str], traits: str = "") -> None:
        self.arguments = [Value(self, kind, f"%a{index}") for index, kind in enumerate(kinds)]
        listed = ", ".join(
            f"{a.kind} {'noalias ' * (a.kind == POINTER)}{a.text}" for a in self.arguments
        )
        self._head = [f"define {result} @{name}({listed}) nounwind {traits} {{", "entry:"]
        self._lines: list[str] = []
        self._numbers = itertools.count()
        self.needs: dict[str, None] = {}
        """The declarations and definitions that it refers to."""

    def __str__(self) -> str:
        return "\n".join([*self._head, *self._lines, "unreachable", "}"])

    def put(self, line: str) -> None:
        """Append an instruction that has no value."""
        self._lines.append(line)

    def emit(self, kind: str, code: str, lanes: int = 1) -> Value:
        """Append an instruction, and name its value."""
        value = Value(self, kind, f"%v{next(self._numbers)}", lanes)
        self.put(f"{value.text} = {code}")
        return value

    def allocate(self, kind: str, lanes: int = 1, items: int = 1) -> Memory:
        """Room for so many values."""
        pointer = Value(self, POINTER, f"%v{next(self._numbers)}")
        self._head.append(f"{pointer.text} = alloca {_type(kind, lanes)}, i32 {items}")
        return Memory(pointer, kind, lanes)

    def constant(self, value: Operand, kind: str = REAL) -> Value:
        """A number as a value."""
        if isinstance(value, Value):
            return value
        return Value(self, kind, literal(value) if kind == REAL else str(int(value)))

    def call(self, kind: str, callee: str | Value, *arguments: Value, lanes: int = 1) -> Value:
        """Call a function that is among `needs` by its name, or any other by its pointer."""
        target = f"@{callee}" if isinstance(callee, str) else callee.text
        code = f"call {_type(kind, lanes)} {target}({', '.join(map(str, arguments))})"
        return self.emit(kind, code, lanes)

    def declared(self, like: Value, name: str, *arguments: Value, traits: str = "") -> Value:
        """Call a function from outside, whose result has the kind and the lanes of `like`."""
        kinds = ", ".join(_type(a.kind, a.lanes) for a in arguments)
        self.needs[f"declare {_type(like.kind, like.lanes)} @{name}({kinds}) {traits}"] = None
        return self.call(like.kind, name, *arguments, lanes=like.lanes)

    def intrinsic(self, name: str, *arguments: Value) -> Value:
        """Call a function that gives what it takes and does no more."""
        traits = "nounwind willreturn memory(none)"
        return self.declared(arguments[0], name, *arguments, traits=traits)

    def library(self, name: str, *arguments: Value) -> Value:
        """Call a function of LLVM's or of C's math. Each lane calls it, so all round alike."""
        lanes = max(argument.lanes for argument in arguments)
        if lanes == 1:
            return self.intrinsic(name, *arguments)
        result = Value(self, arguments[0].kind, "poison", lanes)
        for lane in range(lanes):
            own = self.intrinsic(name, *(argument.lane(lane) for argument in arguments))
            result = result.with_lane(lane, own)
        return result

    def label(self) -> str:
        """A new name for a place in the code."""
        return f"b{next(self._numbers)}"

    def place(self, label: str) -> None:
        """Go on at a label."""
        self._lines += [f"br label %{label}", f"{label}:"]

    def jump(self, label: str) -> None:
        """Go to a label."""
        self._lines += [f"br label %{label}", f"{self.label()}:"]

    def finish(self, value: Value) -> None:
        """Return."""
        self._lines += [f"ret {value}", f"{self.label()}:"]

    @contextmanager
    def when(self, condition: Value, rarely: bool = False) -> Iterator[None]:
        """An `if`, for any lane. One that holds `rarely` is kept out of the way of the rest."""
        condition, inside, after = condition.anywhere(), self.label(), self.label()
        weights = ', !prof !{!"branch_weights", i32 1, i32 2000}' * rarely
        self._lines += [f"br {condition}, label %{inside}, label %{after}{weights}", f"{inside}:"]
        yield
        self.place(after)

    @contextmanager
    def loop(self) -> Iterator[str]:
        """A `while True`, with the label that leaves it."""
        top, after = self.label(), self.label()
        self.place(top)
        yield after
        self.jump(top)
        self.place(after)

    @contextmanager
    def counting(self, first: Value, last: Value, step: int = 1) -> Iterator[Value]:
        """A `for` over a range."""
        index = Variable(first)
        with self.loop() as after:
            with self.when(index.value >= last):
                self.jump(after)
            yield index.value
            index.value += step

    def each_lane(self, packed: Value) -> Iterator[Value]:
        """A `for` over the lanes whose bits are set in a whole number. Its body is written once."""
        left = Variable(packed)
        with self.loop() as after:
            with self.when(left.value.equals(0)):
                self.jump(after)
            lane = self.intrinsic("llvm.cttz.i64", left.value, self.constant(1, TRUTH))
            left.value &= left.value - 1
            yield lane

    def cases(self, which: Value, count: int) -> Iterator[int]:
        """A `switch`. Write each case as it is yielded, and end it with a jump or a return."""
        labels = [self.label() for _ in range(count)]
        listed = " ".join(
            f"{WHOLE} {case}, label %{name}" for case, name in enumerate(labels[1:], 1)
        )
        self._lines += [f"switch {which}, label %{labels[0]} [{listed}]", f"{self.label()}:"]
        for case, label in enumerate(labels):
            self.place(label)
            yield case

    def include(self, other: "Function") -> None:
        """Make another function available to `call`."""
        self.needs |= other.needs | {str(other).replace("define", "define internal", 1): None}


class Code(NamedTuple):
    """Machine code, which lives as long as this is referenced."""

    address: int
    owner: object


def machine_code(main: Function) -> Code:
    """Compile the function named `main`. Equal functions share their code."""
    return _compiled("\n".join([*main.needs, str(main)]), processor())


@lru_cache(maxsize=64)
def _compiled(text: str, target: Processor) -> Code:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    machine = llvm.Target.from_triple(target.triple).create_target_machine(
        cpu=target.name, features=target.features, opt=2, jit=True
    )
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    owner = llvm.create_mcjit_compiler(module, machine)
    owner.finalize_object()
    return Code(owner.get_function_address("main"), owner)
