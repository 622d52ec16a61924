from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from threadpoolctl import threadpool_limits

from chemrx import (
    ChemrxError,
    design_receiver,
    emission,
    error_rates,
    load_config,
    make_engine,
    prepare_channel,
)
from chemrx.circuit.ids import designed_names
from chemrx.circuit.production import Production
from chemrx.circuit.source import load_receiver
from chemrx.design.brief import Brief
from chemrx.design.link import DesignedLink
from chemrx.design.surrogates.skellam import SkellamTails, surprise
from chemrx.design.trials import Trials
from chemrx.design.tuning.space import Space

TUNED = {"receiver.design": "tuned", "receiver.receptors": 10, "receiver.decision_time": 5}
QUICK = TUNED | {"receiver.tuning_runs": 200}


def counted(values, runs):
    config = load_config(None, values)
    end = config.receiver.decision_time
    ber = {"runs": runs, "until": end, "step": end, "detectors": "molecular"}
    return error_rates(config.updated({"ber": ber})).table.iloc[-1]


def test_the_target_at_5_s():
    """At its rate of 0.033, 0.05 lies 7 standard errors away."""
    assert counted(TUNED, 3000)["ber"] <= 0.05


def test_few_errors_at_10_s():
    """At a rate of 2e-5, more than 3 errors in 12,000 happen 1 time in 8,000."""
    assert counted(TUNED | {"receiver.decision_time": 10}, 6000)["errors"] <= 3


def test_few_errors_with_four_symbols():
    """At a rate of 1e-4, more than 1 error in 400 happens 1 time in 1,300."""
    values = {"symbols.rates": [150, 600, 1800, 5400], "receiver.receptors": 40}
    assert counted(QUICK | values | {"receiver.decision_time": 20}, 100)["errors"] <= 1


def test_the_comparison_is_fair():
    """Without annihilation, Y0 + Y1 counts what the real circuit makes. Fails under 1 in 700."""
    config = load_config(None, TUNED)
    paper, tuned = (
        design_receiver(config.updated({"receiver.design": d})) for d in ("paper", "tuned")
    )
    assert tuned.network.reactions == paper.network.reactions
    assert all(1 <= tuned.network.start(name) <= 4 for name in ("n_0", "n_1"))
    engines = [
        make_engine(m.with_values({"k_a": 0}), input="S", observe=("Y0", "Y1"))
        for m in (paper, tuned)
    ]
    paths, made = prepare_channel(config.channel, 5).paths(), []
    for run in range(8000):
        signal = paths.draw(emission(config.symbols, run % 2), run)
        made.append([engine.run([5], signal, 10**6 + run).amounts.sum() for engine in engines])
    excess = np.diff(made).reshape(-1, 2).mean(axis=1)
    assert excess.mean() < 3 * excess.std() / np.sqrt(excess.size)
    assert excess.mean() > -0.05 * np.mean(made)


def test_it_depends_on_the_seed_and_not_on_the_experiment():
    config = load_config(None, QUICK)
    with threadpool_limits(1):
        first = design_receiver(config)
    narrow = config.only(("seed", "channel", "symbols", "receiver"))
    with threadpool_limits(2):
        assert design_receiver(narrow, channel=prepare_channel(config.channel, 1)) == first
    assert design_receiver(config.updated({"seed": 2})) != first


@pytest.mark.parametrize(
    "values",
    [
        {"symbols.rates": [0, 600]},
        {"symbols.rates": [600, 150]},
        {"symbols.rates": [20, 140], "receiver.receptors": 40},
        {"channel.escape_rate": 0},
        {"symbols.shapes": [[[1, 4000]], [[10, 150]]]},
        {"symbols.shapes": [[[5, 600]], [[8, 0], [2, 600]]], "receiver.receptors": 40},
        {"channel.interferers": [{"position": [1, 1.5, 0.5], "rate": 30}]},
    ],
)
def test_it_serves_beyond_the_papers_design(values):
    """Guessing errs half the time. Each rate is under 0.01, so this fails under 1 in 10,000."""
    assert counted(QUICK | {"receiver.decision_time": 10} | values, 150)["errors"] <= 12


