"""Settings for a process that is chemrx's alone: a command or a job, and never a user's Python."""

import atexit
import gc
import os
import sys
from typing import Any


def start_quickly() -> None:
    """Keep the garbage collector off the libraries, and idle BLAS threads from spinning.

    Importing makes a million objects that live for good. Scanning them again and again, and once
    more at the exit, is a fifth of a short command.
    """
    modules = 0

    def spare_imports(phase: str, _: Any) -> None:
        nonlocal modules
        if phase == "stop" and len(sys.modules) > modules:
            modules = len(sys.modules)
            gc.freeze()

    gc.set_threshold(10_000)
    gc.callbacks.append(spare_imports)
    atexit.register(gc.freeze)
    # The logarithm of the cycles for which a thread waits before it sleeps. The default is 28.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    # Numba would set up a terminal's colours for each error that it catches while compiling.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
