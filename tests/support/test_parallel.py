import os

from chemrx.support.parallel import starmap


def test_results_keep_their_order():
    assert list(starmap(pow, [(2, n) for n in range(9)], 2)) == [2**n for n in range(9)]


def test_workers_do_not_inherit_the_jobs_blas_threads(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    assert list(starmap(os.getenv, [("OPENBLAS_NUM_THREADS",)] * 2, 2)) == ["1", "1"]
