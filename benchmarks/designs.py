"""`chemrx design` on the shipped examples: its time, its result, and its SBML in COPASI."""

import runpy
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import chemrx
from chemrx.errors import without_warnings
from chemrx.report.design import rate_text

ROOT = Path(__file__).parents[1]
decisions = runpy.run_path(str(ROOT / "tests/assessment/in_copasi.py"))["decisions"]
FILES = list(map(Path, sys.argv[1:])) or sorted((ROOT / "examples").glob("design*.yaml"))

print("| Example | Kept | Reactions | Molecules | Error rate | Lowest detector | Time | COPASI |")
print("|---|---|---|---|---|---|---|---|")
for file in FILES:
    with tempfile.TemporaryDirectory() as folder, without_warnings():
        start = time.process_time()
        design = chemrx.best_receiver(chemrx.load_config(file))
        design.save(folder)
        seconds, symbols = time.process_time() - start, design.config.symbols.count
        sent = np.random.default_rng(1).permutation(np.arange(16) % symbols).tolist()
        runs = [sent] if design.brief.period else [[symbol] for symbol in sent]
        both = [decisions(design, Path(folder), own, seed) for seed, own in enumerate(runs, 1)]
    theirs, ours = np.concatenate(both, axis=1).argmax(axis=2)
    kept, best = list(design.table.itertuples())[:2]
    row = (file.stem, kept.name, f"{kept.reactions:.0f}", f"{kept.molecules:,.0f}", rate_text(kept))
    rest = (f"`{best.name}`: {rate_text(best)}", f"{seconds:.0f} s", f"{sum(theirs == ours)} of 16")
    print("|", " | ".join((*row, *rest)), "|", flush=True)
