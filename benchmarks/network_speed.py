"""The compiled engine on mass-action networks: against rebop, and as the network grows.

Needs the `peers` extra. The contestants take turns, so that a busy machine slows all alike.
With the argument `ensemble`, it times only the runs in vector lanes.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from networks import Network, chain, ring, vilar
from timing import seconds, verdict

from chemrx import make_engine, simulate
from chemrx.sbml import parse_model
from chemrx.support.processor import processor

ROUNDS, ENSEMBLE, ENSEMBLE_ROUNDS = 11, 96, 3
# By the number of vector lanes: the instructions that they use, and the lead to be reached.
LANES = {8: ("AVX-512", 10), 4: ("AVX2", 6), 1: ("no vector lanes", 3)}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
# A run with a seed gives each species' count at each sample.
Run = Callable[[int], np.ndarray]


def ours(network: Network, until: float, steps: int) -> Run:
    engine = make_engine(parse_model(network.antimony()), observe=list(network.counts))
    times = np.linspace(0, until, steps + 1)
    engine.run(times)
    return lambda seed: engine.run(times, seed=seed).amounts


def theirs(network: Network, until: float, steps: int, sparse: bool) -> Callable[[int], object]:
    model = network.rebop()
    return lambda seed: model.run(network.counts, until, steps, rng=seed, sparse=sparse)


def in_turns(
    runs: Mapping[str, Callable[[int], object]], rounds: int = ROUNDS
) -> tuple[dict[str, float], dict]:
    """The median time of each, and its results."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    results: dict[str, list] = {name: [] for name in runs}
    for seed in range(rounds):
        for name, run in runs.items():
            start = time.process_time()
            results[name].append(run(seed))
            times[name].append(time.process_time() - start)
    return {name: statistics.median(own) for name, own in times.items()}, results


def better_setting(network: Network, trial: float) -> bool:
    """Whether rebop is quicker when sparse. The worse can take minutes, so a short run decides."""
    short = {sparse: theirs(network, trial, 1, sparse) for sparse in (False, True)}
    short[True](0)
    return min(short, key=lambda setting: seconds(lambda: short[setting](0)))


def against_rebop(label: str, network: Network, until: int, trial: float, target: int) -> None:
    peer = theirs(network, until, until, better_setting(network, trial))
    medians, results = in_turns({"rebop": peer, "chemrx": ours(network, until, until)})
    compare(label, network, medians, results, target)


def ensemble(network: Network, until: int) -> None:
    """Many runs through `simulate`, table and all. A first call compiles."""
    peer = theirs(network, until, until, better_setting(network, until))
    model, (kind, target) = parse_model(network.antimony()), LANES[processor().lanes]

    def own(seed: int) -> np.ndarray:
        table = simulate(model, until, until + 1, method="ssa", runs=ENSEMBLE, seed=seed)
        return table[list(network.counts)].to_numpy().reshape(ENSEMBLE, until + 1, -1)

    def other(seed: int) -> list:
        return [peer(ENSEMBLE * seed + run) for run in range(ENSEMBLE)]

    own(0)
    medians, results = in_turns({"rebop": other, "chemrx": own}, ENSEMBLE_ROUNDS)
    runs = {name: [run for part in parts for run in part] for name, parts in results.items()}
    compare(f"{ENSEMBLE} runs of Vilar's oscillator, {kind}", network, medians, runs, target)


def compare(
    label: str, network: Network, medians: dict[str, float], runs: dict, target: int
) -> None:
    """Print both times, if both have solved the same problem: by each species' mean over time."""
    own = np.mean(runs["chemrx"], axis=1)
    other = np.array([[run[name].mean() for name in network.counts] for run in runs["rebop"]])
    errors = np.sqrt(own.var(axis=0, ddof=1) / len(own) + other.var(axis=0, ddof=1) / len(other))
    if (np.abs(own.mean(axis=0) - other.mean(axis=0)) > 6 * errors).any():
        raise SystemExit(f"{label}: chemrx and rebop disagree.")
    for name, median in medians.items():
        print(f"{f'{label}: {name}':<58}{median * 1e3:>9.1f} ms")
    lead = medians["rebop"] / medians["chemrx"]
    verdict("  lead over rebop's better setting", f"{lead:.1f}x", f"{target}x", lead >= target)


def cost_of_an_event(events: int = 1_000_000) -> None:
    """A ring of n reactions fires 10 n times in a unit of time."""
    sizes = (50, 5000)
    medians, _ = in_turns({str(n): ours(ring(n), events / (10 * n), 1) for n in sizes})
    for size in sizes:
        label = f"An event in a ring of {size:,} reactions"
        print(f"{label:<58}{medians[str(size)] / events * 1e9:>9.1f} ns")
    ratio = medians["5000"] / medians["50"]
    verdict("  5,000 over 50", f"{ratio:.2f}x", "at most 3x", ratio <= 3)


def first_run() -> None:
    """The whole command, in a new process, with nothing compiled before."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "chain.ant").write_text(chain(5000).antimony())
        command = "simulate chain.ant --method ssa --until 100 --threads 1 --out chain.csv"
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(
            [sys.executable, "-m", "chemrx", *command.split()],
            cwd=folder,
            env=os.environ | {"CHEMRX_CACHE": str(Path(folder, "cache"))},
            capture_output=True,
            check=True,
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    spent = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    verdict("First run of a chain of 5,000 reactions", f"{spent:.1f} s", "15.4 s", spent <= 15.4)


def main() -> None:
    ensemble(vilar(), 200)
    if processor().lanes == 8:
        subprocess.run([sys.executable, __file__, "ensemble"], env=os.environ | AVX2, check=True)
    if sys.argv[1:] == ["ensemble"]:
        return
    against_rebop("Vilar's oscillator to time 200", vilar(), 200, 200, 3)
    against_rebop("A ring of 500 reactions to time 100", ring(500), 100, 1, 30)
    cost_of_an_event()
    first_run()


if __name__ == "__main__":
    main()
