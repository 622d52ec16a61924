"""The whole link in other simulators, against chemrx's channel and compiled engine.

Each stochastic test compares at most 24 means, by a two-sample z of at most 4.5. A correct program
fails one in about 5,000.
"""

import numpy as np
import pytest
import roadrunner

from chemrx.channel import emission
from chemrx.circuit.contract import is_coupled
from chemrx.config import load_config
from chemrx.design.link import design_receiver
from chemrx.engines import make_engine
from chemrx.export.exchange import sbml_findings
from chemrx.export.models import Exporter
from chemrx.sbml import load_model
from chemrx.support.resources import bundle
from chemrx.support.seeds import derive_seed

UNTIL, INTERVALS, RUNS, OUR_RUNS = 3, 4, 250, 3000
SPECIES = ["S", "X_active", "Y0", "Y1"]
PLAIN = {
    "channel": {
        "size": [1.5, 1, 0.5],
        "voxels": [3, 2, 1],
        "diffusion": 0.5,
        "escape_rate": 0.2,
        "transmitter": [0.2, 0.2, 0.2],
        "receiver": [1.2, 0.2, 0.2],
    },
    "symbols": {"rates": [40, 160], "duration": 2},
    "receiver": {"receptors": 10, "design": "none", "parameters": {"g_plus": 0.2}},
    "ber": {"until": UNTIL},
    "export": {"clock_ticks": 4000},
}
EVERYTHING = {
    "channel": {
        "walls": {"x_min": "closed", "y_max": "absorbing", "z_min": "closed"},
        "degradation": 0.3,
        "flow": [0.8, -0.2, 0],
        "obstacles": [{"low": [0.5, 0.5, 0], "high": [1, 1, 0.5]}],
        "receiver": [[1.2, 0.2, 0.2], [1.2, 0.7, 0.2]],
        "interferers": [{"position": [1.2, 0.7, 0.2], "rate": 15, "shape": [[1, 50]]}],
    },
    "symbols": {"shapes": [[[1, 0], [1, 120]], [[1, 150], [1, 20]]], "basal_rate": 8},
    "export": {"symbol": 0},
}
# The voxels differ greatly in how fast they lose molecules, so it matters which one gives or gets.
COUPLED = {
    "channel": {"receiver": [[0.2, 0.2, 0.2], [1.2, 0.7, 0.2]], "walls": {"x_max": "absorbing"}},
    "receiver": {
        "model": bundle() / "models" / "binding_receiver.ant",
        "receptors": 40,
        "parameters": {"g_plus": 0.5, "g_minus": 3},
    },
    "symbols": {"rates": [20, 60]},
}
CASES = {"plain": {}, "everything": EVERYTHING, "coupled": COUPLED}


def build(settings):
    config = load_config(None, PLAIN).updated(settings)
    exporter = Exporter(config)
    return config, exporter.channel, exporter.link()


def our_runs(config, channel, runs=OUR_RUNS):
    model, times = design_receiver(config), np.linspace(0, UNTIL, INTERVALS + 1)
    engine = make_engine(model, input="S", observe=SPECIES)
    paths = channel.reservoir() if is_coupled(model) else channel.paths()
    sent = emission(config.symbols, 1 if config.export.symbol is None else config.export.symbol)
    signals = (paths.draw(sent, derive_seed(1, "path", run)) for run in range(runs))
    return np.array(
        [engine.run(times, s, derive_seed(1, i)).amounts for i, s in enumerate(signals)]
    )


def z_scores(ours, theirs):
    """For each species' mean, the variance of S, and the share of runs that decide for 1."""

    def statistics(runs):
        runs = np.asarray(runs)[:, 1:]
        spread = np.abs(runs[..., 0] - ours[:, 1:, 0].mean(axis=0))
        return np.dstack([runs, spread, runs[..., 3] > runs[..., 2]])

    first, second = statistics(ours), statistics(theirs)
    pooled = np.concatenate([first, second]).var(axis=0)
    error = np.sqrt(pooled * (1 / len(first) + 1 / len(second)))
    # A count that is nearly always the same has no normal mean at this number of runs.
    usable = pooled * len(second) > 10
    assert usable.sum() >= 12
    return ((first.mean(axis=0) - second.mean(axis=0))[usable] / error[usable]).ravel()


