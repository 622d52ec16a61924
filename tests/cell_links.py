"""Small cells whose read-outs have known laws, and their closed forms."""

import numpy as np
from scipy import optimize, stats
from scipy.special import entr

import chemrx

PER_NM = 0.602214076
MOLAR = "unit substance = 1e-9 mole; unit time_unit = 60 second; compartment cell = 1e-15\n"
# In 10 minutes the gene makes a Poisson number of P, with a mean of 1 nM for each nM of L.
GENE = MOLAR + "species $L in cell = 0, P in cell = 0; make: => P; cell * k * L; k = 0.1\n"


def cell_config(folder, text=GENE, levels=("5 nM", "15 nM"), **values):
    """A bath for 10 minutes, with `P` as the read-out. In a key, `__` stands for a dot."""
    (folder / "cell.ant").write_text(text)
    base = {
        "channel": {"medium": "bath"},
        "symbols": {"concentrations": list(levels), "duration": "10 min"},
        "receiver": {"model": folder / "cell.ant", "names": {"S": "L"}, "readout": "P"},
        "ber": {"runs": 300, "step": "5 min"},
        "detection": {"training_runs": 300},
    }
    return chemrx.load_config(None, base | {k.replace("__", "."): v for k, v in values.items()})


def poisson_laws(means):
    """The chances by symbol and count."""
    return stats.poisson.pmf(np.arange(int(3 * max(means)) + 60), np.array(means)[:, None])


def exact_bits(laws, priors=None):
    priors = np.full(len(laws), 1 / len(laws)) if priors is None else np.asarray(priors)
    return (entr(priors @ laws).sum() - priors @ entr(laws).sum(axis=1)) / np.log(2)


def exact_capacity(laws):
    """By a general optimiser, and not by Blahut and Arimoto's iteration."""
    found = optimize.minimize(
        lambda priors: -exact_bits(laws, np.abs(priors)),
        np.full(len(laws), 1 / len(laws)),
        bounds=[(0, 1)] * len(laws),
        constraints={"type": "eq", "fun": lambda priors: priors.sum() - 1},
    )
    return -found.fun


def error_at(laws, cuts, priors=None):
    """The error rate of symbols in rising order, with these thresholds in molecules."""
    decided = np.searchsorted(cuts, np.arange(laws.shape[1]))
    return np.average([law[decided != k].sum() for k, law in enumerate(laws)], weights=priors)
