"""`chemrx ber` with 100 runs, against the released commit: processor time, children included.

Cold is with an empty compile cache. Both versions run in turns, on the same libraries.
It needs a git clone, and a system with `getrusage`.
"""

import io
import os
import resource
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from timing import verdict

ROOT = Path(__file__).resolve().parents[1]
RELEASED = "974b2c4"
ROUNDS = {"cold": 3, "warm": 7}


def seconds(source: Path, scratch: Path, cache: Path) -> float:
    """One run of the command, from that checkout."""
    places = {"PYTHONPATH": source / "src", "CHEMRX_CACHE": cache}
    environment = os.environ | {name: str(place) for name, place in places.items()}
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
        sources = (scratch / "released", ROOT)
        archive = subprocess.check_output(["git", "archive", RELEASED], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(sources[0], filter="data")
        # This leaves Python's bytecode, as an installation does, and the warm cache.
        for source in sources:
            seconds(source, scratch, scratch / "cache")
        for state, rounds in ROUNDS.items():
            pairs = []
            for _ in range(rounds):
                cache = scratch / "cache" if state == "warm" else tempfile.mkdtemp(dir=scratch)
                pairs.append([seconds(source, scratch, Path(cache)) for source in sources])
            then, now = map(statistics.median, zip(*pairs, strict=True))
            ratio = statistics.median(new / old for old, new in pairs)
            label = f"Start-up, {state}: {now:.1f} s against {then:.1f} s"
            verdict(label, f"{ratio:.2f}", "at most 0.5", ratio <= 0.5)


if __name__ == "__main__":
    main()
