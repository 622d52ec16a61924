"""The time courses of the SBML semantic test suite, by `simulate`, within its own tolerances.

A case is right, or refused for one of two features by name. `make suite` runs them all.
"""

import os
import re
import tarfile

import numpy as np
import pandas as pd
import pytest

from chemrx import ChemrxError, load_model, simulate

BATCHES = 10
LACKING = {'fast="true"': "fast reaction", "symbols/delay": "function delay"}
# Tests of chance, with 100,000 events or so each.
LONG = () if os.environ.get("CHEMRX_WHOLE_SUITE") else ("00966", "01626")


@pytest.fixture(scope="module")
def cases(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("semantic")
    with tarfile.open(shared("sbml-semantic.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return sorted(folder.glob("*/*-sbml-l?v?.xml"))


def verdict(path):
    """`right`, `refused`, or what is wrong."""
    stem = path.parent / path.parent.name
    text = stem.with_name(f"{stem.name}-settings.txt").read_text()
    settings = {key: value.strip() for key, value in re.findall(r"(\w+):(.*)", text)}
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
