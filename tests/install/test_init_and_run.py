from pathlib import Path

import pytest

from chemrx.cli import main
from chemrx.errors import ChemrxError
from chemrx.support.resources import bundle
from chemrx.workflow.launch import snakemake_arguments
from chemrx.workflow.runner import with_cores


@pytest.fixture
def study(tmp_path, monkeypatch):
    assert main(["init", str(tmp_path)]) == 0
    monkeypatch.chdir(tmp_path)


def test_init_fills_gaps_and_never_overwrites(study, capsys):
    assert {path.name for path in Path().iterdir()} == {"config.yaml", "models", "examples"}
    Path("config.yaml").write_text("seed: 5")
    Path("models/receptor.ant").unlink()
    assert main(["init", "."]) == 0
    assert Path("config.yaml").read_text() == "seed: 5" and Path("models/receptor.ant").is_file()
    assert "config.yaml exists and differs" in capsys.readouterr().err
    assert main(["init", "config.yaml"]) == 2


@pytest.mark.parametrize(
    "typed, profile, variable, default",
    [
        ("", "", "", True),
        ("export -n --config seed=2", "", "", True),
        ("--cores 2", "", "", False),
        ("-c1 ber", "", "", False),
        ("--jobs=4", "", "", False),
        ("--profile slurm", "", "", False),
        ("ber", "default", "", False),
        ("--workflow-profile none", "default", "", True),
        ("ber", "mine", "profiles/mine", False),
        ("ber", "mine", "", True),
        ("--workflow-profile profiles/mine", "mine", "", False),
    ],
)
def test_all_cores_are_used_unless_something_else_says(
    study, monkeypatch, typed, profile, variable, default
):
    if profile:
        Path("profiles", profile).mkdir(parents=True)
        Path("profiles", profile, "config.yaml").write_text("{'cores': 1}")
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    if variable:
        monkeypatch.setenv("SNAKEMAKE_PROFILE", variable)
    assert (with_cores(snakemake_arguments(typed.split()))[:2] == ["--cores", "all"]) == default


def test_a_profile_is_the_users_own_or_else_the_shipped_one(study):
    shipped = str(bundle() / "profiles" / "slurm")
    for typed in (["--profile", "slurm"], ["--profile=slurm"], ["--profile", "profiles/slurm"]):
        assert snakemake_arguments(typed)[-2:] == ["--profile", shipped]
    Path("profiles/slurm").mkdir(parents=True)
    Path("profiles/slurm/config.yaml").write_text("keep-going: true")
    words = snakemake_arguments(["--profile", "slurm"])
    assert words[-1] == "profiles/slurm" and "--cores" in with_cores(words)
    with pytest.raises(ChemrxError, match="chemrx ships: slurm"):
        snakemake_arguments(["--profile", "slrum"])


@pytest.mark.parametrize(
    "file, old, new, words",
    [
        ("models/receiver.ant", "receptor.ant", "absent.ant", "'absent.ant' does not exist"),
        ("models/receptor.ant", "g_plus * S", "g_plsu * S", "Did you mean 'g_plus'"),
    ],
)
def test_a_broken_model_stops_the_workflow_before_any_job(study, capfd, file, old, new, words):
    Path(file).write_text(Path(file).read_text().replace(old, new))
    assert main(["run"]) == 2
    text = capfd.readouterr().err
    assert words in text and "Traceback" not in text and not Path("results").exists()
    assert not list(Path(".snakemake").glob("locks/*"))


@pytest.mark.long
def test_the_refusal_of_a_job_is_repeated_at_the_end(study, capfd):
    """The workflow's first checks do not try the design on a medium this large."""
    channel = "channel: {size: [13, 13, 13], voxels: [13, 13, 13], degradation: 5}"
    Path("config.yaml").write_text(f"{channel}\nber: {{until: 1}}")
    assert main(["run", "results/ber/models/receiver_10.xml", "--cores", "1"]) == 2
    assert "error: symbol 0" in capfd.readouterr().err.partition("Exiting because")[2]
