"""A background under the data: noticed, fitted or measured, and exported."""

import dataclasses

import numpy as np
import pandas as pd
import petab.v1 as petab
import pytest
from promoter.cascade_data import TRUTH, cascade, noisy
from promoter.fitting.test_promoter_fitting import LEVELS, ramp
from scipy import stats

from chemrx.config import load_config
from chemrx.config.fit import FitConfig
from chemrx.errors import ChemrxError
from chemrx.promoter.data.datasets import load_data
from chemrx.promoter.fitting import diagnostics
from chemrx.promoter.fitting.baseline import first_offset
from chemrx.promoter.fitting.fit import fit_model
from chemrx.promoter.fitting.problem import Problem
from chemrx.promoter.petab.check import simulate_petab
from chemrx.promoter.study import run_fit

TIMES = np.array([-5, -2.5, *range(0, 150, 10)], dtype=float)
QUICK = {"models": "cascade", "starts": 3, "intervals": False, "folds": 0}


def raised(data, offset):
    return dataclasses.replace(data, value=data.value + offset)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_fitted_baseline_is_the_intercept_of_the_textbook_regression(weighted):
    plain = ramp("k", {"k": (0.1, 100)}, weighted)
    data, weights = raised(plain.data, -40), plain.weights
    fit = fit_model(Problem(plain.model, data, 1e-9, floating=True), FitConfig(starts=2), seed=1)
    design = np.column_stack([np.array(LEVELS)[data.profile] * data.time, np.ones(24)])
    x, y = design * weights[:, None], data.value * weights
    estimates, (squares,), *_ = np.linalg.lstsq(x, y)
    margins = stats.t.ppf(0.975, 22) * np.sqrt(squares / 22 * np.diag(np.linalg.inv(x.T @ x)))
    assert [fit.values["k"], fit.baseline] == pytest.approx(estimates, rel=1e-5)
    ends = np.array([[np.exp(side.limit) for side in fit.sides[0]], fit.baseline_ends])
    np.testing.assert_allclose(ends - estimates[:, None], np.outer(margins, [-1, 1]), rtol=0.015)
    likelihood = stats.norm.logpdf(data.value, design @ estimates, (squares / 24) ** 0.5 / weights)
    assert diagnostics.aic(fit) == pytest.approx(2 * 3 - 2 * likelihood.sum())
    out = data.profile == 0
    others = np.linalg.lstsq(x[~out], y[~out])[0]
    np.testing.assert_allclose(fit.held_out[out], design[out] @ others, rtol=1e-4)
    assert not list(diagnostics.doubts(fit))


