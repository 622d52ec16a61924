from pathlib import Path

import numpy as np
import pytest
from channel.media import ABSORBING, DUCT, REACTIVE, SPHERE, release, sampled
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import erfc
from statistics_checks import assert_distribution, assert_mean

import chemrx
from chemrx.channel.emissions import SILENCE
from chemrx.channel.fading import Gains
from chemrx.config.channel import Fading
from chemrx.sbml import parse_model
from chemrx.support.resources import bundle

TIMES = np.array([0.01, 0.3, 1.0])
OTHER = [{"distance": 12, "rate": 60, "steady": True}]
IN_BOX = {"interferers": [{"position": [1.1, 1.1, 0.5], "rate": 60, "steady": True}]}
# The steady field q/(4πDρ) is harmonic, so its mean over the sphere is that at the centre.
IN_SPHERE = 60 * 5**3 / (3 * 79.4 * 12)
# At equilibrium no net flux reaches the surface, which binds k_ads·c and loses k_des of its own.
BOUND = 4 * np.pi * 5**2 * 20 / 5 * 60 / (4 * np.pi * 79.4 * 12)
STEADY = {
    "passive": (SPHERE | {"interferers": OTHER}, IN_SPHERE),
    "reactive": (REACTIVE | {"interferers": OTHER}, BOUND),
    "duct": (DUCT | {"diffusion": 100, "interferers": [OTHER[0] | {"distance": 200}]}, None),
    "box": (IN_BOX, None),
    "walker": (IN_BOX | {"method": "walker"}, None),
}


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_interferer_is_at_its_steady_level_from_the_start(name):
    settings, level = STEADY[name]
    channel, _ = release(settings, 1)
    level = level or channel.steady_mean(0)
    np.testing.assert_allclose(channel.mean(SILENCE, [0, *TIMES]), level, rtol=1.1e-3)
    np.testing.assert_allclose(channel.mean(SILENCE, TIMES, True), level * TIMES, rtol=1.1e-3)
    for how in ("counter", "paths"):
        counts = sampled(channel, SILENCE, TIMES, 300, how)
        assert_mean(counts, level, 2e-3 * level)
        assert_distribution(counts[:, 0], stats.poisson(level))


@pytest.mark.parametrize("name", ["passive", "box", "walker"])
def test_a_receiver_that_binds_meets_the_steady_level_too(name):
    channel, _ = release(STEADY[name][0], 1)
    model = parse_model("substanceOnly species S = 0, A = 0; S => A; 1e-9 * S", Path("binding.ant"))
    engine, medium = chemrx.make_engine(model, input="S", observe=["S"]), channel.reservoir()
    counts = [engine.run(TIMES, medium.draw(SILENCE, n), n).amounts[:, 0] for n in range(300)]
    assert_mean(counts, channel.steady_mean(0), 2e-3 * channel.steady_mean(0))


@pytest.mark.parametrize("loss", [0, 3])
def test_an_absorbing_sphere_gets_the_steady_flux(loss):
    channel, _ = release(ABSORBING | {"interferers": OTHER, "degradation": loss}, 1)
    flux = 60 * 5 / 12 * np.exp(-7 * np.sqrt(loss / 79.4))
    np.testing.assert_allclose(channel.mean(SILENCE, TIMES), flux * TIMES, rtol=1e-9)
    assert_mean(sampled(channel, SILENCE, TIMES, 400, "paths"), flux * TIMES)


def test_the_best_threshold_beside_a_steady_interferer():
    own = stats.binom.pmf(np.arange(151), 150, 0.5 * erfc(5 / np.sqrt(4 * 79.4)))
    other, cuts = stats.poisson(200 * 5 / 12), np.arange(80, 140)
    missed = own @ other.cdf(cuts - 1 - np.arange(151)[:, None])
    best = ((other.sf(cuts - 1) + missed) / 2).min()
    assert best == pytest.approx(4.8e-3, abs=5e-5)
    values = {"channel.interferers.0.steady": True, "rare.precision": 0.2}
    values["ber"] = {"detectors": "threshold", "until": 1, "step": 1, "runs": 3000}
    config = chemrx.load_config(bundle() / "tests/cases/links/interferer.yaml", values)
    row = chemrx.error_rates(config).table.iloc[-1]
    assert best <= row.theory * (1 + 1e-9) < 1.1 * best
    assert stats.binomtest(int(row.errors), int(row.runs), row.theory).pvalue > 1e-4


def test_a_medium_with_no_loss_has_no_steady_state():
    with pytest.raises(chemrx.ChemrxError, match="no steady state"):
        release(IN_BOX | {"walls": "closed"}, 1)


def test_gains_are_lognormal_with_the_stated_spread_and_correlation():
    fading = Fading(spread="40%", coherence=5)
    gains = np.array([Gains(fading, seed).take(3) for seed in range(4000)])
    assert_mean(gains, 1)
    assert_mean((gains - 1) ** 2, 0.16)
    logs = (np.log(gains) + np.log(1.16) / 2) / np.sqrt(np.log(1.16))
    assert_mean(logs[:, :1] * logs, np.exp(-np.arange(3) / 5))


@given(st.lists(st.integers(0, 9), max_size=5))
def test_gains_do_not_depend_on_how_many_are_taken_at_once(counts):
    whole, parts = (Gains(Fading(spread=0.4, coherence=3), 1) for _ in range(2))
    assert whole.take(sum(counts)).tolist() == [g for n in counts for g in parts.take(n)]
