"""The workflow as users run it, on a private copy of the package so that its code can be edited."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

from chemrx.cli import main
from chemrx.support.resources import bundle

CONFIG = "receiver: {receptors: 10}\nber: {runs: 40, check_runs: 2, until: 3, shards: 2}\n"
TABLES = ("ber.csv", "confusion.csv")


class Study:
    def __init__(self, folder):
        self.folder = folder
        self.environment = os.environ | {"PYTHONPATH": str(folder / "src")}

    def command(self, *arguments):
        return [sys.executable, "-m", "snakemake", *arguments, "--cores", "2"]

    def run(self, *arguments):
        done = subprocess.run(
            self.command(*arguments),
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    def planned(self, *arguments):
        """The rules that would run, once for each job."""
        return sorted(re.findall(r"^ *(?:local)?rule (\w+):", self.run(*arguments, "-n"), re.M))

    def tables(self):
        return [(self.folder / "results/ber" / name).read_bytes() for name in TABLES]

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow") / "my study"
    for name in ("src", "scripts", "workflow", "models", "profiles"):
        shutil.copytree(bundle() / name, folder / name)
    shutil.copy(bundle() / "Snakefile", folder)
    (folder / "config.yaml").write_text(CONFIG)
    made = Study(folder)
    made.run("ber")
    return made


def test_workflow_equals_the_command_and_a_second_run_does_nothing(study, tmp_path):
    config = str(study.folder / "config.yaml")
    assert main(["ber", "--config", config, "--out", str(tmp_path), "--threads", "1"]) == 0
    assert study.tables() == [(tmp_path / name).read_bytes() for name in TABLES]
    assert "Nothing to be done" in study.run("ber")


def test_snakemake_itself_takes_dotted_keys(study):
    assert study.planned("ber", "--config", "ber.runs=40", "receiver.receptors=[10]") == []
    assert "shard" in study.planned("ber", "--config", "ber.runs=70")


@pytest.mark.parametrize(
    "name, old, new, reruns, keeps",
    [
        (
            "config.yaml",
            "until: 3",
            "until: 3, step: 1",
            {"shard", "evaluate"},
            {"channel", "ber_design"},
        ),
        ("config.yaml", "ber:", "channel: {diffusion: 2}\nber:", {"channel", "shard"}, {"model"}),
        ("src/chemrx/plots/style.py", "8.5", "9.5", {"plot"}, {"shard", "evaluate"}),
        ("src/chemrx/detection/one_sample.py", "As in the", "Like the", {"shard"}, {"channel"}),
    ],
)
def test_an_edit_reruns_what_depends_on_it(study, name, old, new, reruns, keeps):
    study.edit(name, old, new)
    try:
        planned = set(study.planned("ber"))
    finally:
        study.edit(name, new, old)
    assert reruns <= planned and not keeps & planned


@pytest.mark.long
def test_a_killed_run_with_other_shards_resumes_to_the_same_tables(study):
    expected, shards = study.tables(), study.folder / "results/ber/shards"
    study.edit("config.yaml", "shards: 2", "shards: 5")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        study.command("ber"),
        cwd=study.folder,
        env=study.environment,
        start_new_session=True,
        **quiet,
    ) as process:
        while process.poll() is None and len(list(shards.glob("compiled_*"))) < 3:
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL)
    assert len(list(shards.glob("compiled_*"))) < 7
    study.run("--unlock")
    study.run("ber", "--rerun-incomplete")
    assert len(list(shards.glob("compiled_*"))) == 7
    assert study.tables() == expected


@pytest.mark.long
def test_lost_records_and_a_commands_files_are_not_trusted(study):
    records, aside = study.folder / ".snakemake", study.folder / "aside"
    records.rename(aside)
    assert {"model", "channel", "shard", "evaluate"} <= set(study.planned("ber"))
    shutil.rmtree(records)
    aside.rename(records)
    arguments = ["--config", str(study.folder / "config.yaml"), "--set", "seed=2", "--force"]
    assert main(["ber", *arguments, "--out", str(study.folder / "results/ber")]) == 0
    assert study.planned("ber") == ["ber", "evaluate", "plot"]


def test_an_edit_to_an_imported_model_reruns_all_but_the_channel(study):
    study.edit("models/annihilation.ant", "k_a = 1 ", "k_a = 2 ")
    # As when a backup is restored.
    os.utime(study.folder / "models/annihilation.ant", (1e9, 1e9))
    planned = set(study.planned("ber"))
    assert {
        "model",
        "ber_design",
        "shard",
        "evaluate",
        "plot",
    } <= planned and "channel" not in planned


@pytest.mark.long
def test_a_new_sweep_value_runs_only_the_new_point(study):
    (study.folder / "sweep.yaml").write_text(CONFIG + "sweep: {values: {g_minus: [2], k_a: 1}}")
    arguments = ("sweep", "--configfile", "sweep.yaml")
    study.run(*arguments)
    study.edit("sweep.yaml", "[2]", "[2, 3]")
    assert study.planned(*arguments) == ["sweep", "sweep_point", "sweep_table"]
    study.run(*arguments)
    lines = (study.folder / "results/sweep/sweep.csv").read_text().splitlines()
    assert lines[0].startswith("g_minus,k_a,detector,") and len(lines) == 1 + 2 * 3 * 7
    assert (study.folder / "results/sweep/sweep.png").stat().st_size > 10_000


def test_snakemake_lint_is_clean(study):
    assert "in a good condition" in study.run("--lint")
