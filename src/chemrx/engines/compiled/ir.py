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

REAL, WHOLE, TRUTH, POINTER = "double", "i64", "i1", "ptr"
# Whole numbers from 0 to 2³², which only lie in memory, to spare the processor's cache.
SHORT = "i32"


def literal(value: float) -> str:
    """A real number, to the last bit."""
    return "0x" + struct.pack(">d", value).hex()


class Value:
    """A value in a `Function`. Whole numbers compare without sign."""

    def __init__(self, function: "Function", kind: str, text: str) -> None:
        self.function, self.kind, self.text = function, kind, text

    def __str__(self) -> str:
        return f"{self.kind} {self.text}"

    def _binary(self, other: "Operand", real: str, whole: str, kind: str = "") -> "Value":
        other = self.function.constant(other, self.kind)
        name = real if self.kind == REAL else whole
        return self.function.emit(kind or self.kind, f"{name} {self}, {other.text}")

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
        return self.function.emit(REAL, f"fneg {self}")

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
        second = self.function.constant(second, first.kind)
        return self.function.emit(first.kind, f"select {self}, {first}, {second}")

    def lower(self, other: "Value") -> "Value":
        """The smaller of two, in one instruction. With a NaN it is `other`."""
        return (self < other).choose(self, other)

    def plus_product(self, first: "Value", second: "Value") -> "Value":
        """This and a product, in one instruction and with one rounding on every machine."""
        return self.function.library("llvm.fma.f64", first, second, self)

    def kept(self) -> "Value":
        """The same whole number, past which LLVM will not regroup a sum into one long chain."""
        code = f'call {WHOLE} asm "", "=r,0"({self}) nounwind willreturn memory(none)'
        return self.function.emit(WHOLE, code)

    def bits(self) -> "Value":
        """A real number's bits. Those of numbers that are not negative are in the same order."""
        return self.function.emit(WHOLE, f"bitcast {self} to {WHOLE}")

    def real(self) -> "Value":
        """A truth or a signed whole number as a real one."""
        name = "uitofp" if self.kind == TRUTH else "sitofp"
        return self.function.emit(REAL, f"{name} {self} to {REAL}")

    def whole(self) -> "Value":
        """A truth as 0 or 1; or a real number cut off, which is arbitrary if it does not fit."""
        if self.kind != REAL:
            return self.function.emit(WHOLE, f"zext {self} to {WHOLE}")
        cut = self.function.emit(WHOLE, f"fptosi {self} to {WHOLE}")
        return self.function.emit(WHOLE, f"freeze {cut}")


Operand = Value | float


class Memory:
    """An array behind a pointer."""

    def __init__(self, pointer: Value, kind: str) -> None:
        self.pointer, self._kind, self._function = pointer, kind, pointer.function

    def after(self, index: Operand) -> "Memory":
        """The array from `index` on."""
        offset = self._function.constant(index, WHOLE)
        code = f"getelementptr inbounds {self._kind}, {self.pointer}, {offset}"
        return Memory(self._function.emit(POINTER, code), self._kind)

    def __getitem__(self, index: Operand) -> Value:
        value = self._function.emit(self._kind, f"load {self._kind}, {self.after(index).pointer}")
        return value.whole() if self._kind == SHORT else value

    def prefetch(self) -> None:
        """Start to bring the first into the cache."""
        self._function.needs["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None
        self._function.put(f"call void @llvm.prefetch.p0({self.pointer}, i32 0, i32 3, i32 1)")

    def __setitem__(self, index: Operand, value: Operand) -> None:
        stored = self._function.constant(value, self._kind)
        self._function.put(f"store {stored}, {self.after(index).pointer}")


class Variable:
    """A local whose `value` can be assigned. LLVM keeps it in a register."""

    def __init__(self, first: Value) -> None:
        self._memory = Memory(first.function.allocate(first.kind), first.kind)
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

    def emit(self, kind: str, code: str) -> Value:
        """Append an instruction, and name its value."""
        value = Value(self, kind, f"%v{next(self._numbers)}")
        self.put(f"{value.text} = {code}")
        return value

    def allocate(self, kind: str) -> Value:
        """Room for one value."""
        pointer = Value(self, POINTER, f"%v{next(self._numbers)}")
        self._head.append(f"{pointer.text} = alloca {kind}")
        return pointer

    def constant(self, value: Operand, kind: str = REAL) -> Value:
        """A number as a value."""
        if isinstance(value, Value):
            return value
        return Value(self, kind, literal(value) if kind == REAL else str(int(value)))

    def call(self, kind: str, name: str, *arguments: Value) -> Value:
        """Call a function that is among `needs`."""
        return self.emit(kind, f"call {kind} @{name}({', '.join(map(str, arguments))})")

    def library(self, name: str, *arguments: Value) -> Value:
        """Call a function of LLVM's or of C's math, which gives what it takes and does no more."""
        kind, kinds = arguments[0].kind, ", ".join(a.kind for a in arguments)
        self.needs[f"declare {kind} @{name}({kinds}) nounwind willreturn memory(none)"] = None
        return self.call(kind, name, *arguments)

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
        """An `if`. One that holds `rarely` is kept out of the way of the rest."""
        inside, after = self.label(), self.label()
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
    return _compiled("\n".join([*main.needs, str(main)]))


@lru_cache(maxsize=64)
def _compiled(text: str) -> Code:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.initialize_native_asmparser()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=_features(), opt=2, jit=True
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


def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        # LLVM cannot list them on every system.
        return ""
