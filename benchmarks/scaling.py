"""How the link scales with cores, runs, duration and the size of the medium. Linux and macOS."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

from timing import link_timer, verdict

# A thousand times the paper's medium, with the pair in its middle at the same distance. So few
# molecules come back there that the paper's design does not apply, and the model runs as written.
LARGE = {
    "channel.size": [20, 20, 10],
    "channel.voxels": [60, 60, 30],
    "channel.transmitter": [9.5, 9.8, 5.5],
    "channel.receiver": [10.5, 9.8, 5.5],
    "receiver.design": "none",
}
_PROGRAM = """
import json, sys, chemrx
chemrx.error_rates(chemrx.load_config(overrides=json.loads(sys.argv[1])), int(sys.argv[2]))
"""


def whole_process(settings: Mapping[str, Any], threads: int = 1) -> tuple[float, float]:
    """The wall time and the peak megabytes of `error_rates` in a new process, start-up and all."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", _PROGRAM, json.dumps(settings), str(threads)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"the link failed with {settings}")
    return time.perf_counter() - start, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 1024
    )


def ratio(first: Callable[[], float], second: Callable[[], float], rounds: int = 5) -> float:
    """The median of first/second, with the two taking turns."""
    return statistics.median(first() / second() for _ in range(rounds))


def main() -> None:
    whole_process({"ber.runs": 1})
    _, few_memory = whole_process({"ber.runs": 4_000})
    many, gains = {"ber.runs": 40_000}, []
    for _ in range(3):
        one, memory = whole_process(many)
        gains.append(one / whole_process(many, threads=2)[0])
    gain = statistics.median(gains)
    verdict("Two cores against one, 40,000 runs", f"{gain:.2f}x", "1.7x", gain >= 1.7)
    verdict("Memory of a worker", f"{memory:.0f} MB", "1,000 MB", memory < 1000)
    growth = memory / few_memory
    verdict("  against a tenth of the runs", f"{growth:.2f}x", "no growth", growth < 1.05)

    cost = 10 * ratio(link_timer({}, 2000), link_timer({}, 200))
    verdict("Ten times the runs", f"{cost:.1f}x", "11x", cost <= 11)
    # Both are always on, and have a decision every half second.
    short, long = ({"symbols.duration": t, "ber.until": t} for t in (200, 2000))
    cost = ratio(link_timer(long, 10), link_timer(short, 100))
    verdict("Ten times the duration, 200 s to 2,000 s", f"{cost:.1f}x", "11x", cost <= 11)
    cost = ratio(link_timer({"symbols.duration": 200, "ber.until": 400}, 100), link_timer({}, 1000))
    verdict("Ten times the paper's pulse and run", f"{cost:.1f}x", "11x", cost <= 11)

    prepared, memory = whole_process(LARGE | {"ber.runs": 1})
    verdict("Preparing 60 x 60 x 30 voxels", f"{prepared:.0f} s", "60 s", prepared <= 60)
    verdict("  its memory", f"{memory:.0f} MB", "2,000 MB", memory < 2000)
    cost = ratio(link_timer(LARGE, 500), link_timer({}, 500))
    verdict("  a run there, against the paper's grid", f"{cost:.2f}x", "2x", cost <= 2)


if __name__ == "__main__":
    main()
