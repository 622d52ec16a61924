"""Installs go to scratch folders, and borrow the test environment's dependencies."""

import os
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

from chemrx.support.files import file_digest
from chemrx.support.resources import editable_files

ROOT = Path(__file__).resolve().parents[2]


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


def install(folder, requirement):
    """Install into a new environment, and return its folder of packages."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    # A plain path does not follow the .pth files there, so an editable chemrx stays out of reach.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-compile", "-I")
    run(folder / "bin" / "python", "-m", "pip", "install", *offline, requirement)
    return packages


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
    options = {"env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    try:
        run(home / "bin" / "chemrx", "init", study, **options)
        settings = "ber={runs: 20, check_runs: 0, shards: 1, until: 2e1}"
        command = ("run", "ber", "--config", settings, "receiver={receptors: 10}")
        run(home / "bin" / "chemrx", *command, cwd=study, **options)
    finally:
        run("chmod", "-R", "u+w", packages)
    assert contents(packages) == before
    assert all((study / name).stat().st_mode & 0o200 for name in editable_files())
    table = pd.read_csv(study / "results" / "ber" / "ber.csv")
    assert set(table.runs) == {40} and table.time.max() == 20 and table.ber.min() < 0.3


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_git_url_installs_the_same_files_as_the_wheel(source, wheel, tmp_path):
    packages = install(tmp_path / "tools", f"git+{source.as_uri()}")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "wheel")
    assert contents(packages / "chemrx") == contents(tmp_path / "wheel" / "chemrx")
    assert (packages / "chemrx" / "_bundle" / "profiles" / "slurm" / "config.yaml").is_file()
    where = "from chemrx.support.resources import bundle; print(bundle())"
    found = run(tmp_path / "tools" / "bin" / "python", "-c", where, cwd=tmp_path)
    assert Path(found.strip()) == packages.resolve() / "chemrx" / "_bundle"


def test_the_conda_environment_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert sorted(pip["pip"]) == sorted(project["dependencies"])
    assert python.removeprefix("python=") == project["requires-python"].removeprefix(">=")
