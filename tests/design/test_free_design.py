import logging
import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import skellam

import chemrx
from chemrx.circuit.spending import acting, yields
from chemrx.design.brief import Brief
from chemrx.design.link import DesignedLink
from chemrx.design.spread import spread_channels, spread_findings
from chemrx.design.trials import Trials
from chemrx.design.tuning.space import Space
from chemrx.detection.margins import Margins
from chemrx.sbml import parse_model

amplifier = runpy.run_path(str(Path(__file__).with_name("amplifier.py")))
MOLECULES, BUDGET = (20, 100), 300


@pytest.mark.parametrize(("own", "rival"), [(400, 260), (60, 10), (150, 110)])
def test_the_tail_of_the_margins_is_skellams(own, rival):
    generator, runs = np.random.default_rng(1), 400_000
    leads = (generator.poisson(own, runs) - generator.poisson(rival, runs))[:, None].astype(float)
    estimate = Margins.of(leads, int((leads <= 0).sum())).log_error()
    # The skewness has a standard error of 0.004, which moves the logarithm by up to 0.17.
    assert estimate == pytest.approx(math.log(skellam.cdf(0, own, rival)), abs=0.7)


def test_counted_errors_overrule_the_tail_of_a_latch():
    leads = np.where(np.arange(10_000) < 40, -50.0, 50.0)[:, None]
    assert 30e-4 < math.exp(Margins.of(leads, 40).log_error()) <= 40e-4


def test_only_new_molecules_count_as_made():
    network = parse_model("""
        substanceOnly species S, A = 5, B = 5, C = 0, Y0 = 0, Z = 0
        a: => A; 1
        b: A + B => C; A * B
        c: C => A + B; C
        d: S => 2 Y0; S * C
        e: Y0 => ; Y0
        f: A => A + Z; A
    """).network
    assert yields(network, ["S"]).tolist() == [1, 0, 0, 2, 0, 1]
    assert acting(network, ["Y0"])[1] == set("abcde")


def test_values_stay_within_any_bounds_and_counts_are_whole():
    model = parse_model("substanceOnly species A = N; J: A => ; k * A + c; N = 3; k = 1; c = 0")
    bounds = {"N": (0.5, 40.5), "k": (1e-3, 7.0), "c": (-2.0, 0.0)}
    space, generator = Space(bounds, model), np.random.default_rng(1)
    for point in generator.uniform(space.low - 1, space.high + 1, (200, 3)):
        values = space.values(point)
        assert all(low <= values[name] <= high for name, (low, high) in bounds.items())
        assert values["N"] % 1 == 0
        assert space.values(space.point(values)) == pytest.approx(values, rel=1e-4)


def test_trials_count_errors_and_molecules_as_the_closed_form_does(tmp_path):
    config, runs = amplifier["config"](tmp_path, (40, 70), BUDGET), 1500
    values = {"k_make": 3, "k_decay": 0.5, "b": 40}
    brief = Brief(DesignedLink(config), 1)
    outcome = Trials(brief, brief.model).run([values], runs, "test")[0]
    (rate,), made = amplifier["exact"]((40, 70), *values.values())
    errors = sum(group.errors for group in outcome.groups)
    assert errors == pytest.approx(2 * runs * rate, abs=4 * math.sqrt(2 * runs * rate))
    assert outcome.made == pytest.approx(made, abs=4 * outcome.made_error)


@pytest.mark.parametrize(("molecules", "budget"), [(MOLECULES, BUDGET), ((40, 240), 600)])
def test_a_poor_start_ends_near_the_best_of_a_grid(tmp_path, monkeypatch, molecules, budget):
    # benchmarks/free_tuning.py does the same with the engine's runs.
    monkeypatch.setattr("chemrx.design.family.Trials", amplifier["Drawn"])
    values = chemrx.design_receiver(
        amplifier["config"](tmp_path, molecules, budget)
    ).network.initial
    (rate,), made = amplifier["exact"](molecules, *map(values.get, amplifier["BOUNDS"]))
    best = amplifier["best_on_grid"](molecules, budget, np.geomspace(4, 16, 24), [0.01, 0.3])
    assert made <= budget and rate < 2 * best < 2e-3


