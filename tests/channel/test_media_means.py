"""Each medium's mean against closed forms that are worked out another way."""

import numpy as np
import pytest
from channel.media import ABSORBING, DUCT, REACTIVE, SPHERE, release
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import erfc, erfcx, ndtr
from scipy.stats import ncx2

from chemrx import ChemrxError, Steps, channel_means, load_config
from chemrx.channel.duct.dispersion import speed_law

TIMES = np.geomspace(0.02, 50, 12)


def mean(settings, times):
    channel, sent = release(settings, max(times))
    return channel.mean(sent, times)


def test_the_textbooks_figures():
    """The first two are a cube's, from which a sphere of its volume differs by 1%."""
    cube = {
        "diffusion": "1e-9 m^2/s",
        "distance": "2 um",
        "radius": 0.5 * (3 / 4 / np.pi) ** (1 / 3),
    }
    assert 1e4 * mean(SPHERE | cube, [2e-4, 1e-2]) == pytest.approx([2.50, 0.80], rel=0.012)
    assert mean(ABSORBING, [1]) == pytest.approx(0.346, abs=5e-4)


@given(
    st.floats(0.1, 1e3), st.floats(1.01, 30), st.floats(0, 3), st.tuples(*[st.floats(-50, 50)] * 3)
)
def test_a_passive_sphere_holds_a_noncentral_chi_square(diffusion, ratio, degradation, flow):
    settings = {
        "diffusion": diffusion,
        "distance": 5 * ratio,
        "degradation": degradation,
        "flow": flow,
    }
    away = ((np.outer(TIMES, flow) - [5 * ratio, 0, 0]) ** 2).sum(axis=1)
    variance = 2 * diffusion * TIMES
    exact = ncx2.cdf(25 / variance, 3, away / variance) * np.exp(-degradation * TIMES)
    assert mean(SPHERE | settings, TIMES) == pytest.approx(exact, rel=1e-6, abs=1e-14)


@pytest.mark.parametrize("degradation", [0, 2])
def test_absorption_is_the_integral_of_the_first_passage_density(degradation):
    def density(t):
        return (
            2.5 / np.sqrt(4 * np.pi * 79.4 * t**3) * np.exp(-25 / (4 * 79.4 * t) - degradation * t)
        )

    exact = [quad(density, 0, t, points=[0.01])[0] for t in TIMES]
    assert mean(ABSORBING | {"degradation": degradation}, TIMES) == pytest.approx(exact, rel=1e-6)


def test_a_surface_that_never_lets_go_follows_collins_and_kimball():
    far, inverse = 5 / np.sqrt(4 * 79.4 * TIMES), 20 / 79.4 + 1 / 5
    shape = erfc(far) - np.exp(-(far**2)) * erfcx(far + inverse * np.sqrt(79.4 * TIMES))
    exact = 0.5 * 20 / (20 + 79.4 / 5) * shape
    assert mean(REACTIVE | {"desorption": 0}, TIMES) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("degradation", [0, 1])
@pytest.mark.parametrize("s", [0.3, 3, 30])
def test_a_reactive_sphere_has_its_laplace_transform(s, degradation):
    """From the boundary condition D·c′ = k·c − k_d·b, where the surface's b gains that flux."""
    channel, sent = release(REACTIVE | {"degradation": degradation}, 200)
    root, effective = np.sqrt((s + degradation) / 79.4), 20 * s / (s + 5)
    exact = 0.5 * np.exp(-5 * root) * effective / (effective + 79.4 / 5 + 79.4 * root) / s
    got = quad(lambda t: np.exp(-s * t) * channel.mean(sent, t), 0, 200, points=[0.01, 0.1, 1, 10])
    assert got[0] == pytest.approx(exact, rel=1e-5)


def test_a_duct_with_next_to_no_diffusion_has_the_flow_alone():
    times = np.append(np.linspace(0.24, 0.3, 25), np.geomspace(0.3, 30, 30))
    exact = np.clip(210 / (800 * times), 0, 1) - np.clip(190 / (800 * times), 0, 1)
    assert mean(DUCT | {"diffusion": 1e-6}, times) == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("speed", [0, 2e3, 2e4])
