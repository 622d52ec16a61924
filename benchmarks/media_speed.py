"""The media with no grid: against Smoldyn, along a stream, and for short bursts."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from timing import seconds, verdict

SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5, "surface": "absorbing"}
ON_OFF = {"channel": SPHERE, "symbols.molecules": [0, 100], "detection.threshold": 28}
ON_OFF |= {"stream.detectors": "threshold", "stream.periods": 0.4}
# Smoldyn misses a molecule that touches the sphere within a step, as if the radius were smaller
# by 0.58 of the step's spread. At 10 µs that takes 0.7% off the share absorbed.
STEP, MOLECULES = 1e-5, 1000
SMOLDYN = f"""dim 3
boundaries x -60 60
boundaries y -60 60
boundaries z -60 60
species A
rand_seed 1
difc A 79.4
time_start 0
time_stop 1
time_step {STEP}
boxsize 120
start_surface ball
action A both absorb
panel sph 0 0 0 5 8 8
end_surface
mol {MOLECULES} A -10 0 0
output_files left.txt
cmd A molcount left.txt
end_file
"""


def against_smoldyn() -> None:
    import numpy as np

    import chemrx

    program = (
        "import smoldyn, sys, time; run = smoldyn.Simulation.fromFile('ball.txt', 'wqt');"
        "start = time.process_time(); run.runSim();"
        "print(time.process_time() - start, file=sys.stderr)"
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ball.txt").write_text(SMOLDYN)
        command = [sys.executable, "-c", program]
        done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
        theirs, taken = (
            float(done.stderr.split()[-1]),
            MOLECULES - np.loadtxt(Path(folder, "left.txt"))[1],
        )
    config = chemrx.load_config(overrides={"channel": SPHERE, "symbols.molecules": [0, MOLECULES]})
    channel, sent = chemrx.prepare_channel(config.channel, 1), chemrx.emission(config.symbols, 1)
    paths, exact, runs = channel.paths(), float(channel.mean(sent, 1)), range(5000)
    mean = np.mean([paths.draw(sent, seed).values[-1] for seed in runs])
    ours = seconds(lambda: [paths.draw(sent, seed).values[-1] for seed in runs]) / len(runs)
    assert abs(mean - exact) < 1 and abs(taken - exact) < 4 * 15, (mean, taken, exact)
    print(f"Smoldyn {theirs:.1f} s, chemrx {1e3 * ours:.3f} ms for every arrival time in order")
    verdict("Lead over Smoldyn", f"{theirs / ours:,.0f} times", "10,000", theirs / ours >= 1e4)


def stream(length: int) -> None:
    """Print a symbol's cost here and in plain NumPy, and the peak memory in MB."""
    import numpy as np

    import chemrx
    from chemrx.channel.timing import symbol_blocks
    from chemrx.design.link import DesignedLink
    from chemrx.link.prepared import NO_CIRCUIT
    from chemrx.link.stream.message import Packet
    from chemrx.link.stream.simulation import decisions

    link = DesignedLink(chemrx.load_config(overrides=ON_OFF | {"stream.length": length}), 0.4)

    def ours(length: int) -> float:
        packet = Packet(symbol_blocks(link.emissions, length, 1), 1, 1, 1)
        made = decisions(link, NO_CIRCUIT, [packet])
        return seconds(lambda: sum((sent != decided).sum() for _, sent, decided in made))

    def plain(generator: np.random.Generator) -> None:
        for first in range(0, min(length, 10**6), 10**4):
            counts = generator.binomial(100 * generator.integers(2, size=10**4), 0.5)
            starts = np.repeat(0.4 * np.arange(first, first + 10**4), counts)
            _ = starts + 25 / (2 * 79.4 * generator.standard_normal(starts.size) ** 2)

    ours(100)
    spent = median(ours(length) for _ in range(5 if length < 10**6 else 1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    theirs = median(seconds(lambda: plain(np.random.default_rng(1))) for _ in range(3))
    print(spent / length, theirs / min(length, 10**6), peak)


def along_a_stream() -> None:
    rows = []
    for length in (10**4, 10**5, 10**6, 10**7):
        command = [sys.executable, __file__, str(length)]
        rows.append([*map(float, subprocess.check_output(command, text=True).split())])
        ours, theirs, peak = rows[-1]
        print(f"{length:>10,}: {1e6 * ours:.2f} µs each, NumPy {1e6 * theirs:.2f}, {peak:.0f} MB")
    cost, memory = rows[-1][0] / rows[0][0], rows[-1][2] / rows[0][2]
    verdict("A symbol's cost at 1e7 over that at 1e4", f"{cost:.2f}", "flat", cost < 1.3)
    verdict("Peak memory, likewise", f"{memory:.2f}", "flat", memory < 1.3)
    ratio = rows[-1][0] / rows[-1][1]
    verdict("Cost over drawing the arrival times in NumPy", f"{ratio:.2f}", "2", ratio <= 2)


def short_bursts() -> None:
    import chemrx

    paths = chemrx.prepare_channel(chemrx.Config().channel, 40).paths()

    def timed(length: float) -> float:
        sent = chemrx.Steps.from_durations([(length, 1000 / length)])
        return seconds(lambda: [paths.draw(sent, seed) for seed in range(3000)])

    times = [timed(length) for length in (1e-3, 1e-3, 1e-9)]
    ratio = times[2] / times[1]
    verdict("1,000 molecules in 1 ns over the same in 1 ms", f"{ratio:.2f}", "1.5", ratio < 1.5)


if __name__ == "__main__":
    if sys.argv[1:]:
        stream(int(sys.argv[1]))
    else:
        against_smoldyn()
        along_a_stream()
        short_bursts()