def test_a_constant_on_its_bound_and_one_without_effect_are_named(tmp_path, caplog):
    # The best source, near 22 a second, is out of bounds. `spare` is in no rate.
    settings = {"parameters": {"k_make": 2, "k_decay": 0.01}, "tuning_runs": 20}
    free = {"b": (60, 300), "spare": (1, 10)}
    config = amplifier["config"](tmp_path, (10, 100), 1000, free=free, **settings)
    file = config.receiver.model
    file.write_text(file.read_text().replace("b = 5000", "b = 5000; spare = 2"))
    with caplog.at_level(logging.WARNING):
        values = chemrx.design_receiver(config).network.initial
    assert "spare has no effect" in caplog.text and values["spare"] == 2
    assert "b ends on its lower bound, at 60" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"free": {"k_mak": [1, 2]}}, "no 'k_mak'. Did you mean 'k_make'"),
        ({"free": {"b": [2, 1]}}, "with low first"),
        ({"free": {"S": [1, 2]}}, "the link sets 'S'"),
        ({"free": {"E": [0.2, 1.5]}}, "number of molecules"),
        ({"parameters": {"b": 3}}, "also fixed"),
        ({"design": "paper"}, "Set receiver.design: tuned"),
        ({"spread": {"distance": "60%"}}, "at distance −60%.*lies in the sphere"),
        ({"spread": {"flow": 0.1}}, "no 'flow' to vary"),
        ({"spread": {"distance": 20}}, "less than 1"),
    ],
)
def test_what_cannot_be_tuned_is_refused_with_its_cause(tmp_path, changes, message):
    with pytest.raises(chemrx.ChemrxError, match=message):
        config = amplifier["config"](tmp_path, MOLECULES, BUDGET)
        chemrx.design_receiver(config.updated({"receiver": changes}))


def test_bounds_that_are_all_past_the_budget_are_refused(tmp_path):
    config = amplifier["config"](tmp_path, MOLECULES, 3, free={"b": [5000, 6000]})
    with pytest.raises(chemrx.ChemrxError, match="make at most 3 molecules"):
        chemrx.design_receiver(config)


def test_a_spread_has_every_extreme_and_training_visits_them_in_turn(tmp_path):
    spread = {"channel.distance": "±20%", "diffusion": 0.5}
    config = amplifier["config"](tmp_path, (0, 100_000), BUDGET, spread=spread)
    channels = list(spread_channels(config).values())
    pairs = [(c.distance, c.diffusion / 79.4) for c in channels]
    assert pairs == pytest.approx(np.array([(10, 1), (8, 0.5), (8, 1.5), (12, 0.5), (12, 1.5)]))
    slots = Brief(DesignedLink(config), 1).training(len(channels), "test")
    ends = [next(iter(slot.signals)).values[-1] for slot in slots if slot.symbol]
    for end, channel in zip(ends, channels, strict=True):
        mean = chemrx.prepare_channel(channel, 1).mean(chemrx.emission(config.symbols, 1), 1.0)
        assert end == pytest.approx(mean, abs=4 * math.sqrt(mean))


def test_in_the_box_a_distance_moves_by_whole_voxels():
    config = chemrx.load_config(None, {"receiver.spread": {"distance": 0.2}})
    assert [c.voxel_at(c.transmitter)[0] for c in spread_channels(config).values()] == [1, 2, 0]
    assert "from -33% to +33%" in str(next(spread_findings(config)))
    narrow = config.updated({"receiver.spread.distance": 0.05})
    assert "leaves the transmitter in its voxel" in str(next(spread_findings(narrow)))
