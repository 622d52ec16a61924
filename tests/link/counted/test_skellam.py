import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest, norm, poisson

from chemrx import design_receiver, error_rates, load_config
from chemrx.circuit.production import OtherForm, Production
from chemrx.circuit.skellam import losing_chance, losing_slopes
from chemrx.design.link import DesignedLink
from chemrx.link.counted.estimate import ENOUGH_RUNS, Chances, skellam_estimate
from chemrx.support.resources import bundle

MEANS = st.one_of(st.just(0.0), st.floats(1e-30, 1e-3), st.floats(1e-3, 3000))
LAST_LINE = "n_1 = 2.878"


@given(MEANS, MEANS)
def test_the_tail_equals_the_direct_sum(own, rival):
    counts = np.arange(5000)
    direct = poisson.pmf(counts, rival) @ poisson.cdf(counts, own)
    chance = losing_chance(np.array([own]), np.array([rival]))[0]
    assert chance == pytest.approx(direct, rel=1e-8, abs=1e-200)


@given(st.floats(0.01, 200), st.floats(0.01, 200))
def test_the_slopes_are_chances_of_a_tie_and_of_a_lead_of_one(own, rival):
    counts = np.arange(1000)
    tie, lead = (poisson.pmf(counts + d, own) @ poisson.pmf(counts, rival) for d in (0, 1))
    assert losing_slopes(np.array(own), np.array(rival)) == pytest.approx((-tie, lead), rel=1e-9)


def test_the_estimate_matches_the_reference_down_to_1e_7(shared):
    """12 comparisons at 4 standard errors and the reference's own 5%: under 1 in 1,000 fail."""
    reference = pd.read_csv(shared("reference") / "link_ber.csv").query("detector == 'molecular'")
    config = load_config(None, {"ber.until": 20, "ber.step": 1})
    table = skellam_estimate(DesignedLink(config), 1500)
    both = table.merge(reference, on=["receptors", "time"], suffixes=("", "_reference"))
    slack = (both["ber_high"] - both["ber_low"]) + 0.05 * both["ber_reference"] * (
        both["ber"] < 0.01
    )
    assert len(both) == 12
    assert ((both["ber"] - both["ber_reference"]).abs() < slack + 5e-4 * (both["ber"] > 0.1)).all()


@pytest.mark.parametrize("model", ["receiver.ant", "binding_receiver.ant"])
def test_the_estimate_matches_counted_errors(model):
    """Also where receptors take molecules from the medium. A correct program fails 1 in 5,000."""
    values = {"receiver": {"receptors": 40, "model": bundle() / "models" / model}}
    values["ber"] = {
        "runs": 800,
        "estimate_runs": 400,
        "until": 3,
        "step": 3,
        "detectors": "molecular",
    }
    result = error_rates(load_config(None, values))
    counted, estimate = result.table.iloc[-1], result.estimate.iloc[-1]
    assert binomtest(counted["errors"], counted["runs"], estimate["ber"]).pvalue > 1e-4


@pytest.mark.parametrize("spread", [0.1, 0.3, 0.6, 0.8, 1.0, 1.5])
def test_the_interval_covers_a_mean_that_rare_runs_carry(spread):
    """Each run's chance is Φ(−z) for a normal z, so the true mean has a closed form.

    With 95% coverage, fewer than 364 of 400 would happen 1 time in 2,000.
    """
    margins = np.random.default_rng(1).normal(5, spread, (2, 1000, 400))
    table, truth = Chances.of(norm.sf(margins)).summary(), norm.sf(5 / np.hypot(1, spread))
    assert ((table["ber_low"] <= truth) & (truth <= table["ber_high"])).sum() >= 364
    assert (table["ber_bound"] >= 1 - 0.025 ** (1 / 2000)).all()
    few = table[table["effective_runs"] < ENOUGH_RUNS]
    assert few["ber_high"].equals(few["ber_bound"])
    assert spread > 0.5 or table["ber_high"].max() < 2 * truth


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (
            ("receiver.ant", LAST_LINE, f"{LAST_LINE}\n decay: Y0 => ; Y0"),
            "'decay' changes Y0 − Y1",
        ),
        (("receiver.ant", LAST_LINE, f"{LAST_LINE}\n Y0 = 2"), "does not start at 0"),
        (("receiver.ant", LAST_LINE, f"{LAST_LINE}\n at time >= 5: Y1 = 0"), "event"),
        (("receiver.ant", LAST_LINE, f"{LAST_LINE}\n X_active => X; Y1 * X_active"), "act back"),
        (("hill_filter.ant", "=> Y;", "=> 2 Y;"), "changes Y0 − Y1"),
        (("hill_filter.ant", "* X_active *", "* X_active^2 *"), "not X_active times"),
        (("hill_filter.ant", "* X_active *", "* X_active / (1 + Y) *"), "not X_active times"),
    ],
)
def test_another_form_gets_no_estimate(study, edit, reason):
    config = study({}, edit)
    model = design_receiver(config)
    with pytest.raises(OtherForm, match=reason):
        Production.of(model, 2)
    assert skellam_estimate(DesignedLink(config, models={10: model}), 10).empty
