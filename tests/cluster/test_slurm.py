"""The Slurm profile on a real Slurm. See docs/cluster.md for the command."""

import os
import subprocess
import sys
import time

import pytest

from chemrx.support.resources import bundle

pytestmark = pytest.mark.skipif(
    "CHEMRX_LOOPBACK_SLURM" not in os.environ,
    reason="needs the private Slurm that tests/cluster/loopback_slurm.sh starts",
)

CONFIG = """
ber: {runs: 3000, check_runs: 4, until: 20, shards: 3}
sweep: {values: {g_minus: [1, 2]}, stop: {errors: 50, detector: one_sample}}
"""
TABLES = ("ber/ber.csv", "ber/confusion.csv", "ber/both_engines.csv", "sweep/sweep.csv")
# This Slurm keeps no accounts, and can be asked often.
PRIVATE = (
    *("--slurm-no-account", "--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
)


def start(folder, *arguments):
    folder.mkdir()
    (folder / "config.yaml").write_text(CONFIG)
    command = [sys.executable, "-m", "snakemake", "ber", "sweep", "-s", bundle() / "Snakefile"]
    # An empty cache, so that the jobs race to fill it.
    environment = os.environ | {"CHEMRX_CACHE": str(folder / "cache")}
    with open(folder / "log", "w") as log:
        return subprocess.Popen(
            [*command, *arguments], cwd=folder, env=environment, stdout=log, stderr=log
        )


def running_shard():
    query = ["squeue", "--noheader", "--states", "RUNNING", "--format", "%i %k"]
    lines = subprocess.check_output(query, text=True).splitlines()
    return next(
        (line.split()[0] for line in lines if "rule_shard_wildcards_compiled" in line), None
    )


def test_tables_equal_the_local_ones_after_a_job_is_killed(tmp_path):
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    with start(cluster, "--profile", bundle() / "profiles/slurm", *PRIVATE) as process:
        while process.poll() is None and not (victim := running_shard()):
            time.sleep(0.5)
        assert process.poll() is None, (cluster / "log").read_text()
        time.sleep(5)
        subprocess.run(["scancel", victim], check=True)
    log = (cluster / "log").read_text()
    assert process.returncode == 0, log
    assert "Trying to restart job" in log
    assert start(local, "--cores", "2").wait() == 0
    for name in TABLES:
        assert (cluster / "results" / name).read_bytes() == (local / "results" / name).read_bytes()