def copasi_runs(run, method, runs=RUNS):
    return [run(UNTIL, INTERVALS, method, seed=seed)[SPECIES] for seed in range(1, runs + 1)]


def roadrunner_runs(link, runs=RUNS):
    runner = roadrunner.RoadRunner(link.sbml)
    runner.integrator = "gillespie"
    runner.integrator.seed, runner.integrator.variable_step_size = 1, False
    results = []
    for _ in range(runs):
        runner.reset()
        results.append(np.array(runner.simulate(0, UNTIL, INTERVALS + 1, SPECIES)))
    return results


@pytest.mark.parametrize("case", CASES)
def test_copasi_and_libroadrunner_match_our_statistics(copasi, case):
    config, channel, link = build(CASES[case])
    assert not list(sbml_findings(link, "link"))
    ours, run = our_runs(config, channel), copasi(link.sbml)
    method = "directMethod" if case == "everything" else "stochastic"
    assert np.abs(z_scores(ours, copasi_runs(run, method))).max() < 4.5
    assert np.abs(z_scores(ours, roadrunner_runs(link))).max() < 4.5


def test_the_comparison_notices_a_small_change_of_the_medium():
    config, channel, _ = build({})
    _, _, other = build({"channel.degradation": 0.1})
    assert np.abs(z_scores(our_runs(config, channel), roadrunner_runs(other))).max() > 4.5


@pytest.mark.parametrize("level", ["l3v2", "l2v4"])
def test_the_ode_of_every_feature_is_the_exact_mean(copasi, level):
    config, channel, link = build(EVERYTHING | {"export": {"sbml": level, "clock_ticks": 10**6}})
    times = np.linspace(0, UNTIL, 13)
    for symbol in (0, 1):
        exact = channel.mean(emission(config.symbols, symbol), times)
        table = copasi(link.with_values({"symbol": symbol}).sbml)(UNTIL, 12)
        np.testing.assert_allclose(table["S"], exact, atol=1e-4 * exact.max())
        np.testing.assert_allclose(table["L_2_0_0"] + table["L_2_1_0"], table["S"], atol=1e-5)


def test_the_papers_link_has_the_exact_mean_in_copasi(exported, copasi):
    config = load_config()
    exact = Exporter(config).channel.mean(emission(config.symbols, 1), np.linspace(0, 40, 21))
    table = copasi(load_model(exported / "link.xml").sbml)(40, 20)
    np.testing.assert_allclose(table["S"], exact, atol=1e-4 * exact.max())


FOREIGN = """
compartment cell = 2
species {dollar}S in cell = 0
substanceOnly species X in cell = 30, X_active in cell = 0, Y0 in cell = 0, Y1 in cell = 0
symbol = 3; within = 0.4; L_0_0_0 = 2
bind: 2 S + X => X_active; 0.03 * X * (cell * S) * (cell * S - 1)
free: X_active => X + 2 S; L_0_0_0 * X_active
=> Y0; symbol * X_active
=> Y1; within * X_active * S
"""


@pytest.mark.parametrize("dollar", ["", "$"], ids=["pairs from two voxels", "boundary"])
def test_a_foreign_receiver_with_concentrations_and_our_names(tmp_path, dollar):
    (tmp_path / "own.ant").write_text(FOREIGN.format(dollar=dollar))
    config = load_config(None, PLAIN).updated({"channel": {} if dollar else COUPLED["channel"]})
    values = config.resolved() | {"receiver": {"model": "own.ant", "design": "none"}}
    config = config.from_values(values, tmp_path).updated({"symbols.rates": [20, 80]})
    exporter = Exporter(config)
    link = exporter.link()
    assert not list(sbml_findings(link, "link"))
    assert np.abs(z_scores(our_runs(config, exporter.channel), roadrunner_runs(link))).max() < 4.5
