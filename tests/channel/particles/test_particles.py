"""What the media without a grid draw, against their means, Brownian motion and Smoldyn."""

import subprocess
import sys

import numpy as np
import pytest
from channel.media import (
    ABSORBING,
    DUCT,
    REACTIVE,
    SPHERE,
    assert_same_law,
    brownian,
    release,
    sampled,
)
from scipy.stats import chisquare, invgauss, kstest, norm

from chemrx import Steps, make_engine
from chemrx.channel.draws import normal, passage
from chemrx.channel.emissions import Emission, delayed
from chemrx.sbml import parse_model
from chemrx.support.compiling import jit
from chemrx.support.seeds import derive_seed

TIMES = np.array([0.08, 0.1, 0.2, 0.24, 0.4])
MEDIA = {
    "passive": (SPHERE | {"degradation": 1}, TIMES, 0.02),
    "flow": (SPHERE | {"flow": [30, 10, 0]}, TIMES, 0.02),
    "absorbing": (ABSORBING | {"degradation": 2}, TIMES, 1e-3),
    "reactive": (REACTIVE | {"degradation": 1}, TIMES, 1e-3),
    "fast duct": (DUCT | {"diffusion": 10}, np.array([0.26, 0.28, 0.4, 0.42, 0.8]), 2e-3),
    "mixed duct": (DUCT | {"diffusion": 600}, np.array([0.42, 0.44, 0.5, 0.52, 0.58]), 5e-4),
}


@jit
def _draws(count, gap, speed):
    state, values = np.uint64(1), np.empty((2, count))
    for index in range(count):
        state, values[0, index] = normal(state)
        state, values[1, index] = passage(state, gap, speed, 0.5)
    return values


@pytest.mark.parametrize("speed", [2, -0.3])
def test_the_random_numbers_have_their_laws(speed):
    normals, times = _draws(2_000_000, 1.5, speed)
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 85), np.inf]
    assert chisquare(np.histogram(normals, edges)[0], np.diff(norm.cdf(edges)) * 2e6).pvalue > 1e-4
    assert np.isfinite(times).mean() == pytest.approx(min(np.exp(3 * speed), 1), abs=1.5e-3)
    law = invgauss(1 / (1.5 * abs(speed)), scale=2.25)
    assert kstest(times[np.isfinite(times)][:100_000], law.cdf).pvalue > 1e-4


@pytest.mark.parametrize("name", MEDIA)
def test_samples_and_paths_agree_with_brownian_motion_and_the_mean(name):
    settings, times, step = MEDIA[name]
    channel, sent = release(settings, times[-1], 50)
    single, chance = brownian(settings, times, 20_000, step), channel.mean(sent, times) / 50
    for how in ("counter", "paths"):
        counts = sampled(channel, sent, times, 2000, how)
        assert_same_law(counts, 50, single)
        error = np.sqrt(chance * (1 - chance) / 100_000)
        assert (np.abs(counts.mean(axis=0) / 50 - chance) < 4.5 * error).all()


@pytest.mark.parametrize("name", ["passive", "absorbing", "reactive"])
def test_spheres_agree_with_smoldyn(name, tmp_path):
    """A step of 10 µs leaves its surfaces about 1% off, which is well inside the noise here."""
    settings, times, molecules = MEDIA[name][0] | {"degradation": 0}, TIMES[:3], 4000
    action = {
        "passive": "action A both transmit",
        "absorbing": "action A both reflect\nrate A fsoln front 1e6",
        "reactive": "action A both reflect\nrate A fsoln front 20\nrate A front fsoln 5",
    }[name]
    step = 0.02 if name == "passive" else 2e-5
    lines = ["dim 3", *(f"boundaries {axis} -60 60" for axis in "xyz"), "species A", "rand_seed 1"]
    lines += ["difc A 79.4", "time_start 0", "time_stop 0.2001", f"time_step {step}", "boxsize 120"]
    lines += ["start_surface ball", action, "panel sph 0 0 0 5 8 8", "end_surface"]
    lines += [f"mol {molecules} A -10 0 0", "output_files seen.txt"]
    lines += [f"cmd @ {time - step / 2} listmols2 seen.txt" for time in times]
    (tmp_path / "ball.txt").write_text("\n".join([*lines, "end_file\n"]))
    program = "import smoldyn; smoldyn.Simulation.fromFile('ball.txt', 'wqt').runSim()"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
    rows = np.loadtxt(tmp_path / "seen.txt").reshape(times.size, molecules, -1)
    rows = np.take_along_axis(rows, rows[..., -1:].argsort(axis=1), axis=1)
    inside = np.linalg.norm(rows[..., 3:6], axis=2) < 5 if name == "passive" else rows[..., 2] > 0
    channel, sent = release(settings, times[-1], 50)
    assert_same_law(sampled(channel, sent, times, 2000, "paths"), 50, inside.T)


