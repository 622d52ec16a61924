"""Numba, with a cache that survives edits, read-only installations and shared file systems."""

import ctypes
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.ir
import numba
import numpy as np
from numba.extending import intrinsic

from chemrx.errors import log
from chemrx.support.locks import locked
from chemrx.support.processor import processor
from chemrx.support.resources import PACKAGE, cache_folder

NUMBERS = numba.types.CPointer(numba.float64)
INTEGERS = numba.types.CPointer(numba.int64)
# The callback of a `chemrx.signals.Reservoir`.
EXCHANGE = numba.float64(INTEGERS, numba.float64, NUMBERS, numba.int64)


@cache
def code_folder() -> Path:
    """The cache for this version of the kernels, on this kind of processor with these features.

    Numba notices an edit only to a function's own file, and not to what it calls. So the folder
    is named for every file that holds a kernel.
    """
    identity = (sys.version, numba.__version__, processor())
    digest = hashlib.sha256(repr(identity).encode())
    for file in sorted(PACKAGE.rglob("*.py")):
        source = file.read_bytes()
        if b"chemrx.support.compiling import" in source or b"import numba" in source:
            digest.update(source)
    folder = cache_folder() / digest.hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def _cached_here() -> Iterator[None]:
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(code_folder())
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def _guard(store: Any) -> None:
    """Make one function's cache safe from damaged files, full disks and other processes."""
    from numba.core.runtime import rtsys

    load, save = store._load_overload, store.save_overload
    lock = code_folder() / "save.lock"

    def forgiving(signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs for compiling. Running needs only this.
        rtsys.initialize(context)
        try:
            return load(signature, context)
        except Exception:
            # A damaged pickle can raise anything. With an empty index, Numba compiles and saves.
            with suppress(OSError), locked(lock):
                store.flush()
            return None

    def saving(*arguments: Any) -> None:
        try:
            # Two processes that save at once can give two signatures the same file.
            with locked(lock):
                save(*arguments)
        except OSError as error:
            log.warning("%s: compiled code is not kept (%s).", cache_folder(), error.strerror)

    store.load_overload, store.save_overload = forgiving, saving


def _linked(function: Callable[..., Any], **options: Any) -> Any:
    from chemrx.support.linking import Kernel

    return Kernel.of(function, **options)


def _cached(compiled: Any) -> Any:
    with _cached_here():
        compiled.enable_caching()
    _guard(compiled._cache)
    return compiled


def _cached_callback(signature: Any, function: Callable[..., Any]) -> Any:
    from numba.core.ccallback import CFunc

    types = (signature.args, signature.return_type)
    compiled = _cached(CFunc(function, types, {}, {"error_model": "numpy"}))
    compiled.compile()
    return compiled


def _try_internals() -> None:
    """Compile, save, load and run small kernels in every way that uses Numba's private classes."""
    part = _linked(lambda x, most: min(x, most), forceinline=True, _nrt=False)
    results = [_linked(lambda n: np.empty(n).size + part(n, 2) + part(n, 9))(4), part(7, 3)]
    for _ in ("saved", "loaded"):
        results.append(_cached(_linked(lambda x: 2 * x))(4))
        results.append(_cached_callback(numba.int64(numba.int64), lambda x: 3 * x).ctypes(4))
    if results != [10, 3, 8, 12, 8, 12]:
        raise RuntimeError("a trial gave wrong results")


@cache
def _internals_work() -> bool:
    """Whether this Numba's private classes do what chemrx expects. A pass is kept in the cache."""
    if numba.config.DISABLE_JIT:
        return False
    passed, begun = code_folder() / "trial.passed", code_folder() / "trial.begun"
    try:
        _cached(_linked(lambda: None))
        if not passed.exists():
            with locked(code_folder() / "trial.lock"):
                # A fault within LLVM ends the process, so only the next one can avoid it.
                if begun.exists():
                    raise RuntimeError(f"a trial never ended; delete {begun} to try again")
                try:
                    begun.touch()
                    _try_internals()
                    begun.replace(passed)
                finally:
                    begun.unlink(missing_ok=True)
    except Exception as error:
        log.warning(
            "chemrx cannot use the internals of Numba %s (%s), so it compiles anew at each start. "
            "Results are the same. Numba 0.68 starts faster.",
            numba.__version__,
            str(error).partition("\n")[0],
        )
        return False
    return True


def _kernel(function: Callable[..., Any], **options: Any) -> Any:
    options = {"error_model": "numpy"} | options
    if _internals_work():
        return _linked(function, **options)
    return numba.njit(function, **{key: x for key, x in options.items() if key != "_nrt"})


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function at its first call, or load it from the cache."""
    compiled = _kernel(function, **options)
    return _cached(compiled) if _internals_work() else compiled


def uncounted(function: Callable[..., Any]) -> Any:
    """Like `jit`, for a kernel that allocates nothing, which spares it all reference counting."""
    return jit(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper for kernels. Like an `uncounted` one, it may not allocate."""
    return _kernel(function, forceinline=True, _nrt=False)


def viewing(function: Callable[..., Any]) -> Any:
    """Like `inlined`, for a helper that makes or returns a view of memory by its address."""
    return _kernel(function, forceinline=True)


def callback(signature: Any, function: Callable[..., Any]) -> Any:
    """Compile a function to a C function pointer, for `caller`."""
    if _internals_work():
        return _cached_callback(signature, function)
    return numba.cfunc(signature, error_model="numpy")(function)


def caller(signature: Any) -> Any:
    """An intrinsic `call(address, (arguments…))` for callbacks of one signature.

    A kernel that takes its callbacks as plain addresses is compiled once, for every model.
    An array stands for the pointer to its data, and so does that pointer as an integer.
    """

    def typer(_context: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            passed = []
            for index, (given, wanted) in enumerate(zip(arguments, signature.args, strict=True)):
                value = builder.extract_value(values[1], index)
                if isinstance(given, numba.types.Array):
                    passed.append(context.make_array(given)(context, builder, value).data)
                elif isinstance(wanted, numba.types.CPointer) and given != wanted:
                    passed.append(builder.inttoptr(value, context.get_value_type(wanted)))
                else:
                    passed.append(context.cast(builder, value, given, wanted))
            kind = llvmlite.ir.FunctionType(
                context.get_value_type(signature.return_type), [value.type for value in passed]
            )
            return builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)

        return signature.return_type(address, arguments), generate

    return intrinsic(typer)


@intrinsic
def pointer(_context: Any, address: Any) -> Any:
    """An integer as a pointer, for `numba.carray`."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), generate


def as_pointer(array: Any) -> Any:
    """An array's data, for calling a callback from Python."""
    kind = ctypes.c_int64 if array.dtype.kind == "i" else ctypes.c_double
    return array.ctypes.data_as(ctypes.POINTER(kind))
