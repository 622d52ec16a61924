"""Tuning from a poor start, against the best of a dense grid, on a circuit with a closed form."""

import runpy
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import chemrx
from chemrx.errors import without_warnings

amplifier = runpy.run_path(str(Path(__file__).parents[1] / "tests/design/amplifier.py"))
LINKS = (((20, 100), 300), ((40, 240), 600), ((50, 380), 1000))
MAKES, DECAYS = (amplifier["BOUNDS"][name] for name in ("k_make", "k_decay"))
GRID = np.geomspace(MAKES[0], MAKES[1], 120), np.geomspace(DECAYS[0], DECAYS[1], 15)
SEEDS = range(1, 1 + int(sys.argv[1]) if sys.argv[1:] else 3)

print("| Molecules | Budget | Best of the grid | Tuned, over the grid's | Processor time |")
print("|---|---|---|---|---|")
for molecules, budget in LINKS:
    best = amplifier["best_on_grid"](molecules, budget, *GRID)
    ratios, start = [], time.process_time()
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder, without_warnings():
            config = amplifier["config"](Path(folder), molecules, budget).updated({"seed": seed})
            values = chemrx.design_receiver(config).network.initial
        (rate,), made = amplifier["exact"](molecules, *map(values.get, amplifier["BOUNDS"]))
        ratios.append(f"{rate / best:.2f}" + " (over budget)" * bool(made > budget))
    seconds = (time.process_time() - start) / len(SEEDS)
    row = (list(molecules), budget, f"{best:.2g}", ", ".join(ratios), f"{seconds:.0f} s")
    print("|", " | ".join(map(str, row)), "|", flush=True)
