"""What the link's benchmarks share. Times are processor times, on one core."""

import itertools
import os
import time
from collections.abc import Callable, Mapping
from typing import Any

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"


def seconds(work: Callable[[], object]) -> float:
    """The processor time of one call."""
    start = time.process_time()
    work()
    return time.process_time() - start


def link_timer(settings: Mapping[str, Any], runs: int) -> Callable[[], float]:
    """A function that times fresh runs of a link, and gives the seconds for one, over all symbols.

    A run is the channel, the receiver and the three detectors. Set-up and compiling are left out.
    """
    from chemrx import load_config
    from chemrx.design.link import DesignedLink
    from chemrx.link.checks import checked
    from chemrx.link.counted.experiment import Experiment, Simulator

    config = load_config(overrides={"receiver.receptors": 10, **settings})
    link, firsts = Simulator(Experiment.of(checked(DesignedLink(config)))), itertools.count(0, runs)
    link.tally(range(2))

    def timed() -> float:
        first = next(firsts)
        return seconds(lambda: link.tally(range(first, first + runs))) / runs / config.symbols.count

    return timed


def verdict(label: str, figure: str, target: str, met: bool) -> None:
    """Print one line of results."""
    print(f"{label:<58}{figure:>12}   target {target}: {'met' if met else 'MISSED'}", flush=True)
