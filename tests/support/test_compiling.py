import errno
import math
import os
import subprocess
import sys
from functools import cache

import numba
import numpy as np
import pytest

from chemrx.support import compiling


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    assert compiling._internals_work()
    monkeypatch.setattr(compiling, "code_folder", lambda: tmp_path)
    return tmp_path


def test_a_full_cache_only_warns(folder, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full)
    assert compiling.jit(double)(21) == 42 and "No space left" in caplog.text


def test_a_part_of_a_kernel_can_still_be_called_from_python(folder):
    helper = compiling.inlined(lambda x, n: min(x, n) + math.sqrt(x))
    plain = numba.njit(lambda x: np.arange(x).sum())
    kernel = compiling._kernel(lambda x: helper(x, 3) + helper(x, 100) + plain(x))
    assert kernel(4) == 5 + 6 + 6
    assert (helper(4, 3), plain(4)) == (5, 6)


@pytest.mark.parametrize("fault", ["import", "attribute", "compiling", "linking", "loading"])
def test_numba_with_other_internals_is_used_plainly(folder, monkeypatch, caplog, fault):
    from chemrx.support import linking

    if fault == "import":
        monkeypatch.setitem(sys.modules, "chemrx.support.linking", None)
    elif fault == "attribute":
        monkeypatch.delattr(numba.core.caching.Cache, "_load_overload")
    elif fault == "compiling":
        monkeypatch.setattr(linking._Whole, "compile_extra", lambda *_: None)
    elif fault == "linking":
        wrong = numba.types.Dispatcher(numba.njit(lambda x, most: x))
        monkeypatch.setattr(linking.Kernel, "_numba_type_", wrong)
    else:
        stale = numba.njit("int64(int64)")(lambda x: x).overloads[(numba.int64,)]
        monkeypatch.setattr(numba.core.caching.Cache, "_load_overload", lambda *_: stale)
    monkeypatch.setattr(compiling, "_internals_work", cache(compiling._internals_work.__wrapped__))
    helper = compiling.inlined(lambda x, most: min(x, most))
    assert compiling.uncounted(lambda x: helper(x, 3) / (x - 4))(5) == 3
    assert compiling.callback(numba.int64(numba.int64), double).ctypes(21) == 42
    assert caplog.text.count("cannot use the internals") == 1
    assert not (folder / "trial.passed").exists()


def test_a_simulation_is_the_same_after_the_internals_crashed(tmp_path):
    (tmp_path / "m.ant").write_text("substanceOnly species A = 0\n=> A; 50\nA => ; A\n")
    simulation = "from chemrx import *; print(simulate(load_model('m.ant'), 5, 9, method='ssa'))"
    crash = (
        "import os, chemrx.support.linking as l; l._Whole.compile_extra = lambda *_: os._exit(9)"
    )

    def run(code, **variables):
        options = {"env": os.environ | variables, "cwd": tmp_path, "capture_output": True}
        return subprocess.run([sys.executable, "-c", code], text=True, **options)

    crashed, plain = (run(f"{crash}\n{simulation}", CHEMRX_CACHE="cache") for _ in range(2))
    assert (crashed.returncode, plain.returncode) == (9, 0) and "never ended" in plain.stderr
    assert plain.stdout == run(simulation).stdout != ""
