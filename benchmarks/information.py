"""A gene with a Poisson read-out, against the closed forms of its errors, bits and capacity.

python benchmarks/information.py
"""

import tempfile
from pathlib import Path

import numpy as np
from scipy import optimize, stats
from scipy.special import entr, softmax
from timing import verdict

import chemrx
from chemrx.errors import without_warnings
from chemrx.signals import Array

# In a second it makes a Poisson number of P, whose mean is the level.
GENE = "substanceOnly species $S = 0, P = 0; => P; S"
LEVELS = ([3, 9], [0, 4, 8, 25], [1, 4, 9, 16, 25, 36, 49, 64], [20, 20])


def bits(laws: Array, logits: Array) -> float:
    priors = softmax(logits)
    return float(entr(priors @ laws).sum() - priors @ entr(laws).sum(axis=1)) / np.log(2)


def compare(file: Path, levels: list[int]) -> None:
    values: dict[str, object] = {
        "channel.medium": "bath",
        "symbols": {"concentrations": levels, "duration": 1},
    }
    values |= {"receiver": {"model": str(file), "readout": "P"}, "ber.step": 1}
    rates = chemrx.error_rates(chemrx.load_config(None, values))
    laws, even = stats.poisson.pmf(np.arange(200), np.c_[levels]), np.zeros(len(levels))
    row, found = rates.table.iloc[-1], rates.information.iloc[-1]
    least = 1 - laws.max(axis=0).sum() / len(levels)
    interval = f"[{row.ber_low:.4f}, {row.ber_high:.4f}]"
    print(f"Means {levels}: errors {row.ber:.4f} {interval}, least {least:.4f}")
    print(f"  bits {found.bits:.4f} [{found.bits_low:.4f}, {found.bits_high:.4f}]")
    exact = bits(laws, even), -optimize.minimize(lambda x: -bits(laws, x), even).fun
    for name, value in zip(("bits", "capacity"), exact, strict=True):
        off = found[name] - value
        verdict(f"  {name}, exactly {value:.4f}", f"{off:+.4f}", "within 0.02", abs(off) <= 0.02)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, without_warnings():
        (model := Path(folder, "gene.ant")).write_text(GENE)
        for each in LEVELS:
            compare(model, each)