@pytest.mark.parametrize("settings", [SPHERE, ABSORBING, {}, {"method": "walker"}])
def test_a_release_is_binomial_and_a_burst_of_any_length_is_poisson(settings):
    """Late in a long run, a nanosecond is only some ten steps of the clock."""
    channel, sent = release(settings, 1e6 + 1, 40)
    if not settings.get("medium"):
        channel, sent = release(settings | {"receiver": [0.5, 0.8, 0.5]}, 1e6 + 1, 40)
    age = 0.1 if settings.get("medium") else 0.01
    chance, paths = float(channel.mean(sent, age)) / 40, channel.paths()
    for emitted, share in ((sent, 1 - chance), (Steps.of([0, 1e-9], [4e10, 0]), 1)):
        counts = []
        for run in range(1500):
            paths.start(derive_seed(run))
            paths.advance(Steps.of([0], [0]), 1e6)
            counts.append(paths.advance(delayed(emitted, 1e6), 1e6 + 2 * age).at(1e6 + age))
        variance = 40 * chance * share
        assert np.mean(counts) == pytest.approx(40 * chance, abs=4.5 * np.sqrt(variance / 1500))
        assert np.var(counts) == pytest.approx(variance, rel=4.5 * np.sqrt(2.5 / 1500))


@pytest.mark.parametrize("settings", [REACTIVE, SPHERE | {"flow": 20}, DUCT | {"diffusion": 50}])
def test_a_path_in_stretches_has_the_mean_of_a_stream_with_an_interferer(settings):
    other = {"interferers": [{"distance": settings["distance"] * 0.8, "rate": 200}]}
    channel, _ = release(settings | other, 1)
    sent = Emission(np.array([0, 0.3]), np.array([500.0, 0]), np.array([[0.25, 100]]))
    paths, ends, rows = channel.paths(), np.array([0.25, 0.5, 0.6, 1]), []
    for run in range(400):
        paths.start(derive_seed(run))
        stretches = [paths.advance(sent, end) for end in ends]
        assert all((np.diff(s.times) >= 0).all() and s.values.min() >= 0 for s in stretches)
        rows.append([s.values[-1] for s in stretches])
    mean = channel.mean(sent, ends)
    assert (np.abs(np.mean(rows, axis=0) - mean) < 4.5 * np.sqrt(mean / 400)).all()


@pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
def test_a_circuit_uses_up_exactly_what_is_absorbed(engine):
    model = parse_model("substanceOnly species S = 0, Y = 0\nS => Y; 5 * S")
    channel, sent = release(ABSORBING, 1, 50)
    run, medium = make_engine(model, engine, input="S", observe=["S", "Y"]), channel.reservoir()
    rows = np.array(
        [run.run([1], medium.draw(sent, derive_seed(i)), i).amounts[0] for i in range(300)]
    )
    ages = np.linspace(0, 1, 2001)
    used = np.trapezoid(5 * np.exp(-5 * (1 - ages)) * channel.mean(sent, ages), ages)
    assert rows.sum(axis=1).mean() == pytest.approx(50 * 0.3458, abs=4.5 * np.sqrt(11.3 / 300))
    assert rows[:, 1].mean() == pytest.approx(used, abs=4.5 * np.sqrt(11.3 / 300))


@pytest.mark.parametrize("settings", [SPHERE, SPHERE | {"flow": 1e-6}])
def test_a_passive_sphere_takes_up_and_gives_out_as_in_dois_model(settings):
    """Uptake at k within the sphere, of molecules that start outside it or evenly inside."""
    channel, sent = release(settings, 1e6, 200)
    depth = 5 * np.sqrt(8 / 79.4)
    core, medium = np.tanh(depth) / depth, channel.reservoir()
    expected = {0: 0.5 * (1 - core), 200: 1 - 3 * (1 - core) / depth**2}
    for inside, chance in expected.items():
        text = f"substanceOnly species S = 0, Y = 0, Z = {inside}\nS => Y; 8 * S\nZ => S; Z"
        run = make_engine(parse_model(text), input="S", observe=["Y"])
        emitted = Steps.of([0], [0]) if inside else sent
        taken = [
            run.run([1e6], medium.draw(emitted, derive_seed(i)), i).amounts for i in range(200)
        ]
        assert np.mean(taken) / 200 == pytest.approx(
            chance, abs=4.5 * np.sqrt(chance * (1 - chance) / 40_000)
        )
