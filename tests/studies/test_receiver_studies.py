import json
import subprocess
import sys

import pandas as pd
import pytest

from chemrx.support.resources import bundle

CONFIG = """
receiver: {tuning_runs: 100}
receivers:
  tuned: {decision_times: 5, runs: 500}
  symbols: {rates: [150, 600, 1800], runs: 10}
  stream: {periods: 5, length: 40}
  elementary: {speeds: [1, 5], copies: 2, runs: 20}
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("receivers")
    (folder / "config.yaml").write_text(CONFIG)
    command = ["snakemake", "-s", bundle() / "Snakefile", "-d", folder, "--cores", "1", "receivers"]
    done = subprocess.run([sys.executable, "-m", *command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder / "results" / "receivers"


def test_the_target_makes_every_figure_and_says_what_it_simulated(results):
    for stem in ("tuned", "symbols", "streams", "elementary"):
        assert all(
            (results / f"{stem}.{suffix}").stat().st_size for suffix in ("png", "pdf", "csv")
        )
        assert (bundle() / "workflow" / "report" / f"{stem}.txt").is_file()
    digests = json.loads((results / "provenance.json").read_text())["model_sha256"]
    assert len(set(digests.values())) == len(digests) - 1 == 8

    gates = pd.read_csv(results / "elementary.csv")
    assert gates["filter"].tolist() == ["hill", "elementary", "elementary"]
    assert gates["gate_speed"].tolist()[1:] == [1, 5]
    assert pd.read_csv(results / "elementary_response.csv")["gap_share"].abs().max() < 0.05
    confusion = pd.read_csv(results / "symbols_confusion.csv")
    assert set(confusion.groupby(["design", "detector", "sent"])["runs"].sum()) == {10}

    # The rates are 0.48 and about 0.035, each over 8 standard errors from its bound.
    rates = pd.read_csv(results / "tuned.csv").query("detector == 'molecular' and time == 5")
    paper, tuned = rates.set_index("design").loc[["paper", "tuned"], "ber"]
    assert paper > 0.35
    assert tuned < 0.1
    paper, tuned = pd.read_csv(results / "tuned_designs.csv")["molecules_made"]
    assert 0.8 * paper < tuned < 1.03 * paper
