import errno
import math

import numba
import numpy as np
import pytest

from chemrx.support import compiling


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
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
