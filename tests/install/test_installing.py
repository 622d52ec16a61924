"""Installs go to scratch folders, and borrow the test environment's dependencies."""

import os
import re
import shutil
import site
import subprocess
import sys
import tomllib
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement

from chemrx.sbml import load_model
from chemrx.support.files import file_digest
from chemrx.support.resources import PACKAGE, editable_files

ROOT = Path(__file__).resolve().parents[2]
ISOLATED = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONPATH": ""}


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the project as a git repository of its own."""
    folder = tmp_path_factory.mktemp("source") / "chemrx"
    litter = shutil.ignore_patterns(
        ".*", "__pycache__", "results", "logs", "dist", "build", "tests"
    )
    shutil.copytree(ROOT, folder, ignore=litter)
    if shutil.which("git"):
        author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Copy"]):
            run("git", *command, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source):
    """Built from the source archive, so that this is shown to be complete too."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", source.parent, source)
    (path,) = source.parent.glob("*.whl")
    return path


def bare_environment(folder):
    """Make one with every dependency and no chemrx, and return its folder of packages."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    # A plain path does not follow the .pth files there, so an editable chemrx stays out of reach.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return packages


def install(folder, requirement):
    packages = bare_environment(folder)
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-compile", "-I")
    run(folder / "bin" / "python", "-Im", "pip", "install", *offline, requirement)
    return packages


def designs_a_receiver(home, study):
    study.mkdir(exist_ok=True)
    (study / "link.yaml").write_text(
        "channel: {medium: free, diffusion: 80, distance: 10, radius: 5, surface: absorbing}\n"
        "symbols: {molecules: [0, 30]}\n"
        "receiver: {receptors: 1, decision_time: 1, tuning_runs: 100}\n"
        "design: {circuits: counter, runs: 100}\ndetection: {training_runs: 50}\n"
    )
    command = ("design", "--config", "link.yaml", "--out", "out", "--threads", "1")
    run(home / "bin" / "chemrx", *command, cwd=study, env=ISOLATED)
    assert "Y1" in load_model(study / "out" / "receiver.ant").network.amounts
    assert pd.read_csv(study / "out" / "design.csv")["ber"][0] < 0.05
    assert "data:image/png" in (study / "out" / "report.html").read_text("utf-8")


def contents(folder):
    return {
        path.relative_to(folder): file_digest(path) for path in folder.rglob("*") if path.is_file()
    }


def test_a_wheel_runs_the_main_job_read_only_from_paths_with_spaces(wheel, tmp_path):
    home, study = tmp_path / "my tools", tmp_path / "Ann's study (1)"
    packages = install(home, wheel)
    before = contents(packages)
    run("chmod", "-R", "a-w", packages)
    # Root ignores permissions, so the files are also compared. Python skips its cache by itself.
    options = {"env": ISOLATED}
    try:
        run(home / "bin" / "chemrx", "init", study, **options)
        settings = ("ber={check_runs: 0, shards: 1, until: 2e1}", "ber.runs=20")
        command = ("run", "ber", "--config", *settings, "receiver={receptors: 10}")
        run(home / "bin" / "chemrx", *command, cwd=study, **options)
        designs_a_receiver(home, study)
    finally:
        run("chmod", "-R", "u+w", packages)
    assert contents(packages) == before
    assert all((study / name).stat().st_mode & 0o200 for name in editable_files())
    table = pd.read_csv(study / "results" / "ber" / "ber.csv")
    assert set(table.runs) == {40} and table.time.max() == 20 and table.ber.min() < 0.3


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.long
def test_a_git_url_installs_the_same_files_as_the_wheel(source, wheel, tmp_path):
    packages = install(tmp_path / "tools", f"git+{source.as_uri()}")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "wheel")
    assert contents(packages / "chemrx") == contents(tmp_path / "wheel" / "chemrx")
    assert (packages / "chemrx" / "_bundle" / "profiles" / "slurm" / "config.yaml").is_file()
    where = "from chemrx.support.resources import bundle; print(bundle())"
    found = run(tmp_path / "tools" / "bin" / "python", "-Ic", where, cwd=tmp_path)
    assert Path(found.strip()) == packages.resolve() / "chemrx" / "_bundle"
    designs_a_receiver(tmp_path / "tools", tmp_path / "study")


def test_dependencies_are_ranges_that_hold_the_tested_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = dict(re.findall(r"^([\w-]+)==(\S+)$", (ROOT / "constraints.txt").read_text(), re.M))
    ranges = list(map(Requirement, project["dependencies"]))
    for each in ranges:
        assert {part.operator for part in each.specifier} in ({">="}, {">=", "<"}), each
        assert pins[each.name] in each.specifier, each
    python, _, pip = yaml.safe_load((ROOT / "workflow/environment.yml").read_text())["dependencies"]
    assert pip["pip"] == [f"{each.name}=={pins[each.name]}" for each in ranges]
    assert python.removeprefix("python=") == project["requires-python"].removeprefix(">=")


def test_the_conda_environment_installs_chemrx_itself():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["channels"] == ["conda-forge", "nodefaults"]
    assert environment["dependencies"][-1]["pip"] == [
        "--constraint constraints.txt",
        "--editable .",
    ]


def test_a_job_and_its_workers_find_chemrx_where_it_is_not_installed(tmp_path):
    """As under `--sdm conda`."""
    bare_environment(tmp_path)
    (tmp_path / "job.py").write_text(
        "from chemrx.support.parallel import starmap\n"
        "from chemrx.support.resources import bundle\n"
        "print(*starmap(bundle, [(), ()], threads=2), sep='\\n')"
    )
    options = {"env": ISOLATED, "cwd": tmp_path}
    command = [tmp_path / "bin" / "python", tmp_path / "job.py"]
    assert subprocess.run(command, capture_output=True, **options).returncode
    command.insert(1, PACKAGE / "workflow" / "starter")
    assert run(*command, **options).splitlines() == [str(ROOT)] * 2
