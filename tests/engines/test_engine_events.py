"""Events that leave a fraction of a molecule, and events that pile up."""

import math
import re

import numpy as np
import pytest
from engine_runs import engine_for, finals
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.constants import Avogadro
from statistics_checks import assert_distribution, assert_mean

from chemrx import ChemrxError, load_model, simulate
from chemrx.engines import engine_findings, firing
from chemrx.sbml import parse_model

both = pytest.mark.parametrize("name", ["compiled", "roadrunner"])
IDLE = "A = 7; B = 0; S = 0; A => B; 0 * A\n"


@both
def test_ten_halvings_leave_a_thousandth_on_average(cases, name, caplog):
    model, runs = load_model(cases / "halving_dilution.ant"), 4000 if name == "compiled" else 1500
    table = simulate(model, 10.5, 2, method="ssa", engine=name, runs=runs, select=["[P]"])
    counts = table["[P]"].to_numpy()[1::2] * Avogadro * 1e-24
    assert stats.binomtest(round(counts.sum()), runs, 8 / 1024).pvalue > 1e-4
    assert "what 'split' gives 'P' is rounded" in caplog.text and "mean is kept" in caplog.text


@both
@pytest.mark.parametrize("when", ["time >= 1", "0.5 after time >= 1"])
def test_a_share_is_rounded_without_bias_and_keeps_the_total(name, when):
    engine = engine_for(f"{IDLE}at {when}: A = 0.2 * A, B = B + 0.8 * A", name)
    ends = finals(engine, 2)
    assert set(ends[:, 0] + ends[:, 1]) == {7}
    assert_distribution(ends[:, 0] - 1, stats.bernoulli(0.4))
    assert (finals(engine, 2, runs=50) == ends[:50]).all()


@given(st.lists(st.floats(0, 50), min_size=1, max_size=5))
def test_every_amount_of_one_event_keeps_its_mean(amounts):
    counts = np.empty((500, len(amounts)))
    for row, lot in enumerate((np.arange(500) + 0.5) / 500):
        for column, amount in enumerate(amounts):
            counts[row, column], lot = firing.rounded(amount, lot)
    assert counts.mean(axis=0) == pytest.approx(amounts, abs=2 / 500)
    assert np.abs(counts.sum(axis=1) - sum(amounts)).max() < 1


@pytest.mark.parametrize(
    "assignments, notice",
    [
        ("A = A / 2", True),
        ("A = A + time", True),
        ("A = piecewise(A / 2, A > 1e6, A)", True),
        ("A = A + n, n = n / 2", True),
        ("A = A + n, n = n + 1", False),
        ("A = floor(A / 2), B = 2 * A + S", False),
        ("A = max(A - 3, 0)", False),
    ],
)
def test_only_what_can_be_a_fraction_gets_the_notice(assignments, notice):
    text = f"substanceOnly species A, B, $S; {IDLE}n = 4; at time > 1: {assignments}"
    found = engine_findings(parse_model(text))
    assert any("is rounded" in finding.problem for finding in found) == notice


@pytest.mark.parametrize("floor", [0, 1, 100, 10_000])
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.9])
def test_a_bouncing_ball_stops_the_run_where_it_comes_to_rest(floor, kept):
    ball = f"h = {floor} + 10; v = 0; h' = v; v' = -9.81; hit: at h <= {floor}: v = -{kept} * v"
    with pytest.raises(ChemrxError, match="'hit' pile up") as error:
        simulate(parse_model(ball), 40, 2)
    rest = math.sqrt(20 / 9.81) * (1 + kept) / (1 - kept)
    assert float(re.search(r"time ([\d.]+)", str(error.value))[1]) == pytest.approx(rest, rel=2e-3)


def test_resets_to_a_fixed_value_that_pile_up_get_a_warning(caplog):
    text = "x = 0; y = 1; x' = 1; y' = -1; E: at x > y: x = 0"
    end = simulate(parse_model(text), 3, 2).iloc[-1]
    # The gaps halve until y is 0, at time 1. From there x grows from 0.
    assert (end["x"], end["y"]) == pytest.approx((2, -2))
    assert "'E' pile up near time" in caplog.text


def test_a_ball_with_a_state_of_rest_runs_on():
    ball = """h = 10; v = 0; g = 9.81; h' = v; v' = -g
        at h <= 0: v = piecewise(-v / 2, v < -1e-3, 0), g = piecewise(g, v < -1e-3, 0)"""
    assert simulate(parse_model(ball), 40, 2)["h"].iloc[-1] == pytest.approx(0, abs=1e-9)


@both
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.9])
def test_a_timer_that_runs_ever_faster_stops_a_stochastic_run(name, kept):
    timer = f"due = 1; gap = 1; E: at time >= due: due = due + gap, gap = {kept} * gap, B = B + 1"
    with pytest.raises(ChemrxError, match="'E' pile up"):
        engine_for(IDLE + timer, name).run([20])


def test_bursts_of_firings_are_no_pile_up():
    text = """A = 0; B = 0; S = 0; n = 0; => A; 1; => B; 1e8 * A; A => ; 1e7 * A
        at B > 0: B = 0, n = n + 1"""
    assert_mean(finals(engine_for(text, "compiled", observe=["n"]), 100, runs=200), 1000)
