import numpy as np
import pytest
from assessment.in_copasi import decisions
from scipy.integrate import solve_ivp

import chemrx
from chemrx.assessment.request import brief_of
from chemrx.design.families.equaliser import Equaliser
from chemrx.design.feasibility import audited
from chemrx.design.surrogates.memory import Chain
from chemrx.design.trials import Trials
from chemrx.support.resources import bundle

LINKS = bundle() / "tests/cases/links"
SLOWER = {"channel.diffusion": 7.94, "stream.periods": 1.5, "chemistry": {}, "receiver.volume": 1}
FADING = {"channel.fading": {"spread": "40%", "coherence": 20}, "symbols.molecules": [0, 1000]}
PASSIVE = {"channel": {"surface": "passive", "radius": 4}, "symbols.molecules": [0, 1000]}


def test_a_memory_reads_as_its_rate_equations_do():
    chain, rises, flows = Chain(3, 1.5), [4.0, 0, 1, 0], [0, 2.0, 3, 0]
    state, plain = np.zeros(6), []

    def slopes(_, x, inflow):
        leaving = chain.paces * x[:3]
        return [*(np.append(inflow, leaving[:-1]) - leaving), *x[:3]]

    for rise, flow in zip(rises, flows, strict=True):
        state[0] += rise
        state = solve_ivp(slopes, (0, 0.3), state, args=(flow / 0.3,), rtol=1e-10).y[:, -1]
        state[3:] = 0
        state = solve_ivp(slopes, (0, 0.7), state, args=(0,), rtol=1e-10).y[:, -1]
        plain.append(state[3:] / 0.7)
    np.testing.assert_allclose(chain.readings(*np.array([[rises], [flows]]), 0.3)[0], plain, 1e-3)


@pytest.mark.parametrize(
    "name, values, most",
    [
        # A fixed threshold errs at 0.12, 0.100, 0.080 and 0.2. Each bound is a third of that.
        ("four_levels_stream", {}, 0.04),
        ("interference", SLOWER, 0.033),
        ("interference", FADING | {"stream.periods": 0.4}, 0.026),
        ("interference", {"symbols.molecules": [0, 8000], "stream.periods": 0.1}, 0.067),
    ],
)
def test_an_equaliser_errs_far_less_than_a_threshold_within_its_budget(name, values, most):
    config = chemrx.load_config(LINKS / f"{name}.yaml", values | {"receiver.tuning_runs": 600})
    brief = brief_of(config)
    model = Equaliser(brief).design(5000).model
    outcome = Trials(brief, model).run([{}], 1000 // brief.symbols, "test")[0]
    assert sum(group.errors for group in outcome.groups) < most * outcome.runs
    assert outcome.made < 5000 + 4 * outcome.made_error
    assert not config.chemistry or all(entry.within for entry in audited(brief, model))


def test_at_a_passive_receiver_the_circuit_errs_as_its_fit_expects():
    values = PASSIVE | {"stream.periods": 0.2, "receiver.tuning_runs": 600}
    brief = brief_of(chemrx.load_config(LINKS / "interference.yaml", values))
    designed = Equaliser(brief).design(5000)
    outcome = Trials(brief, designed.model).run([{}], 500, "test")[0]
    assert 0.5 < sum(group.errors for group in outcome.groups) / 1000 / designed.rate < 2


def test_packets_are_designed_for_and_copasi_decides_alike(tmp_path):
    values = {"design": {"circuits": "equaliser", "runs": 600, "sensitivities": False}}
    values |= {"receiver.tuning_runs": 800, "detection.training_runs": 400, "stream.length": 20}
    design = chemrx.best_receiver(chemrx.load_config(LINKS / "interference.yaml", values))
    assert "tuned for streams of 20 symbols, and scored on 30 streams of 20" in design.summary
    rates = design.table.drop_duplicates("name").set_index("name")["ber"]
    assert rates["equaliser"] < rates["threshold"] / 3
    design.save(tmp_path)
    sent = [1, 1, 1, 1, 0, 1, 0, 0, 1, 0]
    theirs, ours = decisions(design, tmp_path, sent, 1)
    assert theirs.argmax(axis=1).tolist() == ours.argmax(axis=1).tolist() == sent
