import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import petab.v1 as petab
import pytest
from promoter.cascade_data import TRUTH, cascade, noisy

from chemrx.cli import main
from chemrx.config import load_config
from chemrx.promoter.data.datasets import load_data
from chemrx.promoter.fitting.problem import Problem
from chemrx.promoter.folders import FIGURES
from chemrx.promoter.model.models import load_promoter_model
from chemrx.promoter.petab.check import petab_objective, simulate_petab
from chemrx.promoter.study import run_fit
from chemrx.support.resources import bundle

# Both models with little left free, which keeps a whole run short.
QUICK = """
fit:
  starts: 2
  folds: 2
  cascade: {free: [a, k3]}
  three_state: {free: k3}
"""


def table_of(data):
    profiles = [data.profiles[position].name for position in data.profile]
    columns = {"profile": profiles, "time": data.time, "value": data.value}
    return pd.DataFrame({"promoter": data.promoter} | columns)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a study")
    (folder / "config.yaml").write_text(QUICK)
    command = [sys.executable, "-m", "snakemake", "-s", bundle() / "Snakefile", "-d", folder]
    done = subprocess.run([*command, "--cores", "1", "fit"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_default_target_fits_dcs2_and_labels_everything_simulated(project):
    results = project / "results/fit"
    for path in results.glob("*.csv"):
        table = pd.read_csv(path)
        assert set(zip(table["promoter"], table["source"], strict=True)) == {("DCS2", "simulated")}
    for path in results.glob("petab/*/*/*"):
        assert "simulated" in path.read_text()
    for stem in FIGURES:
        assert all((results / f"{stem}.{kind}").stat().st_size for kind in ("png", "pdf", "csv"))
        assert "simulated" in (bundle() / f"workflow/report/{stem}.txt").read_text()
    assert json.loads((results / "provenance.json").read_text())["seed"] == 1


def test_the_summary_adds_up_and_quotes_the_paper(project):
    summary = pd.read_csv(project / "results/fit/summary.csv", index_col="model")
    residuals = pd.read_csv(project / "results/fit/fit_residuals.csv")
    squares = residuals.assign(square=(residuals["value"] - residuals["fitted"]) ** 2)
    errors = squares.pivot_table("square", "profile", "model", "sum")
    np.testing.assert_allclose(summary["error"], errors.sum())
    np.testing.assert_allclose(summary["petab_objective"], summary["error"], rtol=1e-5)
    wins = (errors["cascade"] < errors["three_state"]).sum()
    assert list(summary["profiles_better"]) == [wins, 30 - wins]
    assert list(summary["paper_error_not_reproduced"]) == [3.9e7, 4.9e7]
    assert summary.loc["three_state", "delta_aic"] == 0


def test_the_stand_in_stays_simulated_when_it_is_read_back(project):
    config = load_config(None, {"fit.data": str(project / "results/fit/data.csv")})
    assert load_data(config, None)[0].source == "simulated"


def test_petab_carries_the_hill_constraint_away_from_the_estimate(project):
    exported = petab.Problem.from_yaml(project / "results/fit/petab/DCS2/cascade/problem.yaml")
    assert not petab.lint_problem(exported)
    assert exported.x_free_ids == ["a", "k3", "noise_sd"]
    config = load_config(project / "config.yaml")
    problem = Problem(load_promoter_model(config, "cascade"), load_data(config, ["DCS2"])[0], 1e-9)
    for values in ([11.0, 0.1], [9e4, 50.0]):
        exported.parameter_df.loc[["a", "k3"], "nominalValue"] = values
        expected = problem.predictions(np.log(values))
        np.testing.assert_allclose(simulate_petab(exported), expected, atol=1e-5 * expected.max())


@pytest.mark.long
def test_the_command_needs_no_config_and_repeats_on_two_threads(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (data,) = noisy(cascade(), 0, [0], times=np.arange(5.0, 150, 10))
    table_of(data).assign(promoter="=$1/x").to_csv("data.csv", index=False)
    quick = ["fit.models=cascade", "fit.starts=3", "fit.intervals=false", "fit.folds=0"]
    options = [word for setting in quick for word in ("--set", setting)]
    assert main(["fit", "--data", "data.csv", "--out", "out", "--threads", "2", *options]) == 0
    table = pd.read_csv("out/parameters.csv")
    assert list(table.columns[:4]) == ["promoter", "model", "parameter", "value"]
    assert set(table["promoter"]) == {"'=$1/x"}
    free = table[table["role"] == "free"]
    assert dict(zip(free["parameter"], free["value"], strict=True)) == pytest.approx(
        TRUTH, rel=0.02
    )
    assert "(supplied data)" in capsys.readouterr().out

    config = load_config(None, dict(s.split("=") for s in [*quick, "fit.data=data.csv"]))
    run_fit(config, tmp_path / "serial", threads=1)
    for name in ("parameters.csv", "fit_waterfall.csv"):
        assert (tmp_path / "serial" / name).read_text() == (tmp_path / "out" / name).read_text()


def test_the_command_refuses_a_bad_row_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("promoter,profile,time,value\nA,1,5,oops\n")
    assert main(["fit", "--data", "data.csv", "--out", "out"]) == 2
    assert "data.csv: row 2: the value 'oops'" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_scope_all_takes_the_seven_promoters(tmp_path):
    quick = {"models": "three_state", "three_state": {"free": "k3"}, "intervals": False}
    config = load_config(None, {"fit": quick | {"starts": 1, "folds": 0, "promoters": "ALD3"}})
    summary = run_fit(config, tmp_path, "all")["summary"]
    assert list(summary["promoter"]) == ["DCS2", "SIP18", "ALD3", "TKL2", "RTN2", "DDR2", "HXK1"]
    assert summary["paper_error_not_reproduced"].notna().all()


@pytest.fixture
def hog1(shared, tmp_path):
    for name in ("hog1_input.csv", "mrna_output.csv"):
        (tmp_path / name).symlink_to(shared(f"hog1/{name}"))
    return shutil.copy(bundle() / "examples/hog1/config.yaml", tmp_path)


HOG1_QUICK = {"fit.models": "cascade", "fit.starts": 3, "fit.intervals": False, "fit.folds": 0}


def test_the_hog1_example_fits_real_data(hog1, tmp_path):
    tables = run_fit(load_config(hog1, HOG1_QUICK), tmp_path / "out")
    summary = tables["summary"].set_index("promoter")
    for promoter, rows in pd.read_csv(tmp_path / "mrna_output.csv").groupby("promoter"):
        # No curve can beat the mean of the replicates, and any fit should beat one overall mean.
        means = rows.groupby(["condition", "time_min"])["mrna_mean"].transform("mean")
        least = np.sum((rows["mrna_mean"] - means) ** 2)
        assert least < summary.loc[promoter, "error"] < len(rows) * rows["mrna_mean"].var() / 2
    np.testing.assert_allclose(summary["petab_objective"], summary["objective"], rtol=1e-4)
    assert summary["paper_error_not_reproduced"].isna().all()


def test_petabs_own_chi_square_is_the_weighted_objective(hog1, tmp_path):
    weighted = {"fit.columns.error": "mrna_sem", "fit.error_floor": 0.5, "fit.promoters": "STL1"}
    config = load_config(hog1, HOG1_QUICK | weighted | {"fit.starts": 1})
    (summary,) = run_fit(config, tmp_path / "out")["summary"].itertuples()
    index = tmp_path / "out/petab/STL1/cascade/problem.yaml"
    problem = petab.Problem.from_yaml(index)
    rows = problem.measurement_df
    simulated = rows.drop(columns="measurement").assign(simulation=simulate_petab(problem))
    chi2 = petab.calculate_chi2(rows, simulated, problem.observable_df, problem.parameter_df)
    assert summary.weighted
    assert chi2 == pytest.approx(summary.objective, rel=1e-4)

    # The check reads the files, so it notices when they change.
    problem.parameter_df.loc["d3", "nominalValue"] /= 2
    petab.write_parameter_df(problem.parameter_df, index.with_name("parameters.tsv"))
    assert petab_objective(index) > 1.5 * summary.objective
