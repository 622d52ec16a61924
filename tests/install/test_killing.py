"""Whatever ends a command, nothing that it started goes on working."""

import subprocess
import sys
import time

import psutil
import pytest

from chemrx.cli import main

ENDLESS = "receiver: {receptors: 10}\nber: {runs: 2000000, check_runs: 0, shards: 1, until: 20}\n"


def within(seconds, condition):
    end = time.monotonic() + seconds
    while not (result := condition()) and time.monotonic() < end:
        time.sleep(0.1)
    return result


def working(processes):
    def works(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(works, processes))


def survivors(command, folder, ready):
    """Start a command, kill it alone once it is `ready`, and see what is left."""
    process = psutil.Popen([sys.executable, *command], cwd=folder, stderr=subprocess.DEVNULL)
    family = []
    try:
        assert within(300, lambda: ready() or process.poll() is not None)
        family = process.children(recursive=True)
        assert len(family) >= 2
        process.kill()
        within(30, lambda: not working(family))
        return working(family)
    finally:
        for each in working([process, *family]):
            each.kill()
        process.wait()


@pytest.mark.long
def test_killing_chemrx_run_stops_its_jobs_and_frees_the_folder(tmp_path):
    (tmp_path / "config.yaml").write_text(ENDLESS)

    def ready():
        return any(tmp_path.glob("logs/ber/shard*.log"))

    assert not survivors(["-m", "chemrx", "run", "ber"], tmp_path, ready)
    assert not list(tmp_path.glob(".snakemake/locks/*"))


def test_workers_end_with_their_command(tmp_path):
    code = (
        "import pathlib, time\nfrom chemrx.support.parallel import starmap\n"
        "def work(name): pathlib.Path(name).touch(); time.sleep(600)\n"
        "list(starmap(work, [('a',), ('b',)], 2))"
    )
    assert not survivors(["-c", code], tmp_path, lambda: len([*tmp_path.iterdir()]) == 2)


def test_a_study_is_unlocked_as_the_manual_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lock = tmp_path / ".snakemake" / "locks" / "0.output.lock"
    lock.parent.mkdir(parents=True)
    lock.write_text("results/ber/ber.csv\n")
    assert main(["run", "--unlock"]) == 0 and not lock.exists()
