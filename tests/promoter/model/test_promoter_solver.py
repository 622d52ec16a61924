import dataclasses

import numpy as np
import pandas as pd
import pytest
import roadrunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from chemrx.config import Config, load_config
from chemrx.errors import InvalidInput
from chemrx.promoter import published
from chemrx.promoter.api import check_fit, pulsed_models
from chemrx.promoter.fitting.peaks import peak_integral, peak_lines
from chemrx.promoter.model.models import PromoterModel, load_promoter_model
from chemrx.promoter.model.profiles import msn2_profiles, sampled_profile
from chemrx.promoter.model.solver import Solver, SolverError
from chemrx.promoter.published import SAMPLE_TIMES
from chemrx.sbml import parse_model

PROFILES = msn2_profiles()
MODELS = {name: load_promoter_model(Config(), name) for name in ("cascade", "three_state")}


def toy(text, observable="x"):
    return PromoterModel("toy", parse_model(text), "u", observable, {})


@pytest.mark.parametrize(
    ("name", "column"),
    [("cascade", "demodulator_peak_myfp"), ("three_state", "three_state_peak_myfp")],
)
def test_peaks_match_the_reference(shared, name, column):
    expected = pd.read_csv(shared("reference/dcs2_peaks.csv"))[column]
    peaks = Solver(MODELS[name], PROFILES, SAMPLE_TIMES, 1e-6)({}).max(axis=1)
    np.testing.assert_allclose(peaks, expected, rtol=0.005)


def test_the_model_files_agree_with_the_published_facts(shared):
    for name, value in pd.read_csv(shared("hansen2013/global_constants.csv")).to_numpy():
        assert MODELS["cascade"].fixed(name) == MODELS["three_state"].fixed(name) == value
    for name, value in published.three_state_parameters()["DCS2"].items():
        assert MODELS["three_state"].fixed(name) == value


def test_hill_coefficients_follow_from_the_amplitude():
    values = MODELS["cascade"].completed({"a": 1400})
    assert [values[name] for name in "hHn"] == pytest.approx([6.709, 385.7, 2.178], rel=3e-4)
    assert MODELS["cascade"].completed({"a": 2800})["H"] > 1.5 * values["H"]


def test_a_pulse_train_rises_from_zero_but_never_drops_while_on():
    train = PROFILES[20]
    reached = 1107.8 * (1 - np.exp(-0.59 * 5))
    left = reached * np.exp(-0.57 * 5)
    expected = [0, 0, reached, left, left, 1107.8 * (1 - np.exp(-0.59))]
    np.testing.assert_allclose(train([-1, 0, 5, 10, 10.01, 11]), expected)


@settings(max_examples=6)
@given(st.tuples(*[st.floats(-2, 2)] * 5), st.integers(0, 29))
def test_three_state_agrees_with_scipy_whether_stiff_or_not(exponents, index):
    k1, d1, k2, d2, k3 = 10.0 ** np.array(exponents)
    profile = PROFILES[index]

    def rates(time, state):
        unbound, bound, active, mrna, yfp, mature = state
        msn2 = float(profile(time))
        gate = msn2**2.2091 / (249**2.2091 + msn2**2.2091)
        binding = k1 * msn2 / 1410.1 * unbound - d1 * bound
        activation = k2 * gate * bound - d2 * active
        reporter = [15 * mrna - 0.061 * yfp, 0.06 * yfp - 0.001 * mature]
        return [
            -binding,
            binding - activation,
            activation,
            k3 * gate * active - 0.08 * mrna,
            *reporter,
        ]

    times = SAMPLE_TIMES[2:]
    options = {"method": "LSODA", "rtol": 1e-9, "atol": 1e-12, "max_step": 1}
    expected = solve_ivp(rates, (0, 152.5), [1, 0, 0, 0, 0, 0], t_eval=times, **options).y[-1]
    values = {"k1": k1, "d1": d1, "k2": k2, "d2": d2, "k3": k3}
    found = Solver(MODELS["three_state"], PROFILES, times, 1e-10)(values)[index]
    np.testing.assert_allclose(found, expected, atol=1e-5 * expected.max() + 1e-7)


def test_a_very_short_late_pulse_is_not_stepped_over():
    spike = sampled_profile("spike", {0: 0, 900: 1e6, 900.000001: 0}, 0, steps=True)
    found = Solver(toy("=> x; u\nx = 0; u = 0"), [spike], [899, 1000], 1e-8)({})
    np.testing.assert_allclose(found, [[0, 1]], atol=1e-5)


@given(st.dictionaries(st.integers(-20, 200), st.floats(0, 100), min_size=2, max_size=8))
def test_a_sampled_input_integrates_to_its_trapezoids(samples):
    samples = {tenths / 10: value for tenths, value in samples.items()}
    origin, end = min(0, *samples), 25.0
    profile = sampled_profile("p", samples, origin)
    times = sorted({origin, *samples, end})
    levels = np.interp(times, sorted(samples), [samples[time] for time in sorted(samples)])
    found = Solver(toy("=> x; u\nx = 0; u = 0"), [profile], [end, origin - 1], 1e-9)({})
    np.testing.assert_allclose(found, [[np.trapezoid(levels, times), 0]], rtol=1e-6, atol=1e-6)