@pytest.mark.parametrize("start", [0, 3])
def test_the_first_values_call_for_a_baseline_only_if_there_is_one(start):
    """Each of the 20 clean sets raises a false alarm at most 1 time in 500."""
    model, truth = cascade(), np.log(list(TRUTH.values()))
    times = np.array([-5, -2.5, 0, 2.5, *range(10, 150, 10)], dtype=float)[start:]
    alarms = []
    for data in noisy(model, 0.005, range(20), times=times):
        for share in (0, 0.02):
            problem = Problem(model, raised(data, share * data.value.max()), 1e-6)
            variance = problem.variance(problem.objective(truth))
            if not alarms[1:]:
                best = problem.minimise(truth)
                fitted = problem.predictions(best.logs), problem.variance(best.objective)
                assert bool(first_offset(problem, *fitted)) == bool(share)
            alarms.append(first_offset(problem, problem.predictions(truth), variance) > 0)
    assert sum(alarms[::2]) <= 1 and all(alarms[1::2])


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Noise-free data on a background of 2% of its peak."""
    (data,) = noisy(cascade(), 0, [0], times=TIMES)
    offset = round(0.02 * data.value.max(), 2)
    profiles = [data.profiles[position].name for position in data.profile]
    columns = {
        "promoter": "P",
        "profile": profiles,
        "time": data.time,
        "value": data.value + offset,
    }
    pd.DataFrame(columns).to_csv(path := tmp_path_factory.mktemp("data") / "data.csv", index=False)
    return path, offset


def fitted(path, folder, **settings):
    tables = run_fit(load_config(None, {"fit": QUICK | settings | {"data": str(path)}}), folder)
    return tables, tables["parameters"].set_index("parameter")["value"]


def test_a_background_misleads_the_fit_with_a_warning(table, tmp_path, caplog):
    _, values = fitted(table[0], tmp_path, starts=1)
    assert values["g_minus"] > 10 * TRUTH["g_minus"]
    assert "2.0% of the peak" in caplog.text and "Set fit.baseline" in caplog.text


@pytest.mark.parametrize("way", ["fitted", "measured"])
def test_a_baseline_gives_back_the_truth(table, tmp_path, caplog, way):
    path, offset = table
    tables, values = fitted(path, tmp_path, baseline=way)
    assert dict(values[[*TRUTH, "baseline"]]) == pytest.approx(
        TRUTH | {"baseline": offset}, rel=0.02
    )
    assert "first values" not in caplog.text and "PEtab" not in caplog.text
    np.testing.assert_allclose(tables["data"]["value"], pd.read_csv(path)["value"])
    starts = tables["fit_curves"].query("time == -5 and series != 'input'")["value"]
    np.testing.assert_allclose(starts, offset * (way == "fitted"), atol=1e-3 * offset)
    peaks = tables["fit_peaks"].groupby("series")["peak"].max()
    np.testing.assert_allclose(peaks, 50 * offset, rtol=0.005)
    exported = petab.Problem.from_yaml(tmp_path / "petab/P/cascade/problem.yaml")
    assert ("baseline" in exported.x_free_ids) == (way == "fitted")
    gaps = exported.measurement_df["measurement"] - simulate_petab(exported)
    assert np.abs(gaps).max() < 0.01 * offset


def test_petab_estimates_the_noise_of_an_unweighted_fit(table, tmp_path):
    tables, _ = fitted(table[0], tmp_path, starts=1, baseline="fitted", cascade={"free": "k3"})
    problem = petab.Problem.from_yaml(tmp_path / "petab/P/cascade/problem.yaml")
    assert problem.x_free_ids == ["k3", "baseline", "noise_sd"]
    noise = np.sqrt(np.mean(tables["fit_residuals"]["residual"] ** 2))
    assert problem.parameter_df.loc["noise_sd", "nominalValue"] == pytest.approx(noise)
    rows = problem.measurement_df
    simulated = rows.drop(columns="measurement").assign(simulation=simulate_petab(problem))
    likelihood = petab.calculate_llh(rows, simulated, problem.observable_df, problem.parameter_df)
    assert 2 * 3 - 2 * likelihood == pytest.approx(tables["summary"]["aic"][0], abs=0.01)


def test_a_measured_baseline_is_a_number_a_column_or_the_first_values(table, tmp_path, caplog):
    def values(path, baseline):
        config = load_config(None, {"fit.data": str(path), "fit.baseline": baseline})
        return load_data(config, None)[0].value

    path, offset = table
    rows, clean = pd.read_csv(path), values(path, None) - offset
    np.testing.assert_allclose(values(path, str(offset)), clean, atol=1e-9)
    drift = rows.assign(value=rows["value"] + rows["time"], Background=offset + rows["time"])
    drift.to_csv(own := tmp_path / "own.csv", index=False)
    np.testing.assert_allclose(values(own, "Measured"), clean, atol=1e-9)
    values(own, "none")
    assert "the column 'Background' is not used" in caplog.text
    rows.query("time > 0").to_csv(own, index=False)
    with pytest.raises(ChemrxError, match="no value from before its input rises"):
        values(own, "measured")
    with pytest.raises(ChemrxError, match="'auto' is not fitted, measured, none or a plain num"):
        values(own, "auto")
