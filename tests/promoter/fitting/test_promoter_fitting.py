import dataclasses

import numpy as np
import pytest
from promoter.cascade_data import TRUTH, cascade, covered, noisy
from scipy import stats

from chemrx.config.fit import FitConfig
from chemrx.errors import ChemrxError
from chemrx.promoter.data.measurements import Measurements, Point
from chemrx.promoter.fitting import diagnostics
from chemrx.promoter.fitting.fit import fit_model
from chemrx.promoter.fitting.likelihood import profile_likelihood
from chemrx.promoter.fitting.problem import Problem
from chemrx.promoter.model.models import PromoterModel
from chemrx.promoter.model.profiles import sampled_profile
from chemrx.promoter.published import SAMPLE_TIMES
from chemrx.sbml import parse_model

LEVELS, TIMES = (1.0, 2.0, 4.0), np.arange(1.0, 9.0)


def ramp(rate, bounds, weighted=False, slope=3.0, noise=1.0):
    """x = rate · u · t under three constant inputs: a regression through the origin."""
    model = parse_model(f"=> x; ({rate}) * u\nx = 0; u = 0; k = 1; c = 1")
    rng = np.random.default_rng(1)
    points = []
    for index, level in enumerate(LEVELS):
        for time in TIMES:
            error = np.sqrt(time) if weighted else np.nan
            value = slope * level * time + noise * rng.normal(0, error if weighted else 1)
            points.append(Point(index, "", time, value, error))
    profiles = [sampled_profile(str(level), {0: level}, 0) for level in LEVELS]
    data = Measurements.of("TEST", "simulated", profiles, points)
    return Problem(PromoterModel("ramp", model, "u", "x", bounds), data, 1e-9)


def test_noise_free_data_gives_back_all_five_parameters():
    model = cascade()
    assert all(not 1 / 3 < TRUTH[name] / model.fixed(name) < 3 for name in TRUTH)
    (data,) = noisy(model, 0, [0], numbers=range(1, 31))
    fit = fit_model(Problem(model, data, 1e-6), FitConfig(starts=4, folds=0), seed=1)
    assert fit.values == pytest.approx(TRUTH, rel=0.02)
    for name, (low, high) in zip(TRUTH, fit.sides, strict=True):
        assert np.exp(low.limit) < TRUTH[name] < np.exp(high.limit) < 1.02 * np.exp(low.limit)


def test_the_starts_ignore_the_values_in_the_model_file():
    problem = ramp("k", {"k": (0.1, 100)})
    moved = dataclasses.replace(problem.model, model=problem.model.model.with_values({"k": 50}))
    settings = FitConfig(starts=2, intervals=False, folds=0)
    fits = [fit_model(Problem(m, problem.data, 1e-9), settings, 1) for m in (problem.model, moved)]
    assert [end.logs[0] for end in fits[0].starts] == [end.logs[0] for end in fits[1].starts]


def test_intervals_cover_the_truth_at_their_stated_rate():
    """At 70%, intervals that are too wide show as well as those that are too narrow.

    Each count is binomial. A correct program fails this less than 1 time in 500.
    """
    model = cascade(("g_plus", "d2"))
    datasets = noisy(model, 0.01, range(120), numbers=(18, 20), times=SAMPLE_TIMES[4::4])
    holds, closed = covered(model, datasets, 0.7)
    assert closed.all()
    for hits in holds.sum(axis=0):
        assert stats.binomtest(int(hits), len(holds), 0.7).pvalue > 0.001


@pytest.mark.parametrize("weighted", [False, True])
def test_a_linear_model_gives_the_textbook_regression(weighted):
    problem = ramp("k", {"k": (0.1, 100)}, weighted)
    fit = fit_model(problem, FitConfig(starts=2), seed=1)
    data, weights = problem.data, problem.weights
    x, y = np.array(LEVELS)[data.profile] * data.time * weights, data.value * weights
    slope = x @ y / (x @ x)
    squares = np.sum((y - slope * x) ** 2)
    margin = stats.t.ppf(0.975, 23) * np.sqrt(squares / 23 / (x @ x))
    assert fit.values["k"] == pytest.approx(slope, rel=1e-5)
    ends = [np.exp(side.limit) - slope for side in fit.sides[0]]
    assert ends == pytest.approx([-margin, margin], rel=0.015)

    deviations = np.sqrt(squares / 24) / weights
    likelihood = stats.norm.logpdf(data.value, slope * x / weights, deviations).sum()
    assert diagnostics.aic(fit) == pytest.approx(2 * 2 - 2 * likelihood)

    for profile in range(3):
        out = data.profile == profile
        expected = x[~out] @ y[~out] / (x[~out] @ x[~out]) * (x / weights)[out]
        np.testing.assert_allclose(fit.held_out[out], expected, rtol=1e-4)
    assert not list(diagnostics.doubts(fit))


def test_parameters_that_act_only_as_a_product_are_flagged():
    # The bounds of c are narrow, so k's profile does rise: once c can go no further.
    fit = fit_model(ramp("k * c", {"k": (1e-3, 1e3), "c": (0.5, 2)}), FitConfig(starts=3), 1)
    assert [side.limit for pair in fit.sides for side in pair] == [None] * 4
    assert "bounds of c" in fit.sides[0][0].reason
    assert any("not identifiable from this data: k, c" in d for d in diagnostics.doubts(fit))


def test_an_interval_spans_a_second_optimum_that_a_start_found():
    # The rate is 3 at k = 2 and at k = 8.
    problem = ramp("3 + (k - 2)^2 * (k - 8)^2", {"k": (0.1, 100)}, slope=2.99)
    optima = [problem.minimise(np.log([k])) for k in (2.2, 7.7)]
    low, high = profile_likelihood(problem, optima, 0.95).sides[0]
    assert 1.9 < np.exp(low.limit) < 2 < 8 < np.exp(high.limit) < 8.1


def test_profiling_finishes_a_fit_that_had_stopped_short():
    problem = ramp("k", {"k": (0.1, 100)})
    best = problem.minimise(np.log([1.0]))
    short = best._replace(logs=best.logs + 0.1, objective=problem.objective(best.logs + 0.1))
    assert profile_likelihood(problem, [short], 0.95).best.logs == pytest.approx(
        best.logs, abs=1e-4
    )


def test_a_bound_and_a_poor_model_are_pointed_out():
    fit = fit_model(ramp("k", {"k": (0.1, 2)}), FitConfig(starts=1), seed=1)
    said = " ".join(diagnostics.doubts(fit))
    for words in ("at a bound: k", "residuals are correlated", "Raise fit.starts"):
        assert words in said


def test_values_far_below_the_solver_tolerance_are_pointed_out():
    problem = ramp("1e-9 * k * (1 + sin(5 * time))", {"k": (0.1, 100)}, slope=3e-9, noise=1e-9)
    loose = Problem(problem.model, problem.data, 1e-6)
    fit = fit_model(loose, FitConfig(starts=2, intervals=False, folds=0), seed=1)
    assert any("Lower fit.tolerance" in doubt for doubt in diagnostics.doubts(fit))


def test_a_model_that_never_solves_is_reported():
    with pytest.raises(ChemrxError, match="ODE solver failed"):
        fit_model(ramp("k * (1 + x^2)", {"k": (10, 100)}), FitConfig(starts=1), seed=1)
