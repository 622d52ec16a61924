import json
import math

import pandas as pd
import pytest

from chemrx.cli import main


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_ber_writes_the_table_figure_and_provenance(tmp_path):
    (tmp_path / "c.yaml").write_text("seed: 7\nber: {runs: 20, until: 2}")
    assert main(["ber", "--config", "c.yaml", "--out", "out", "--threads", "1"]) == 0
    lines = (tmp_path / "out/ber.csv").read_text().splitlines()
    assert lines[0] == "detector,receptors,time,runs,errors,ber,ber_low,ber_high"
    assert len(lines) == 1 + 3 * 2 * 5
    assert (tmp_path / "out/ber.png").read_bytes().startswith(b"\x89PNG")
    record = json.loads((tmp_path / "out/provenance.json").read_text())
    assert record["seed"] == 7 and record["config"]["symbols"]["rates"] == [150, 600]
    assert len(set(record["model_sha256"].values())) == 2


@pytest.mark.parametrize(
    "text, message",
    [
        ("chanel: {diffusion: 2}", "Did you mean 'channel'"),
        ("channel: {receiver: [3, 1, 0.5]}", "outside the box"),
        ("channel: {voxels: [6, 6, 6]}", "must be cubes"),
        ("symbols: {rates: [-1, 600]}", "symbols.rates.0"),
        ("symbols: {rates: [600, 600]}", "equal rates"),
    ],
)
def test_bad_config_stops_before_any_work(tmp_path, capsys, text, message):
    (tmp_path / "c.yaml").write_text(text)
    assert main(["ber", "--config", "c.yaml", "--out", "out"]) == 2
    error = capsys.readouterr().err
    assert message in error and "c.yaml:1" in error
    assert not (tmp_path / "out").exists()


def test_channel_writes_the_exact_mean_and_keeps_a_users_file(tmp_path, capsys):
    for _ in range(2):
        assert main(["channel", "--out", "mean.csv"]) == 0
    table = pd.read_csv("mean.csv").set_index(["symbol", "time"])
    assert table.loc[(1, 20), "mean"] == pytest.approx(21.971, rel=1e-4)
    (tmp_path / "mean.csv").write_text("my notes")
    assert main(["channel", "--out", "mean.csv"]) == 2
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "mean.csv").read_text() == "my notes"


def test_simulate(tmp_path):
    (tmp_path / "m.ant").write_text("substanceOnly species A = 50; A => ; A")
    common = ["simulate", "m.ant", "--until", "1", "--points", "3"]
    assert main([*common, "--out", "ode.csv"]) == 0
    assert pd.read_csv("ode.csv").iloc[-1].to_dict() == pytest.approx(
        {"run": 0, "time": 1, "A": 50 / math.e}
    )
    for threads in "12":
        stochastic = ["--method", "ssa", "--runs", "450", "--threads", threads]
        assert main([*common, *stochastic, "--out", f"{threads}.csv"]) == 0
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "2.csv").read_bytes()
    assert pd.read_csv("1.csv")["run"].tolist() == sorted(list(range(450)) * 3)


def test_a_failed_simulation_leaves_no_table(tmp_path, capsys):
    (tmp_path / "m.ant").write_text("substanceOnly species A = 1\nJ: => 2 A; 4 - A")
    assert main(["simulate", "m.ant", "--method", "ssa", "--until", "99", "--out", "o.csv"]) == 2
    assert "m.ant:2" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["m.ant"]
