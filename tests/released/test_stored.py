"""What users stored with a released chemrx opens whole, or is redone with nothing lost."""

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released.surface import leaves
from scipy.stats import fisher_exact

import chemrx
from chemrx.cli import main


@pytest.fixture
def study(tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).parent / "format_1/study.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(*folders):
    return {p: p.read_bytes() for folder in folders for p in folder.rglob("*") if p.is_file()}


def assert_alike(old, new, runs="runs"):
    """The same rows and columns, and counts that differ only by chance.

    Of some thirty rows, a correct program fails one in under 1 of 3,000 draws.
    """
    assert list(new)[: old.shape[1]] == list(old)
    labels = list(old)[: list(old).index(runs) + 1]
    pd.testing.assert_frame_equal(new[labels], old[labels], check_dtype=False)
    for total, before, now in zip(old[runs], old["errors"], new["errors"], strict=True):
        assert fisher_exact([[before, total - before], [now, total - now]]).pvalue > 1e-5


def test_configs_and_models_open(study):
    for file in study.rglob("*.yaml"):
        assert chemrx.load_config(file).format == 1
    for file in (*study.glob("models/*.ant"), *study.glob("results/ber/models/*.xml")):
        assert chemrx.load_model(file).network.values
    for name in ("config.yaml", "examples/elementary.yaml", "examples/text_stream.yaml"):
        assert [f for f in chemrx.check_file(name) if f.severity == "error"] == []


@pytest.mark.parametrize("name", ["results/ber", "out", "sent"])
def test_a_records_config_loads_with_every_value(study, name):
    stored = json.loads((study / name / "provenance.json").read_text("utf-8"))["config"]
    now = dict(leaves(chemrx.load_config(overrides=stored).resolved()))
    assert dict(leaves(stored)).items() <= now.items()


def test_a_saved_channel_gives_its_stored_mean_and_todays_paths(study):
    config, stored = chemrx.load_config("small.yaml"), pd.read_csv("results/ber/mean.csv")
    channel = chemrx.Channel.load(study / "results/ber/channel.npz")
    pd.testing.assert_frame_equal(chemrx.channel_means(config, channel), stored, check_dtype=False)
    sent, fresh = chemrx.emission(config.symbols, 1), chemrx.prepare_channel(config.channel, 4)
    paths = [each.paths().draw(sent, seed=1).times for each in (channel, fresh)]
    np.testing.assert_allclose(*paths, rtol=1e-6)


@pytest.mark.parametrize("model", ["circuit/receiver.ant", "results/ber/models/receiver_10.xml"])
def test_a_saved_receiver_gives_its_stored_error_rates(study, model):
    config = chemrx.load_config("small.yaml", {"receiver": {"model": model, "design": "none"}})
    assert_alike(pd.read_csv("out/ber.csv"), chemrx.error_rates(config).table)


@pytest.mark.parametrize("command, out, runs", [("ber", "out", "runs"), ("stream", "sent", "bits")])
def test_a_command_replaces_its_own_results_and_nothing_else(study, command, out, runs):
    table, arguments = study / out / f"{command}.csv", [command, "--config", "small.yaml"]
    old = pd.read_csv(table)
    shutil.copytree(out, "edited")
    (study / "edited" / table.name).write_text("mine")
    (study / out / "notes.txt").write_text("mine")
    assert main([*arguments, "--out", "edited"]) == 2
    assert main([*arguments, "--out", out, "--threads", "1"]) == 0
    assert (study / "edited" / table.name).read_text() == "mine"
    assert (study / out / "notes.txt").read_text() == "mine"
    noisy = ["symbol_errors", "ser", "ser_low", "ser_high"]
    assert_alike(*(t.drop(columns=noisy, errors="ignore") for t in (old, pd.read_csv(table))), runs)


def test_the_workflow_redoes_a_results_folder(study):
    (study / "results/ber/notes.txt").write_text("mine")
    tables = ("results/ber/ber.csv", "results/sweep/sweep.csv")
    old, own = list(map(pd.read_csv, tables)), contents(study / "models", study / "examples")
    arguments = ["run", "--cores", "2", "--configfile", "small.yaml", "--", "ber", "sweep"]
    done = subprocess.run([sys.executable, "-m", "chemrx", *arguments], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    for name, before in zip(tables, old, strict=True):
        assert_alike(before, pd.read_csv(name))
    assert (study / "results/ber/ber.png").exists()
    assert (study / "results/ber/notes.txt").read_text() == "mine"
    assert contents(study / "models", study / "examples") == own
