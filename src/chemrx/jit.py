"""The decorators of `chemrx.support.compiling`, for kernels of your own."""

from chemrx.support.compiling import callback, caller, inlined, jit, uncounted, viewing

__all__ = ["callback", "caller", "inlined", "jit", "uncounted", "viewing"]
