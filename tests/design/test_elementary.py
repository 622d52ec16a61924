import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chemrx import ChemrxError, Steps, design_receiver, error_rates, load_config, make_engine
from chemrx.circuit.hill import fit_counts, fit_ends, fit_hill
from chemrx.design.gates import Gate
from chemrx.sbml.expressions import evaluate

ELEMENTARY = {"receiver.filter": "elementary", "receiver.receptors": 10}


def adair(network, symbol, counts):
    """The closed form of the chain's steady response."""
    steps = [counts / network.start(f"K{site}_{symbol}") for site in range(1, 5)]
    weights = np.cumprod(steps, axis=0)
    return network.start(f"h_{symbol}") * weights[-1] / (1 + weights.sum(axis=0))


@pytest.mark.parametrize("rates", [[150, 600], [150, 600, 1800]])
def test_every_step_is_mass_action_of_order_two_or_less(rates):
    network = design_receiver(load_config(None, ELEMENTARY | {"symbols.rates": rates})).network
    ones = network.initial | dict.fromkeys(network.amounts, 1.0)
    state = network.initial | {name: 2.0 + i for i, name in enumerate(network.amounts)}
    for reaction in network.reactions:
        species = reaction.rate.names & network.amounts.keys()
        assert len(species) <= 2
        assert all(name in species and count == 1 for name, count in reaction.reactants.items())
        expected = evaluate(reaction.rate, ones) * np.prod([state[n] for n in species])
        assert evaluate(reaction.rate, state) == pytest.approx(expected)


@settings(max_examples=15)
@given(st.floats(4, 300), st.floats(1.5, 10))
def test_the_steady_response_is_within_5_percent(low, ratio):
    levels = [low, low * ratio]
    model = design_receiver(load_config(None, ELEMENTARY | {"receiver.amplitudes": levels}))
    for symbol, end in enumerate(fit_ends(levels, 2)):
        counts = fit_counts(levels[symbol], end)
        block, chain = fit_hill(levels[symbol], end)(counts), adair(model.network, symbol, counts)
        assert np.abs(chain - block).max() <= 0.05 * block.max()
        assert Gate(model, symbol).response(counts) == pytest.approx(chain)


@pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
def test_the_simulated_gate_has_that_response(engine):
    """4.5 standard errors of 30 batches: a correct program fails 1 time in 10,000."""
    model = design_receiver(load_config(None, ELEMENTARY | {"receiver.parameters.k_a": 0}))
    run = make_engine(model, engine, input="S", observe=("Y0", "Y1"))
    made = np.diff(run.run(np.arange(1, 32) * 3.0, Steps.of([0], [12]), 1).amounts[:, 1]) / 3
    binding = 12 * model.network.start("g_plus")
    expected = 10 * binding / (1 + binding) * adair(model.network, 1, np.array(12.0))
    assert abs(made.mean() - expected) < 4.5 * made.std(ddof=1) / np.sqrt(made.size)


def test_one_slow_gate_costs_errors_and_the_default_gates_few():
    """At rates of 0.004 and over 0.1, a correct program fails under 1 time in 10,000."""
    ber = {"runs": 400, "until": 20, "step": 20, "detectors": "molecular"}
    config = load_config(None, ELEMENTARY | {"ber": ber})
    slow = config.updated({"receiver.parameters": {"gate_copies": 1, "gate_speed": 1}})
    assert error_rates(config).table["errors"].iloc[-1] <= 13
    assert error_rates(slow).table["errors"].iloc[-1] > 40


def test_the_fit_follows_an_edited_chain(study):
    edit = ("elementary_filter.ant", "gate_speed * G4", "3 * gate_speed * G4")
    plain, edited = (design_receiver(study(ELEMENTARY, *edits)) for edits in ([], [edit]))
    counts = np.linspace(8, 44, 20)
    assert edited.network.start("K4_1") < plain.network.start("K4_1") / 1.5
    assert Gate(edited, 1).response(counts) == pytest.approx(
        Gate(plain, 1).response(counts), abs=0.05
    )


def test_a_poor_fit_is_a_warning(caplog):
    fixed = {f"K{site}_1": 13 for site in range(1, 5)}
    design_receiver(load_config(None, ELEMENTARY | {"receiver.parameters": fixed}))
    assert "filter 1 is off its Hill curve" in caplog.text


def test_a_gate_that_cannot_be_fitted_is_refused(study):
    edit = ("elementary_filter.ant", "gate_speed * G4", "gate_speed * G4 * X_active")
    with pytest.raises(ChemrxError, match="first-order steps"):
        design_receiver(study(ELEMENTARY, edit))
    with pytest.raises(ChemrxError, match="no steady response"):
        design_receiver(load_config(None, ELEMENTARY | {"receiver.parameters.gate_speed": 0}))
