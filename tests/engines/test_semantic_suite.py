"""The time courses of the SBML semantic test suite, by `simulate`, within its own tolerances.

A case is right, or refused for one of two features by name. Those with reactions and a rate rule
are also run stochastically, at two sizes. `make suite` runs them all.
"""

import os
import re
import tarfile
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from chemrx import ChemrxError, load_model, simulate

BATCHES = 10
LACKING = {'fast="true"': "fast reaction", "symbols/delay": "function delay"}
WHOLE = bool(os.environ.get("CHEMRX_WHOLE_SUITE"))
# What a stochastic run may refuse: half a molecule, or a rate that is no chance per unit time.
NOT_STOCHASTIC = (
    "algebraic rule|fast reaction|function delay|whole number|is no difference|drove .* negative"
    "|can drive .* negative|rate of reaction .* is -|which is negative"
)
# Tests of chance, with 100,000 events or so each.
LONG = () if WHOLE else ("00966", "01626")


@pytest.fixture(scope="module")
def cases(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("semantic")
    with tarfile.open(shared("sbml-semantic.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return sorted(folder.glob("*/*-sbml-l?v?.xml"))


def settings_of(path):
    text = path.with_name(f"{path.parent.name}-settings.txt").read_text()
    return {key: value.strip() for key, value in re.findall(r"(\w+):(.*)", text)}


def verdict(path):
    """`right`, `refused`, or what is wrong."""
    stem, settings = path.parent / path.parent.name, settings_of(path)
    names, concentrations = (
        re.findall(r"\w+", settings[k]) for k in ("variables", "concentration")
    )
    try:
        model = load_model(path)
        select = [
            f"[{n}]" if n in concentrations and n in model.network.amounts else n for n in names
        ]
        points = int(settings["steps"]) + 1
        table = simulate(model, float(settings["duration"]), points, select=select)
    except ChemrxError as error:
        sbml = path.read_text()
        named = any(mark in sbml and name in str(error) for mark, name in LACKING.items())
        return "refused" if named else str(error)
    expected = pd.read_csv(f"{stem}-results.csv", skipinitialspace=True).to_numpy(float)
    relative, absolute = float(settings["relative"]), float(settings["absolute"])
    close = np.isclose(table.to_numpy()[:, 1:], expected, relative, absolute, equal_nan=True)
    return "right" if close.all() else f"{(~close).sum()} values are off"


@pytest.mark.parametrize("batch", range(BATCHES))
def test_cases(batch, cases):
    chosen = [path for path in cases[batch::BATCHES] if path.parent.name not in LONG]
    verdicts = {path.parent.name: verdict(path) for path in chosen}
    assert {case: v for case, v in verdicts.items() if v not in ("right", "refused")} == {}
    assert "right" in verdicts.values()


def test_few_cases_may_be_refused(cases):
    lacking = [path for path in cases if any(mark in path.read_text() for mark in LACKING)]
    assert len(cases) == 892
    assert len(cases) - len(lacking) >= 846


def stochastic_verdict(path, runs=16, points=11):
    """`right` if a hundred times the molecules bring the runs, and their mean, to the ODE.

    The mean's distance is held to four standard errors, both averaged over time, which a right
    engine passes but about once in 1,000. On top come two molecules and 0.05% for the finite size.
    """
    model, until = load_model(path), float(settings_of(path)["duration"])
    network = model.network
    names, rates = list(network.amounts | network.drifts), [r.name for r in network.reactions]
    try:
        exact = simulate(model, until, points, select=names + rates)
        extent = max(until * exact[rates].abs().mean().sum(), exact[names].abs().min().min())
        molecules = 10 ** np.ceil(np.log10(2e4 / (extent or 1)))
        small, large = (
            simulate(model, until, points, method="ssa", runs=runs, molecules=n, select=names)[
                names
            ]
            .to_numpy()
            .reshape(runs, points, -1)
            - exact[names].to_numpy()
            for n in (molecules / 100, molecules)
        )
    except ChemrxError as error:
        named = re.search(NOT_STOCHASTIC, str(error))
        return "refused" if named else str(error)
    slack = 5e-4 * exact[names].abs().max().to_numpy() + 2 / molecules
    error = large.std(axis=0, ddof=1).mean(axis=0) / np.sqrt(runs)
    if (off := abs(large.mean(axis=0)).mean(axis=0) > 4 * error + slack).any():
        return f"the mean of {np.array(names)[off]} is off"
    closer = abs(large).mean(axis=(0, 1)) <= abs(small).mean(axis=(0, 1)) / 3 + slack
    return "right" if closer.all() else f"{np.array(names)[~closer]} come no closer"


def test_stochastic_means_with_rate_rules_approach_the_ode(cases):
    marks = ("<rateRule", "<reaction ")
    hybrid = [path for path in cases if all(mark in path.read_text() for mark in marks)]
    chosen = hybrid if WHOLE else np.random.default_rng(1).choice(hybrid, 8, replace=False)
    verdicts = {path.parent.name: stochastic_verdict(path) for path in chosen}
    print(Counter(verdicts.values()))
    assert {case: v for case, v in verdicts.items() if v not in ("right", "refused")} == {}
    assert Counter(verdicts.values())["right"] >= len(chosen) / 2