def test_a_result_does_not_depend_on_the_one_before():
    solver = Solver(MODELS["three_state"], PROFILES, SAMPLE_TIMES, 1e-6)
    first = solver({"d2": 0.1})
    solver({"d2": 1e4})
    with pytest.raises(SolverError):
        solver({"d2": np.nan})
    np.testing.assert_array_equal(solver({"d2": 0.1}), first)


@pytest.mark.parametrize(
    "equation", ["=> x; cell * (u - k * x)", "x' = u - k * x"], ids=["reaction", "rate rule"]
)
def test_lanes_keep_volumes_rules_and_initial_assignments(equation):
    model = toy(
        f"compartment cell = 4; species x in cell, $u in cell\n{equation}\n"
        "x = start + u; start = 3 * k; k = 2 * half; half = 1; u = 0"
    )
    levels, times = np.array([[1.0], [5.0], [2.0]]), np.array([0, 0.5, 2])
    profiles = [sampled_profile("p", {0: level}, 0) for level in levels[:, 0]]
    solver = Solver(model, profiles, times, 1e-10)
    for k in (0.4, 3.0):
        expected = levels / k + (3 * k + levels - levels / k) * np.exp(-k * times)
        np.testing.assert_allclose(solver({"half": k / 2}), expected, rtol=1e-7)


def test_the_appendix_formula_is_the_peak_without_decay():
    table = peak_integral(MODELS["cascade"], {}, PROFILES)
    np.testing.assert_allclose(table["formula_over_limit"], 1, atol=1e-5)
    assert table["formula_over_peak"].between(1.05, 1.15).all()


def test_the_appendix_formula_fails_for_another_cascade():
    cascade = MODELS["cascade"]
    edited = parse_model(cascade.model.to_antimony().replace("k3*C_init", "2*k3*C_init"))
    table = peak_integral(dataclasses.replace(cascade, model=edited), {}, PROFILES[:2])
    np.testing.assert_allclose(table["formula_over_limit"], 0.5, atol=1e-5)


def test_peak_lines_average_replicates_and_pass_through_the_origin():
    rows = [("1", 5, 10), ("1", 5, 30), ("1", 9, 15), ("5", 5, 50), ("4", 5, 70)]
    courses = pd.DataFrame(rows, columns=["profile", "time", "value"]).assign(series="data")
    table = peak_lines(courses, PROFILES)
    assert list(table["peak"]) == [20, 50, 70]
    assert list(table["slope"]) == pytest.approx([2.4, 2.4, 7])


@pytest.mark.parametrize("name", MODELS)
def test_a_pulsed_model_runs_alone_and_has_no_unit_warning(name):
    model = pulsed_models(Config())[name]
    document = model.document()
    assert document.checkConsistency() == 0
    runner = roadrunner.RoadRunner(model.sbml)
    runner.timeCourseSelections = ["mYFP"]
    expected = Solver(MODELS[name], PROFILES[18:19], SAMPLE_TIMES[2:], 1e-9)({})[0]
    np.testing.assert_allclose(runner.simulate(0, 152.5, 62)[:, 0], expected, atol=0.1)


def test_the_check_gives_every_problem_at_once(tmp_path):
    (tmp_path / "data.csv").write_text("promoter,profile,time,value\nA,31,0,1\n")
    overrides = {
        "fit.data": str(tmp_path / "data.csv"),
        "fit.observable": "myfp",
        "fit.cascade": {"free": ["g_plus", "gminus", "h", "a"], "bounds": {"a": [1, 9]}},
        "fit.three_state": {"free": ["gate", "d3"], "bounds": {"KD": [1, 9]}},
    }
    with pytest.raises(InvalidInput) as caught:
        check_fit(load_config(None, overrides))
    for words in (
        "Did you mean 'mYFP'?",
        "Did you mean 'g_minus'?",
        "'h' follows from 'a'",
        "above e = 2.718",
        "'gate' is not a constant",
        "'d3' has no bounds",
        "'KD' has bounds but is not free",
        "row 2: the profile '31' is unknown",
    ):
        assert words in str(caught.value)
    check_fit(Config())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("at time > 5: k = 2", "does not support events"),
        ("Msn2 => ; k * Msn2", "reactions change the input"),
        ("mYFP => ; kk * mYFP", "'kk' has no value"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_refused(tmp_path, line, words):
    (tmp_path / "m.ant").write_text(f"=> mYFP; k * Msn2\n{line}\nk = 1; mYFP = 0; Msn2 = 0\n")
    own = {"model": str(tmp_path / "m.ant"), "free": "k", "bounds": {"k": [1, 2]}}
    with pytest.raises(InvalidInput, match=words):
        check_fit(load_config(None, {"fit.three_state": own}))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"cascade": {"bounds": {"a": [9, 5]}}}, "bounds.a: the lower bound"),
        ({"cascade": {"parameters": {"d2": 1}}}, "also free"),
        ({"folds": 1}, "nothing to fit"),
        ({"promoters": "DSC2"}, "Did you mean 'DCS2'"),
        ({"input": {"table": "inputs.csv"}}, "Set fit.data"),
        ({"input": {"scale": 2}}, "applies to a table"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(values, words):
    with pytest.raises(InvalidInput, match=words):
        check_fit(load_config(None, {"fit": values}))
