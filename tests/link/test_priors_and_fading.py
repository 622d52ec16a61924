import numpy as np
import pytest
from scipy import stats
from scipy.special import erfc

import chemrx
from chemrx.design.link import DesignedLink
from chemrx.link.limits import arrival_floor
from chemrx.link.prepared import Link

SPHERE = {"medium": "free", "surface": "absorbing", "diffusion": 79.4, "distance": 10, "radius": 5}
CHANCE = 0.5 * erfc(5 / np.sqrt(4 * 79.4))
CUTS = np.arange(200)
COUNTING = ["threshold", "weighted_sum", "sequence"]


def link(molecules, priors=None, fading=None, **more):
    values = {"channel": SPHERE | {"fading": fading}, "receiver.decision_time": 1}
    values["symbols"] = {"molecules": molecules, "priors": priors}
    values["ber"] = {"detectors": COUNTING, "until": 1, "step": 1, "runs": 5000}
    return chemrx.load_config(None, values | {"detection.training_runs": 5000}).updated(more)


def by_cut(molecules, priors):
    """The error rate at each threshold."""
    low, high = (stats.binom(count, CHANCE) for count in molecules)
    return priors[0] * low.sf(CUTS - 1) + priors[1] * high.cdf(CUTS - 1)


def assert_rate(errors, runs, exact):
    assert stats.binomtest(int(errors), int(runs), exact).pvalue > 1e-4


def test_priors_reach_the_symbols_sent_and_each_rule():
    rates = by_cut([40, 60], [0.9, 0.1])
    assert rates[by_cut([40, 60], [0.5, 0.5]).argmin()] > 1.8 * rates.min()
    result = chemrx.error_rates(link([40, 60], ["90%", "10%"]))
    sent = result.confusion.query("detector == 'threshold' and time == 1").groupby("sent")["runs"]
    assert sent.sum().tolist() == [9000, 1000]
    rows = result.table.query("time == 1").set_index("detector")
    assert rows.theory["threshold"] in [pytest.approx(x) for x in rates[rates < 1.05 * rates.min()]]
    assert_rate(rows.errors["threshold"], 10_000, rows.theory["threshold"])
    # `sequence` takes the counts as Poisson, so its threshold is that of their likelihood ratio.
    cut = int(np.ceil((20 * CHANCE + np.log(9)) / np.log(1.5)))
    assert_rate(rows.errors["sequence"], 10_000, rates[cut])


def test_rare_errors_and_the_floor_under_priors():
    config = link([40, 200], [0.99, 0.01], ber={"detectors": "threshold"}, rare={"times": 1})
    exact, row = (
        by_cut([40, 200], [0.99, 0.01]).min(),
        chemrx.rare_error_rates(config).table.iloc[0],
    )
    assert row.method == "importance sampling"
    assert abs(np.log(row.ber / exact)) < 2 * np.log(row.ber_high / row.ber)
    assert exact / 100 < arrival_floor(Link(config)).rate <= exact


def test_a_designed_counter_moves_its_pool_with_the_priors():
    config = link(
        [40, 60], [0.9, 0.1], receiver={"design": "tuned"}, design={"circuits": "counter"}
    )
    model = DesignedLink(config, receptors=[10]).models[10]
    assert (model.network.start("Y0") + 1) / 2 == by_cut([40, 60], [0.9, 0.1]).argmin()


def test_the_filters_start_from_the_priors():
    values = {"symbols.priors": [0.05, 0.95], "receiver.receptors": 10}
    values["ber"] = {"until": 0.01, "step": 0.01, "runs": 100, "estimate_runs": 0, "particles": 20}
    values["ber"]["detectors"] = ["molecular", "map", "one_sample", "optimal"]
    result = chemrx.error_rates(chemrx.load_config(None, values))
    assert result.models[10].network.start("Y1") == round(np.log(19))
    assert result.table["ber"].tolist() == [0.05] * 8


@pytest.mark.parametrize("priors", [[0.5, 0.4], [1], [0.5, 0.3, 0.2], [0, 1], [80, 20]])
def test_priors_that_are_no_distribution_are_refused(priors):
    with pytest.raises(chemrx.ChemrxError, match="priors"):
        link([0, 1], priors)


def faded(cut, molecules, spread):
    """The chance that a faded release brings fewer than `cut`, by quadrature over its gain."""
    width = np.sqrt(np.log1p(spread**2))
    gains = np.exp(width * stats.norm.ppf((np.arange(4000) + 0.5) / 4000) - width**2 / 2)
    return stats.binom.cdf(cut - 1, np.round(molecules * gains), CHANCE).mean()


def test_single_symbols_draw_their_gain_afresh():
    more = {
        "ber": {"detectors": ["molecular", "threshold"], "runs": 1500},
        "detection.threshold": 20,
    }
    more["receiver"] = {"design": "tuned", "receptors": 1, "tuning_runs": 500}
    config = link([0, 100], None, {"spread": 0.4, "coherence": 1000}, **more)
    result = chemrx.error_rates(config.updated({"symbols.molecules": [30, 100]}))
    rows, pool = result.table.query("time == 1"), result.models[1].network.start("Y0")
    assert rows["theory"].isna().all()
    for errors, cut in zip(rows["errors"], ((pool + 1) / 2, 20), strict=True):
        assert_rate(errors, 3000, (1 - faded(cut, 30, 0.4) + faded(cut, 100, 0.4)) / 2)
    best = min((1 - faded(cut, 30, 0.4) + faded(cut, 100, 0.4)) / 2 for cut in range(10, 30))
    assert 0 < arrival_floor(Link(result.config)).rate < best
    with pytest.raises(chemrx.ChemrxError, match=r"channel\.fading"):
        chemrx.rare_error_rates(config)
