import numpy as np
import pytest
from scipy.special import ndtr

from chemrx import (
    design_receiver,
    emission,
    error_rates,
    load_config,
    make_engine,
    prepare_channel,
)
from chemrx.circuit.saving import circuit_files
from chemrx.design.link import DesignedLink
from chemrx.design.surrogates.matched_filter import error_rate, fitted
from chemrx.link.counted.ber import count_errors
from chemrx.sbml.expressions import TIME

EARLY_OR_LATE = {"symbols.shapes": [[[5, 600]], [[10, 0], [5, 600]]], "receiver.decision_time": 30}
QUICK = {"receiver.design": "tuned", "receiver.receptors": 40, "receiver.tuning_runs": 100}
QUICK["design.circuits"] = "timed"
SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5, "surface": "absorbing"}


def scored(values, runs):
    end = values["receiver.decision_time"]
    ber = {"runs": runs, "until": end, "step": end, "detectors": "molecular"}
    return load_config(None, QUICK | values | {"ber": ber})


@pytest.fixture(scope="module")
def early_or_late():
    config = scored(EARLY_OR_LATE, 300)
    (designed,) = DesignedLink(config).designs.values()
    return config, designed.model, designed.text


def test_it_tells_early_from_late_by_reactions_alone(early_or_late):
    """Hill filters err half the time. At a rate of 1e-5, an error happens 1 time in 160."""
    config, model, _ = early_or_late
    assert count_errors(DesignedLink(config, models={40: model})).table["errors"].iloc[-1] == 0
    network = model.network
    assert not network.events
    assert not any(TIME in reaction.rate.names for reaction in network.reactions)
    assert [r.name for r in network.reactions if "S" in r.rate.names] == ["receptors_activation"]


def test_it_spends_its_budget_of_5000_molecules(early_or_late):
    """Without annihilation, all species together count what is made, and the timer too."""
    config, model, _ = early_or_late
    engine = make_engine(model.with_values({"k_a": 0}), input="S")
    paths, made = prepare_channel(config.channel, 30).paths(), []
    for run in range(100):
        signal = paths.draw(emission(config.symbols, run % 2), run)
        made.append(engine.run([30], signal, run).amounts.sum())
    held = model.network.start("timer_copies") + model.network.start("M")
    assert np.mean(made) - held < 5000 + 3 * np.std(made) / np.sqrt(len(made))
    assert np.mean(made) > 4000


def test_its_files_are_modules_that_give_the_same_circuit(early_or_late, tmp_path):
    config, model, text = early_or_late
    files = circuit_files(config, model, text)
    assert {"timer.ant", "stage.ant", "tap.ant"} <= files.keys()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    back = config.updated({"receiver.model": tmp_path / "receiver.ant", "receiver.design": "none"})
    again = design_receiver(back).network
    assert (again.initial, again.reactions) == (model.network.initial, model.network.reactions)


def test_three_positions_on_an_absorbing_sphere():
    """Guessing errs 200 times. At a rate of 1e-3, over 3 errors happen 1 time in 3,000."""
    shapes = [[[0.5, 600]], [[1, 0], [0.5, 600]], [[3, 0], [0.5, 600]]]
    values = {"channel": SPHERE, "symbols.shapes": shapes, "receiver.decision_time": 5}
    assert error_rates(scored(values, 100)).table["errors"].iloc[-1] <= 3


def test_a_pinned_filter_keeps_the_hill_circuit():
    config = load_config(None, QUICK | EARLY_OR_LATE | {"receiver.parameters": {"n_1": 2}})
    assert design_receiver(config).network.start("n_1") == 2


def test_an_edited_tap_is_left_out_by_name(study, caplog):
    design_receiver(study(QUICK | EARLY_OR_LATE, ("tap.ant", "; w * T", "; 2 * w * T")))
    assert "the timed circuit is left out: tap.ant" in caplog.text


@pytest.mark.parametrize("seed", range(3))
def test_with_ample_molecules_the_weights_reach_the_gaussian_optimum(seed):
    """Two normal classes err at best with Φ(−d/2), for their Mahalanobis distance d."""
    generator, sent = np.random.default_rng(seed), np.arange(20_000) % 2
    mixing, shift = np.eye(4) + 0.3 * generator.random((4, 4)), generator.normal(size=4)
    shift *= 4 / np.linalg.norm(shift)
    sensed = 50 + (generator.normal(size=(sent.size, 4)) + sent[:, None] * shift) @ mixing
    runs = np.hstack([sensed, np.ones(sensed.shape)])
    weights = fitted(sent, runs, runs, 1e8)
    assert (runs @ np.abs(weights[0])).mean() == pytest.approx(1e8)
    errors = np.mean((runs @ weights[0] < 0) != sent)
    assert errors == pytest.approx(ndtr(-2), abs=4 * np.sqrt(ndtr(-2) / sent.size))
    assert error_rate(sent, runs, weights) == pytest.approx(errors, rel=0.15)
