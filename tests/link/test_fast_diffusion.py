"""The shortcuts past a passive receiver's crossings, against closed forms and every crossing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statistics_checks import assert_mean, assert_same_mean

import chemrx
from chemrx.channel.shortcuts import encountered, lingering
from chemrx.design.link import DesignedLink
from chemrx.link.checks import checked
from chemrx.link.loop import Receiver, Recorder, Transmitter

SPHERE = {"medium": "free", "distance": 2, "radius": 1, "diffusion": 10}
HEAD = "substanceOnly species $S = 0, P = 0, R = 3, C = 0\n"
BINDING = "R => C; 6 * S * R + 0.1 * R; C => R + P; 8 * C"


@pytest.fixture
def link(tmp_path):
    def make(laws, crossings="auto", channel=SPHERE, symbols=None, until=2, head=HEAD):
        (file := tmp_path / "cell.ant").write_text(head + laws)
        values = {
            "channel": channel | {"crossings": crossings},
            "symbols": symbols or {"rates": [1, 100], "duration": 1.5},
            "receiver": {"model": file, "readout": "P"},
            "ber": {"until": until, "step": until / 4, "runs": 50},
            "detection": {"training_runs": 50},
        }
        return checked(DesignedLink(chemrx.load_config(None, values)))

    return make


def counts(link, runs, channel=None, engine="compiled"):
    """`P` by run and time, for the last symbol."""
    channel, recorder = channel or link.circuit_channel, Recorder(["P"], None, link.times[1:])
    receiver = Receiver(link.models[1], channel, recorder, engine=engine)
    transmitter = Transmitter(channel, link.emissions[-1:], link.horizon)
    messages = transmitter.single_symbols(range(runs), link.crossings.method)
    return np.array([trace.amounts[:, 0] for _, (trace,) in transmitter.send(messages, [receiver])])


def moments(values):
    return np.hstack([values, (values - values.mean(axis=0)) ** 2, values == 0])


@pytest.mark.parametrize(
    "laws, more, symbols",
    [
        ("=> P; 20 * S", {}, None),
        (BINDING, {}, None),
        ("=> P; 10 * S * x; x' = 1 - P / 20 * x; x = 0", {}, None),
        ("=> P; 20 * S", {"flow": [6, 2, 0], "degradation": 3}, None),
        ("=> P; 20 * S", {"interferers": [{"distance": 1.2, "rate": 20}]}, None),
        ("=> P; 20 * S", {}, {"molecules": [1, 30]}),
    ],
)
def test_with_slow_diffusion_encounters_agree_with_every_crossing(link, laws, more, symbols):
    """Molecules return so often here that the mean alone would have half the variance."""
    ways = (link(laws, way, SPHERE | more, symbols) for way in ("all", "encounters"))
    assert_same_mean(*(moments(counts(way, 2000)) for way in ways))


def test_the_variance_of_a_counter_is_that_of_berg_and_purcell(link):
    """Its Fano factor is 1 + k·4r²/5D. At this distance and time, 2% of that excess is to come."""
    own = link("=> P; 5 * S", "encounters", SPHERE, {"rates": [1, 20], "duration": 400}, 400)
    found = counts(own, 1500)[:, -1]
    mean = 5 * own.channel.mean(own.emissions[1], 400, True)
    assert_mean(found, mean)
    assert_mean((found - mean) ** 2 / mean, 1 + 5 * 0.08, slack=0.01)


def test_a_surplus_past_the_rate_of_encounters_keeps_the_mean_on_both_engines(link):
    own = link("=> P; 20 * S", "encounters")
    mean = 20 * own.channel.mean(own.emissions[1], own.times[1:], True)
    assert_mean(counts(own, 1000, encountered(own.channel, 8.0)), mean)
    assert_mean(counts(own, 60, encountered(own.channel, 8.0), "roadrunner"), mean)


FAST = SPHERE | {"diffusion": 1e5}


@pytest.mark.parametrize("rate", [1e6, 3e8])
def test_a_rate_that_is_not_linear_is_averaged_over_poisson_counts(link, rate, caplog):
    level = rate / (3 * 1e5 * 2)
    laws = f"=> P; 100 * S^2 / ({level**2} + S^2)"
    own = link(laws, channel=FAST, symbols={"rates": [1, rate], "duration": 2})
    times, count = np.linspace(0, 2, 2001), np.arange(1000)
    chances = stats.poisson.pmf(count, own.channel.mean(own.emissions[1], times)[:, None])
    rates = 100 * count**2 / (level**2 + count**2)
    assert_mean(counts(own, 1500)[:, -1], np.trapezoid(chances @ rates, times))
    excess = 0.8e-5 * (chances[-1] @ rates**2 / (chances[-1] @ rates) - chances[-1] @ rates)
    assert own.crossings.method == "mean" and excess <= own.crossings.neglected < 3 * excess
    assert f"up to {own.crossings.neglected:.2g} of itself" in caplog.text


def test_the_limit_agrees_with_every_crossing_where_it_neglects_little(link):
    laws, channel = "=> P; 10 * S^2 / (1 + S^2)", SPHERE | {"diffusion": 300}
    symbols = {"rates": [1, 1500], "duration": 1}
    every, mean = (link(laws, way, channel, symbols, 1) for way in ("all", "mean"))
    assert mean.crossings.neglected < 0.02
    assert_same_mean(moments(counts(every, 1000)), moments(counts(mean, 1000)))


def test_a_sample_of_molecules_gives_the_stay_that_the_sphere_has_in_closed_form(link, monkeypatch):
    channel = link("=> P; S", until=400).channel
    known = lingering(channel)
    monkeypatch.setattr(type(channel.medium), "lingering", lambda _: None)
    # Some 300 stays give this ratio of moments to about 12%.
    assert lingering(channel) == pytest.approx(known, rel=0.5)


@pytest.mark.parametrize("crossings", ["encounters", "mean"])
def test_a_shortcut_follows_fading_and_interferers(link, crossings):
    other = {"distance": 3, "rate": 1e6, "steady": crossings == "mean"}
    channel = FAST | {"fading": {"spread": 0.3}, "interferers": [other]}
    own = link("=> P; 10 * S", crossings, channel, {"rates": [0, 1e6], "duration": 2})
    others, both = (10 * own.channel.mean(sent, 2, True) for sent in own.emissions)
    found = counts(own, 1000)[:, -1]
    assert_mean(np.c_[found, (found - both) ** 2], [both, both + (0.3 * (both - others)) ** 2])


def test_the_limit_serves_the_box_and_is_written_with_the_results(link, tmp_path):
    box = {"diffusion": 2000, "walls": "absorbing", "confined": True}
    own = link("=> P; S", channel=box, symbols={"rates": [1e5, 1e9], "duration": 2})
    assert_mean(counts(own, 500), own.channel.mean(own.emissions[1], own.times[1:], True))
    chemrx.error_rates(own.config).save(tmp_path)
    (row,) = pd.read_csv(tmp_path / "crossings.csv").itertuples()
    assert (row.method, row.neglected) == ("mean", pytest.approx(own.crossings.neglected))


def test_rare_errors_take_the_limit_and_say_so(link):
    own = link("=> P; 5 * S", channel=FAST, symbols={"rates": [3e5, 4e6], "duration": 2})
    config = own.config.updated({"rare": {"times": 2, "precision": 0.2}})
    (row,) = chemrx.rare_error_rates(config).table.itertuples()
    low, high = (stats.poisson(5 * own.channel.mean(sent, 2, True)) for sent in own.emissions)
    exact = (low.sf(float(row.thresholds)) + high.cdf(float(row.thresholds))) / 2
    assert own.crossings.method == "encounters" and row.neglected == pytest.approx(4e-5, rel=1e-3)
    # Twice the 95% interval is 3.9 standard errors.
    assert abs(np.log(row.ber / exact)) < np.log(row.ber_high / row.ber_low)


MANY = {"rates": [1, 1e8], "duration": 2}


@pytest.mark.parametrize(
    "laws, crossings, head, said",
    [
        ("S => P; S", "auto", HEAD.replace("$", ""), "use up or make the input"),
        ("=> P; 1; at S > 3: R = 0", "auto", HEAD, "an event"),
        ("=> P; S^2", "encounters", HEAD, "not linear"),
        ("R => P; 1e4 * S^2 * R", "auto", HEAD, "would neglect"),
        ("=> P; S", "all", HEAD, "past the limit"),
    ],
)
def test_where_no_shortcut_holds_the_refusal_says_why(link, laws, crossings, head, said):
    with pytest.raises(chemrx.ChemrxError, match=said):
        link(laws, crossings, FAST, MANY, head=head)


@pytest.mark.parametrize("rates", [[100_000, 400_000], [25_000, 100_000]])
def test_the_quorum_sphere_passes_the_check_and_runs(cases, rates):
    file, values = cases / "links/quorum_sphere.yaml", {"symbols.rates": rates}
    assert not [f for f in chemrx.check_file(file, overrides=values) if f.severity == "error"]
    result = chemrx.error_rates(chemrx.load_config(file, values))
    assert list(result.crossings["method"]) == ["encounters"]
    assert result.table["runs"].eq(20).all()