def test_a_long_duct_follows_taylor_and_aris(speed):
    spreading = 1000 + speed**2 * 100 / 48000
    middle, distance = 1e4, speed * 1e4 or 3000
    times = middle + np.linspace(-2, 2, 21) * (
        np.sqrt(2 * spreading * middle) / speed if speed else 4e3
    )
    edges = (distance + np.array([[-10], [10]]) - speed * times) / np.sqrt(2 * spreading * times)
    got = mean(DUCT | {"diffusion": 1000, "flow": speed, "distance": distance}, times)
    assert got == pytest.approx(np.diff(ndtr(edges), axis=0)[0], rel=5e-3)


def test_the_speeds_in_a_duct_have_the_moments_of_aris():
    from scipy.special import jn_zeros

    taus, roots = np.geomspace(1e-5, 1e3, 33), jn_zeros(1, 2000)[:, None]
    speeds, below = speed_law(taus)
    middles, chances = (speeds[:, 1:] + speeds[:, :-1]) / 2, np.diff(below)
    variance = (128 / roots**8 * (np.expm1(-(roots**2) * taus) + roots**2 * taus)).sum(0) / taus**2
    assert (middles * chances).sum(axis=1) == pytest.approx(1, abs=2e-4)
    assert ((middles - 1) ** 2 * chances).sum(axis=1) == pytest.approx(variance, rel=2e-3)


@pytest.mark.parametrize("settings", [SPHERE, REACTIVE, DUCT | {"diffusion": 50}, {}])
def test_a_stream_of_molecules_is_the_integral_of_releases_however_short(settings):
    channel, sent = release(settings, 1)
    ages = np.linspace(0.3, 0.8, 2001)
    integral = 30 * np.trapezoid(channel.mean(sent, ages), ages)
    assert channel.mean(Steps.of([0, 0.5], [30, 0]), 0.8) == pytest.approx(integral, rel=1e-4)
    for length in (1e-6, 1e-9, 1e-13):
        burst = Steps.of([0, length], [1 / length, 0])
        assert channel.mean(burst, ages) == pytest.approx(
            channel.mean(sent, ages), rel=1e-4, abs=1e-9
        )


def test_the_steady_mean_in_free_space_is_that_of_the_potential():
    channel, _ = release(SPHERE | {"interferers": [{"distance": 20, "rate": 100}]}, 1)
    assert channel.steady_mean(600) == pytest.approx(125 / 3 / 79.4 * (60 + 5), rel=1e-4)


def measured(tmp_path, text, **more):
    (tmp_path / "response.csv").write_text(text)
    settings = {"medium": "measured", "response": tmp_path / "response.csv", **more}
    values = {"channel": settings, "symbols.molecules": [0, 100], "ber": {"until": 4, "step": 1}}
    return channel_means(load_config(None, values)).query("symbol == 1")["mean"].tolist()


def test_a_measured_response_is_its_table_as_it_is_now(tmp_path, caplog):
    assert measured(tmp_path, "time,fraction\n2,0.2\n3,0.5\n") == pytest.approx([0, 10, 20, 50, 50])
    assert "ends at 3 s while it still rises" in caplog.text
    caplog.clear()
    assert measured(tmp_path, "Run 3\nFraction;Time\n0;0\n0,4;4\n0,1;1\n")[1:3] == pytest.approx(
        [10, 20]
    )
    assert not caplog.text
    decayed = measured(tmp_path, "time,fraction\n4,0.4\n", degradation=1)
    assert decayed == pytest.approx(10 * (1 - np.exp(-np.arange(5.0))))


@pytest.mark.parametrize(
    "rows, problem",
    [
        ("1,0.3\n2,0.2", "row 3: the fraction falls"),
        ("1,30", "not from 0 to 1"),
        ("0,0.1\n1,0.2", "at time 0"),
        ("1,0.1\n1,0.2", "repeats the time"),
        ("1,0", "no molecule is ever absorbed"),
        ("frames,share\n1,0.1", "frames"),
    ],
)
def test_a_table_that_is_no_response_is_refused(tmp_path, rows, problem):
    with pytest.raises(ChemrxError, match=problem):
        measured(tmp_path, f"time,fraction\n{rows}\n")
