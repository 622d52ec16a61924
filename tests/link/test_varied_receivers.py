"""Error rates over receivers that vary. A correct program fails each test once in 10,000."""

import logging

import numpy as np
import pytest
from scipy import integrate, special, stats
from statistics_checks import FALSE_ALARM

from chemrx import error_rates, load_config, run_sweep, stream_rates
from chemrx.design.link import DesignedLink
from chemrx.link.loop import Receiver, Recorder

COUNTER = "substanceOnly species {}, Y0, Y1\n{}\nS = 0; Y1 = 0; Y0 = {}\n"
SPHERE = {"medium": "free", "surface": "absorbing", "diffusion": 80, "distance": 10, "radius": 5}
SHORT = {"ber.runs": 200, "ber.until": 4, "receiver.receptors": 10}


def counter(folder, text, until, runs, **sections):
    (file := folder / "counter.ant").write_text(text)
    receiver = {"model": str(file), "design": "none", "receptors": 1, "variability": {"Y0": "20%"}}
    ber = {"detectors": "molecular", "until": until, "step": until, "runs": runs}
    return load_config(overrides={"receiver": receiver, "ber": ber, **sections})


def assert_rate(table, low, high):
    row = table.iloc[-1]
    assert stats.binom.ppf(FALSE_ALARM / 2, row.runs, low) <= row.errors
    assert row.errors <= stats.binom.isf(FALSE_ALARM / 2, row.runs, high)


def test_a_counter_on_an_absorbing_sphere_meets_its_closed_form(tmp_path):
    text = COUNTER.format("S", "S => Y1; 1e6 * S", 38)
    symbols = {"rates": [60, 180], "duration": 1}
    config = counter(tmp_path, text, 1, 8000, channel=SPHERE, symbols=symbols)
    caught = integrate.quad(lambda t: 0.5 * special.erfc(5 / (320 * t) ** 0.5), 0, 1)[0]
    pools, sigma = np.arange(300), np.log(1.04) ** 0.5
    chances = np.diff(stats.lognorm.cdf(pools + 0.5, sigma, scale=38 / 1.04**0.5), prepend=0)
    wrong = stats.poisson.sf(pools - 1, 60 * caught) + stats.poisson.cdf(pools, 180 * caught)
    exact = chances @ wrong / 2
    # A fixed pool would be more than ten standard errors away.
    assert exact - wrong[38] / 2 > 10 * (exact / 16_000) ** 0.5
    assert_rate(error_rates(config).table, exact, exact)


def test_a_pool_that_varies_spoils_a_counter_of_the_papers_link(tmp_path):
    """With a pool of exactly 2,300, this counter errs at 9e-11."""
    config = counter(tmp_path, COUNTER.format("$S", "=> Y1; 384.4 * S", 2300), 2.5, 25_000)
    assert_rate(error_rates(config).table, 1.35e-3, 1.45e-3)


@pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
def test_each_start_sets_the_drawn_values(engine):
    link = DesignedLink(load_config(overrides=SHORT))
    model, recorder = link.models[10], Recorder(("X", "g_plus", "h_0"))
    receiver = Receiver(model, link.channel, recorder, engine=engine, variability={"all": 0.3})
    varied = receiver.variability
    for seed, normals in ((1, None), (2, None), (2, np.ones(8))):
        receiver.start(seed, normals)
        values = varied.values(varied.drawn(seed) if normals is None else normals)
        assert [*receiver.engine.advance([0]).amounts[0]] == [values[n] for n in recorder.observed]


def test_the_default_detectors_run_and_the_estimate_is_left_out(caplog):
    with caplog.at_level(logging.INFO, "chemrx"):
        rates = error_rates(load_config(overrides=SHORT | {"receiver.variability": "5%"}))
        assert rates.estimate.empty and "receivers that do not vary" in caplog.text
    varied, plain = (
        r.table.query("time == 4") for r in (rates, error_rates(load_config(overrides=SHORT)))
    )
    # So little variability hardly matters, and the difference has a standard error under 0.036.
    assert np.abs(varied["ber"] - plain["ber"]).max() < 4.2 * 0.036


def test_a_sweep_varies_the_share_and_a_share_of_0_changes_nothing():
    values = {"sweep.values": {"receiver.variability.all": [0, "100%"]}}
    table = run_sweep(load_config(overrides=SHORT | values))
    none, much = (part for _, part in table.groupby("receiver.variability.all"))
    plain = error_rates(load_config(overrides=SHORT)).table
    assert none["errors"].tolist() == plain["errors"].tolist()
    assert much["errors"].sum() > none["errors"].sum()


def test_a_stream_says_that_it_meets_one_receiver(caplog):
    plain = {"receiver.receptors": 10, "stream.length": 200, "stream.periods": 4}
    varied = stream_rates(load_config(overrides=plain | {"receiver.variability": "50%"})).table
    assert "hold for that receiver alone" in caplog.text
    assert not varied.equals(stream_rates(load_config(overrides=plain)).table)
