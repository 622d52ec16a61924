"""Small models after the faults that users report to SBML tools. The values are closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.constants import Avogadro
from statistics_checks import assert_distribution

import chemrx
from chemrx import ChemrxError, load_model, simulate

both = pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
# The time, the species, its molecules in one unit, and their law.
LAWS = {
    "wrapper": (10, "A", 1, stats.poisson(50)),
    "square_wave": (1000, "A", 1, stats.poisson(500)),
    "large_quotient": (10, "A", 1, stats.poisson(50)),
    "daylight": (10, "A", 1, stats.poisson(5 * (11 - math.cos(10)))),
    "delayed_event": (10, "A", 1, stats.poisson(30)),
    "micromolar": (100, "A", Avogadro, stats.binom(602, math.exp(-1))),
    "similar_name": (10, "A", 1, stats.poisson(20)),
}


@pytest.fixture
def ends(cases):
    def run(case, until, name, engine, runs=2):
        model = load_model(cases / f"{case}.ant")
        options = {"method": "ssa", "engine": engine, "runs": runs} if engine else {}
        return simulate(model, until, 2, **options)[name].to_numpy()[1::2]

    return run


@both
@pytest.mark.parametrize("case", LAWS)
def test_the_count_at_the_end_has_its_law(ends, case, engine):
    until, name, molecules, law = LAWS[case]
    runs = 400 if engine == "compiled" else 50
    assert_distribution((ends(case, until, name, engine, runs) * molecules).round(), law)


@pytest.mark.parametrize("case", ["wrapper", "micromolar", "similar_name"])
def test_a_deterministic_run_reads_the_same_model(ends, case):
    until, name, molecules, law = LAWS[case]
    assert ends(case, until, name, None) * molecules == pytest.approx(law.mean(), rel=4e-4)


@both
def test_events_leave_their_certain_amounts(ends, engine):
    assert list(ends("periodic_event", 1000, "A", engine)) == [100, 100]
    assert list(ends("stale_volume", 10, "C", engine)) == [20, 20]


@both
def test_a_stoichiometry_that_switches(ends, engine):
    made = ends("switched_stoichiometry", 10, "A", engine, 300)
    counts = np.arange(40)
    tripled = np.kron(stats.poisson(3).pmf(counts), [1, 0, 0])
    chances = np.convolve(stats.poisson(7).pmf(counts), tripled)
    assert_distribution(made, stats.rv_discrete(values=(np.arange(chances.size), chances)))


@both
def test_a_dimer_forms_from_pairs_with_a_notice(ends, engine, caplog):
    assert set(ends("dimer", 10, "A", engine, 20)) == {1}
    assert "A*(A - 1)" in caplog.text


@pytest.mark.parametrize("engine", ["compiled", "roadrunner", None])
@pytest.mark.parametrize(
    "case, words",
    [("after_end", r"ant:6: .*outside the model"), ("same_id_twice", "on line 2 and on line 3")],
)
def test_what_antimony_would_drop_is_named(ends, case, words, engine):
    with pytest.raises(ChemrxError, match=words):
        ends(case, 10, "A", engine)


@both
def test_a_tiny_amount_is_not_rounded_to_nothing(ends, engine):
    with pytest.raises(ChemrxError, match="'A' from 1e-09 to 0"):
        ends("tiny_amount", 100, "A", engine)


def test_a_sensor_in_nanomolar_and_minutes_errs_as_its_twin(cases):
    def rates(name):
        receiver = {"model": str(cases / name), "design": "none", "receptors": 10}
        ber = {"detectors": "molecular", "runs": 200, "until": 8, "step": 2}
        # The receiver has the cell's volume, 1 fL.
        channel = {"size": [3, 1, 1], "voxels": [3, 1, 1]}
        channel |= {"transmitter": [0.5, 0.5, 0.5], "receiver": [2.5, 0.5, 0.5]}
        values = {"receiver": receiver, "ber": ber, "channel": channel, "symbols.rates": [4, 16]}
        return chemrx.error_rates(chemrx.load_config(None, values))

    twin = rates("sensor_counts_seconds.ant").table
    assert twin["errors"].nunique() > 1
    pd.testing.assert_frame_equal(rates("sensor_nM_minutes.ant").table, twin)


def test_a_comma_within_a_rate_is_named(cases):
    with pytest.raises(ChemrxError, match="'1,600' could be one number"):
        chemrx.load_config(cases / "thousands_comma.yaml")
