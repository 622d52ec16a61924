"""The processor that machine code is made for.

Numba's `NUMBA_CPU_NAME`, `NUMBA_CPU_FEATURES` and `NUMBA_ENABLE_AVX` hold for all of chemrx's code.
"""

from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm
import numba
from numba.core.codegen import get_host_cpu_features


class Processor(NamedTuple):
    """A kind of processor, as LLVM names it. Two of one name may differ in their features."""

    triple: str
    name: str
    features: str
    """Each is listed with a sign, as in `+avx2,-avx512f`."""

    @property
    def lanes(self) -> int:
        """How many runs its vector instructions take at once. It is 1 if they would not pay."""
        present = set(self.features.split(","))
        if not present >= {"+avx2", "+fma"}:
            return 1
        return 8 if present >= {"+avx512f", "+avx512dq"} else 4


@cache
def processor() -> Processor:
    """This machine's processor, less any features that the environment turns off."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return Processor(
        llvm.get_process_triple(),
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )
