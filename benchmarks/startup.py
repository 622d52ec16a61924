"""`chemrx ber` with 100 runs: processor time, children included.

Cold is with an empty compile cache. It needs a system with `getrusage`.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROUNDS = {"cold": 3, "warm": 7}


def seconds(scratch: Path, cache: Path) -> float:
    """One run of the command."""
    environment = os.environ | {"CHEMRX_CACHE": str(cache)}
    # As in a user's shell, where nothing limits the libraries' threads.
    for name in [n for n in environment if n.endswith(("_NUM_THREADS", "DONTWRITEBYTECODE"))]:
        del environment[name]
    out = tempfile.mkdtemp(dir=scratch)
    command = [sys.executable, "-m", "chemrx", "ber", "--out", out, "--set", "ber.runs=100"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=scratch, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # This leaves Python's bytecode, as an installation does, and the warm cache.
        seconds(scratch, warm := scratch / "cache")
        for state, rounds in ROUNDS.items():
            caches = (warm if state == "warm" else scratch / f"cold{n}" for n in range(rounds))
            median = statistics.median(seconds(scratch, cache) for cache in caches)
            print(f"{f'Start-up, {state}':<58}{median:>10.1f} s")


if __name__ == "__main__":
    main()
