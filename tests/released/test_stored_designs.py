"""The designs, rare errors and streams that commit e285af3 stored open and run."""

import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest
from released.surface import leaves
from released.test_stored import assert_alike
from scipy.stats import fisher_exact

import chemrx
from chemrx.cli import main

FOLDER = Path(__file__).parent / "e285af3"


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    with tarfile.open(FOLDER / "study.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)


def agree(errors, runs, other_errors, other_runs):
    """Two counts of one rate fail this 1 time in 100,000."""
    table = [[errors, runs - errors], [other_errors, other_runs - other_errors]]
    return fisher_exact(table).pvalue > 1e-5


def rerun(command):
    """The stored table, and the one that the command writes in its place."""
    old = pd.read_csv(f"{command}/{command}.csv")
    assert main([command, "--config", f"{command}.yaml", "--out", command, "--threads", "1"]) == 0
    new = pd.read_csv(f"{command}/{command}.csv")
    assert list(new)[: old.shape[1]] == list(old)
    return old, new


@pytest.mark.parametrize("name", ["design", "rare", "stream"])
def test_a_config_passes_and_its_record_loads_with_every_value(name):
    assert [f for f in chemrx.check_file(f"{name}.yaml") if f.severity == "error"] == []
    stored = json.loads(Path(name, "provenance.json").read_text("utf-8"))["config"]
    now = dict(leaves(chemrx.load_config(overrides=stored).resolved()))
    kept = {key: value for key, value in leaves(stored) if key != "receiver.model"}
    assert kept.items() <= now.items()


@pytest.mark.parametrize("file", ["receiver.ant", "receiver.xml"])
def test_a_designed_receiver_errs_as_stored(file):
    stored = pd.read_csv("design/design.csv").iloc[0]
    values = {"receiver": {"model": f"design/{file}", "design": "none"}}
    values["ber"] = {"detectors": "molecular", "runs": 2000, "until": 1, "step": 1}
    now = chemrx.error_rates(chemrx.load_config("design.yaml", values)).table.iloc[-1]
    assert agree(stored["errors"], stored["runs"], now["errors"], now["runs"])


def test_a_timed_circuit_in_modules_errs_as_stored():
    values = {"receiver": {"model": "timed/receiver.ant", "design": "none"}}
    table = chemrx.stream_rates(chemrx.load_config("stream.yaml", values)).table
    columns = ["detector", "receptors", "period", "symbols", "errors"]
    assert_alike(pd.read_csv("stream/stream.csv")[columns], table[columns], "symbols")


def test_a_design_is_made_again_in_its_folder():
    old, new = (table.iloc[0] for table in rerun("design"))
    assert (new["role"], new["name"]) == (old["role"], old["name"])
    assert agree(old["errors"], old["runs"], new["errors"], new["runs"])


def test_a_rare_rate_is_found_again_in_its_folder():
    """Each 95% interval spans under 30% either way, so a factor of 2 is over 4 standard errors."""
    old, new = rerun("rare")
    assert 0.5 < new["ber"].item() / old["ber"].item() < 2


def test_a_stream_is_sent_again_in_its_folder():
    old, new = (table[["detector", "period", "symbols", "errors"]] for table in rerun("stream"))
    assert_alike(old, new, "symbols")


def test_a_program_that_uses_the_new_functions_runs():
    names = {}
    exec((FOLDER / "programs.txt").read_text("utf-8"), names)
    assert names["design"].table["role"][0] == "chosen" and Path("saved/receiver.xml").exists()
    assert names["rare"].table["ber"].item() < 1e-4
    assert names["stream"].table["symbols"].eq(600).all()