def test_fixed_coefficients_stay_and_a_budget_scales_the_rest():
    config = load_config(None, QUICK | {"receiver.parameters": {"n_1": 2, "H_1": 15}})
    small, large = (
        design_receiver(config.updated({"receiver.budget": b})).network for b in (20, 200)
    )
    assert (small.start("n_1"), small.start("H_1")) == (2, 15)
    assert 5 < large.start("h_1") / small.start("h_1") < 20


def test_it_follows_an_edited_rate_law(study):
    """A design for the shipped law would make four times its budget."""
    edit = ("hill_filter.ant", "g_minus * X_active", "4 * g_minus * X_active")
    link = DesignedLink(study(QUICK | {"receiver.budget": 20}, edit))
    outcome = Trials(Brief(link, 10), link.models[10]).run([{}], 500, "test")[0]
    assert 15 < outcome.made < 20 + 3 * outcome.made_error


def test_a_tuned_circuit_follows_the_jitter():
    """On its own uneven stream, it beats the paper's design and makes no more molecules."""
    values = QUICK | {"stream": {"periods": 6, "detectors": "reset"}, "receiver.tuning_runs": 600}
    even, uneven = (
        DesignedLink(load_config(None, values | {"stream.jitter": jitter}), 6.0)
        for jitter in (0, 0.4)
    )
    models = [link.models[10] for link in (even, uneven)]
    assert models[0].network.initial != pytest.approx(models[1].network.initial, rel=0.02)
    outcome = Trials(Brief(uneven, 10), models[1]).run([{}], 500, "test")[0]
    paper = DesignedLink(uneven.config.updated({"receiver.design": "paper"}), 6.0).models[10]
    reference = Trials(Brief(uneven, 10), paper).run([{}], 500, "test")[0]
    assert outcome.made < reference.made + 4 * reference.made_error
    assert outcome.log_error < reference.log_error


def test_the_gradients_match_differences():
    model = load_receiver(load_config(None, {"symbols.rates": [150, 600, 1800]}))
    names, generator = designed_names(3, model.network.values), np.random.default_rng(1)
    exposures = [generator.random((30, 10 * k + 5)) for k in range(3)]
    space = Space(dict.fromkeys(names, (0.01, 100)))
    tails = SkellamTails(
        Production.of(model, 3), exposures, exposures, space, np.array([0.5, 1, 1.5])
    )
    point = generator.random(len(names))
    for function in (tails.log_error, replace(tails, chance=surprise).log_error, tails.log_made):
        differences = approx_fprime(point, lambda at, f=function: f(at)[0], 1e-6)
        assert function(point)[1] == pytest.approx(differences, abs=1e-4)


@pytest.mark.parametrize(
    ("values", "edits", "cause"),
    [
        ({"receiver.filter": "elementary"}, [], "needs Hill blocks"),
        ({"symbols.shapes": [[[6, 300]], [[9, 300]]]}, [], "do not differ before"),
        ({"receiver.decision_time": 1e-4}, [], "no receptor was active"),
        ({"receiver.parameters": {"h_0": 500, "H_0": 1}}, [], "times the budget"),
        ({}, [("hill_filter.ant", "  Y = 0", "  Y = 0\n  Y => ; g_minus * Y")], "changes Y0 − Y1"),
        (
            {},
            [("hill_filter.ant", "S, h, H, n)\n\n", "S, top, H, n)\n  top = h\n")],
            "initial value",
        ),
    ],
)
def test_refusals_name_their_cause(study, values, edits, cause):
    with pytest.raises(ChemrxError, match=cause):
        design_receiver(study(QUICK | values, *edits))
