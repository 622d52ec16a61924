"""Have LLVM optimise and translate a kernel once, as a whole.

Numba does both for every function that a kernel calls, down to `min` and `int`, and then again
when it has linked them in. Here those parts stay as they were lowered, unless Python calls them.
"""

from functools import cached_property
from typing import Any

import llvmlite.binding
import llvmlite.ir
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Linked(JITCodeLibrary):
    """Code that is optimised when its parts are linked in, and not before that as well."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Part(_Linked):
    """Code that is kept for linking, and made ready to run only if its address is asked for."""

    _ready = False

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if not any(function.name == name for function in self._final_module.functions):
            self._define_environments()
            return 0
        if not self._ready:
            self._ready, self._shared_module = True, None
            super()._optimize_final_module()
            super()._finalize_final_module()
        return int(super().get_pointer_to_function(name))

    def _define_environments(self) -> None:
        """Numba goes on to store a pointer in each, so they need an address."""
        names = (v.name for v in self._final_module.global_variables if "NumbaEnv" in v.name)
        module = self._codegen._create_empty_module(self.name)
        for name in names:
            kind = llvmlite.ir.IntType(8).as_pointer()
            variable = llvmlite.ir.GlobalVariable(module, kind, name)
            variable.linkage, variable.initializer = "common", kind(None)
        self._codegen._add_module(llvmlite.binding.parse_assembly(str(module)))
        self._codegen._engine.finalize_object()


class _Whole(Compiler):
    """While it compiles a function, all others that this needs become parts."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _Linked(codegen, function.__qualname__)
        self.state.library.enable_object_caching()
        previous, codegen._library_class = codegen._library_class, _Part
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = previous


class _Callee(CPUDispatcher):
    """A function as kernels call it: compiled once, and not once for each constant argument."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class Kernel(CPUDispatcher):
    """A compiled function. Other kernels call a twin of it, which has no wrapper for Python."""

    @classmethod
    def of(cls, function: Any, **options: Any) -> "Kernel":
        """With the options of `numba.njit`."""
        types = options.pop("locals", {})
        options |= {"nopython": True, "no_cfunc_wrapper": True}
        return cls(function, types, options, _Whole)

    @cached_property
    def _twin(self) -> _Callee:
        return _Callee(self.py_func, self.locals, self.targetoptions | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._twin)
