"""Rare errors of random circuits against their master equations: `FIRST_SEED COUNT PRECISION`."""

import logging
import math
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from timing import verdict

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from random_circuits import random_circuit

import chemrx


def main(first: int, count: int, precision: float) -> bool:
    held = far = bounds = false_bounds = 0
    seconds, ratios = [], []
    for seed in range(first, first + count):
        kind, circuit, exact = random_circuit(seed)
        with tempfile.TemporaryDirectory() as folder:
            config = circuit.config(Path(folder))
            config = config.updated({"seed": seed, "rare.precision": precision})
            start = time.process_time()
            (row,) = chemrx.rare_error_rates(config).rows.to_dict("records")
            seconds.append(time.process_time() - start)
        rate, low, high = (row[key] / exact for key in ("ber", "ber_low", "ber_high"))
        if math.isnan(rate):
            bounds, false_bounds = bounds + 1, false_bounds + (high < 1)
        else:
            held, far = held + (low <= 1 <= high), far + (low > 2 or high < 0.5)
            ratios.append(rate)
        print(
            f"{seed} {kind:<14}{exact:9.2e} × {rate:.2f} [{low:.2f}, {high:.3g}] "
            f"{row['runs']:>8,} runs {seconds[-1]:5.1f} s  {row['method']}  {row['note']}",
            flush=True,
        )
    checks = (
        ("Intervals that hold the exact rate", held, "85%", held >= 0.85 * count),
        ("Intervals over a factor of two from it", far, "0", not far),
        ("Only a bound", bounds, "10%", bounds <= 0.1 * count),
        ("Bounds below the exact rate", false_bounds, "0", not false_bounds),
    )
    for label, number, target, met in checks:
        verdict(label, f"{number} of {count}", target, met)
    print(f"Estimate over exact: from {min(ratios):.2f} to {max(ratios):.2f}", end=", ")
    print(f"and {sum(ratios) / len(ratios):.3f} on average")
    print(f"Processor time: {median(seconds):.1f} s as a median, and {max(seconds):.0f} s at most")
    return all(check[-1] for check in checks)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    sys.exit(not main(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])))
