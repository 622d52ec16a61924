"""Receivers with rate rules and distributions, against the closed forms of their error rates."""

import numpy as np
import pytest
from rare_links import assert_close, link, one_row
from scipy import stats

import chemrx

# All molecules arrive at once and stay, so S is 0 or 30.
SPECIES = "substanceOnly species $S = 0, Y1 = 0, "


def held(folder, model, **values):
    (folder / "response.csv").write_text("time,fraction\n0,0\n1e-9,1\n2,1\n")
    channel = {"medium": "measured", "response": "response.csv"}
    values |= {"channel": channel, "symbols": {"molecules": [0, 30]}}
    return link(folder, 1, SPECIES + model, **values)


def exact(threshold, base, gain):
    """Y1 is a Poisson count with a mean of `base + gain·S`."""
    missed = stats.poisson(base + gain * 30).cdf(threshold)
    return (stats.poisson(base).sf(threshold) + missed) / 2


def assert_counted(config, value):
    config = config.updated({"ber.runs": 2000})
    row = chemrx.error_rates(config).table.iloc[-1]
    assert stats.binomtest(round(row.ber * 4000), 4000, value).pvalue > 1e-4, (row.ber, value)


def test_counted_errors_behind_a_rate_rule(tmp_path):
    config = held(tmp_path, "Y0 = 8.5; x = 0; x' = S - x; => Y1; 5 + x / 2")
    assert_counted(config, exact(8.5, 5, np.exp(-1) / 2))


def test_counted_errors_with_a_drawn_threshold(tmp_path):
    config = held(tmp_path, "Y0 = 4.5 + 8 * bernoulli(0.3); => Y1; 5 + S / 3")
    assert_counted(config, 0.7 * exact(4.5, 5, 1 / 3) + 0.3 * exact(12.5, 5, 1 / 3))
    with pytest.raises(chemrx.ChemrxError, match=r"'Y0' has a distribution.*chemrx ber"):
        chemrx.rare_error_rates(config)
    with pytest.raises(chemrx.ChemrxError, match=r"'Y0' has a distribution.*cannot be exported"):
        chemrx.write_exports(config.updated({"export.link": False}), tmp_path / "out")
    with pytest.raises(chemrx.ChemrxError, match="'Y0' belongs to a distribution"):
        chemrx.error_rates(config.updated({"receiver.variability": {"Y0": 0.2}}))


@pytest.mark.long
def test_rare_errors_behind_a_rate_rule(tmp_path):
    """The sawtooth `age` has a mean of 1/8."""
    rules = "x = 0; x' = S - x; age = 0; age' = 1; at age >= 0.25: age = 0"
    config = held(tmp_path, f"Y0 = 17.5; {rules}; => Y1; 40 * age + 6 * x")
    assert_close(one_row(config), exact(17.5, 5, 6 * np.exp(-1)))
