"""Rare errors of receivers that vary, against closed forms averaged over the lognormal law."""

import numpy as np
import pytest
from rare_links import assert_close, link, one_row
from scipy.stats import norm, poisson, skellam

NORMALS = np.linspace(-10, 10, 2001)
WEIGHTS = norm.pdf(NORMALS) / norm.pdf(NORMALS).sum()
COUNTER = "substanceOnly species $S, Y0 = {}, Y1 = {}\nS = 0\n=> Y1; g * S\ng = 1\n"


def lognormal(mean, share):
    sigma = np.sqrt(np.log1p(share**2))
    return mean * np.exp(sigma * NORMALS - sigma**2 / 2)


def normal_at(value, mean, share):
    sigma = np.sqrt(np.log1p(share**2))
    return np.log(value / mean) / sigma + sigma / 2


def varied(folder, model, molecules, arriving=1, **shares):
    """The molecules arrive at once and stay, so the counts are Poisson given the receiver."""
    (folder / "response.csv").write_text(f"time,fraction\n1e-9,{arriving}\n")
    channel = {"medium": "measured", "response": "response.csv"}
    config = link(folder, 1, model, channel=channel, symbols={"molecules": molecules})
    return one_row(config.updated({"receiver.variability": shares, "rare.precision": 0.3}))


def test_a_rate_constant_that_varies(tmp_path):
    model = COUNTER.format(0, 0) + "=> Y0; k\nk = 200\n"
    rates = lognormal(200, 0.08)
    exact = WEIGHTS @ (skellam.cdf(0, rates, 60) + skellam.cdf(0, 500, rates)) / 2
    assert exact > 1000 * (skellam.cdf(0, 200, 60) + skellam.cdf(0, 500, 200))
    assert_close(varied(tmp_path, model, [60, 500], k=0.08), exact)


def test_a_pool_that_varies(tmp_path):
    pools = np.floor(lognormal(200, 0.12) + 0.5)
    exact = WEIGHTS @ (poisson.sf(pools - 1, 70) + poisson.cdf(pools, 500)) / 2
    assert_close(varied(tmp_path, COUNTER.format(200, 0), [70, 500], Y0=0.12), exact)


@pytest.mark.parametrize("trigger, side, level", [("k > 3", 1, 3), ("k < 0.3", -1, 0.3)])
def test_a_switch_that_only_an_unusual_receiver_reaches(tmp_path, trigger, side, level):
    model = COUNTER.format(10, 0) + f"k = 1\nat (time > 0.5 && {trigger}): Y1 = 1e6\n"
    exact = norm.sf(side * normal_at(level, 1, 0.2)) / 2
    assert_close(varied(tmp_path, model, [0, 500], k=0.2, g=0.05), exact)


def test_a_silent_symbol_can_err_by_the_starting_amounts(tmp_path):
    exact = norm.sf(normal_at(99.5, 30, 0.2)) / 2
    assert_close(varied(tmp_path, COUNTER.format(100, 30), [0, 900], Y1=0.2), exact)


VISIBLE = "substanceOnly species S = 0, Y0 = 12, Y1 = 0, Z = 0\nS => Y1; 50 * S\n=> Y1; 0.5\n"


def test_a_hidden_failure_of_a_draw_beside_a_visible_one(tmp_path):
    model = VISIBLE + "tau = 2\nat (time >= tau): Y1 = Y1 + 100\n"
    exact = (norm.cdf(normal_at(1, 2, 0.13)) + poisson.sf(11, 0.5)) / 2
    assert_close(varied(tmp_path, model, [0, 150], 0.5, tau=0.13), exact)


def test_a_hidden_failure_that_needs_a_draw_and_luck(tmp_path):
    model = VISIBLE + "k = 0.5\n=> Z; k\nat (Z >= 16): Y1 = Y1 + 100\n"
    exact = (WEIGHTS @ poisson.sf(15, lognormal(0.5, 0.5)) + poisson.sf(11, 0.5)) / 2
    assert_close(varied(tmp_path, model, [0, 150], 0.5, k=0.5), exact)
