"""The target through Snakemake, for a link that is not the paper's."""

import subprocess
import sys

import pandas as pd

from chemrx.plots.paper import FIGURES
from chemrx.support.resources import bundle

CONFIG = """
symbols: {rates: [200, 900], duration: 2}
receiver: {receptors: 5}
ber: {runs: 5, check_runs: 0, until: 3, shards: 1, detectors: [molecular, optimal], particles: 30}
paper:
  runs: 3
  colocated: {amplitudes: [8, 30], duration: 4, until: 5}
  renewal_runs: 5
  optimal_runs: 3
  sensitivity_runs: 3
  hill_ranges: 2
"""


def test_the_target_writes_every_figure_and_marks_what_does_not_apply(tmp_path):
    (tmp_path / "config.yaml").write_text(CONFIG)
    command = [sys.executable, "-m", "snakemake", "-s", bundle() / "Snakefile", "-c1", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "The report is" not in done.stdout

    results = tmp_path / "results" / "paper"
    for stem in FIGURES:
        assert (results / f"{stem}.png").read_bytes().startswith(b"\x89PNG")
        assert (results / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
        absent = "not_applicable" in pd.read_csv(results / f"{stem}.csv")
        assert absent == (stem == "diffusion_one_sample")
        assert (bundle() / "workflow" / "report" / f"{stem}.txt").is_file()
    counts = pd.read_csv(results / "diffusion_count.csv")
    assert counts["steady_mean"].round(2).unique().tolist() == [7.39, 33.26]

    claims = pd.read_csv(results / "claims.csv")
    assert list(claims) == ["claim", "paper", "measured", "tolerance", "verdict"]
    judged = claims[claims["verdict"] != "not applicable"]
    assert judged["verdict"].tolist() == ["holds"] * 4
    assert judged["claim"].str.contains("peaks|particle filter|leaves").all()
    assert len(pd.read_csv(tmp_path / "results" / "ber" / "sample_size.csv")) == 7
