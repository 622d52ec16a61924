import errno
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from chemrx.support import compiling, locks

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)


def test_code_is_cached_where_there_is_no_flock(no_flock, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(compiling, "code_folder", lambda: tmp_path)
    assert compiling._internals_work.__wrapped__()
    kernels = [compiling.jit(lambda x: 2 * x) for _ in range(2)]
    assert [kernel(21) for kernel in kernels] == [42, 42]
    assert sum(kernels[1].stats.cache_hits.values()) == 1 and not caplog.text


def test_holders_still_take_turns(no_flock, tmp_path):
    total = [0]

    def add(_):
        with locks.locked(tmp_path / "a.lock"):
            before = total[0]
            time.sleep(0.005)
            total[0] = before + 1

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(8)))
    assert total == [8]


def test_the_file_of_a_killed_holder_is_overruled(no_flock, tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_PATIENCE", 0.05)
    (tmp_path / "a.lock.soft").touch()
    with locks.locked(tmp_path / "a.lock"):
        pass
    assert not list(tmp_path.iterdir())


def test_a_holder_that_hangs_costs_only_the_cache(tmp_path, monkeypatch, caplog):
    assert compiling._internals_work()
    monkeypatch.setattr(locks, "_PATIENCE", 0.05)
    monkeypatch.setattr(compiling, "code_folder", lambda: tmp_path)
    with locks.locked(tmp_path / "save.lock"):
        assert compiling.jit(lambda x: 2 * x)(21) == 42
    assert "another process holds" in caplog.text
