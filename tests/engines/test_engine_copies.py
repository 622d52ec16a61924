"""Engines in other processes, and compiled code from a damaged cache."""

import os
import pickle
import subprocess
import sys

import numpy as np
from engine_runs import engine_for

from chemrx import Steps

MODEL = """=> A; k * S^2 / (1 + S^2); A => B; A; => B; 2 + sin(time); k = 9
    at 2 after time >= 1: k = 30; at rem(time, 1) > 0.5: B = B + 100"""


def test_a_copy_goes_on_in_another_process_as_its_original_does(name):
    engine, signal = engine_for(MODEL, name, input="S", watch="A"), Steps.of([0, 3.5], [2, 1])
    engine.run([2], signal, seed=5)
    engine.set("k", 12)
    program = """if True:
        import pickle, sys
        engine, signal = pickle.load(sys.stdin.buffer)
        traces = engine.advance([3, 5], signal), engine.run([4], signal, 6)
        pickle.dump(traces, sys.stdout.buffer)
    """
    sent = pickle.dumps((engine, signal))
    done = subprocess.run(
        [sys.executable, "-c", program], input=sent, capture_output=True, check=True
    )
    own = engine.advance([3, 5], signal), engine.run([4], signal, 6)
    for theirs, ours in zip(pickle.loads(done.stdout), own, strict=True):
        assert ours.watched.times.size > 20
        assert np.array_equal(theirs.amounts, ours.amounts)
        assert np.array_equal(theirs.watched.times, ours.watched.times)


def test_cut_off_files_in_the_cache_are_compiled_again(tmp_path):
    script = tmp_path / "kernels.py"
    script.write_text("""if True:
        import pathlib, sys
        import numba
        from chemrx.support.compiling import callback, code_folder, jit

        def double(x):
            return 2 * x

        def triple(x):
            return 3 * x

        def loads():
            plain, called = jit(double), callback(numba.int64(numba.int64), triple)
            assert (plain(2), called.ctypes(2)) == (4, 6)
            return sum(plain.stats.cache_hits.values()) + called.cache_hits

        assert loads() == 0
        for ending in ("nbi", "nbc"):
            for share in (0, 0.5):
                for file in code_folder().rglob(f"*.{ending}"):
                    content = file.read_bytes()
                    file.write_bytes(content[: int(share * len(content))])
                assert (loads(), loads()) == (0, 2)
    """)
    environment = os.environ | {"CHEMRX_CACHE": str(tmp_path / "cache")}
    subprocess.run([sys.executable, script], env=environment, check=True)
