"""Receptors that bind the molecule, against closed forms and the full master equation."""

import numpy as np
import pytest
from scipy import stats
from statistics_checks import assert_distribution, assert_same_mean

from chemrx import Steps, load_model, make_engine, prepare_channel
from chemrx.config import ChannelConfig
from chemrx.sbml import parse_model
from chemrx.support.resources import bundle
from chemrx.support.seeds import derive_seed

LINE = {"size": [4, 1, 1], "voxels": [4, 1, 1], "escape_rate": 0, "degradation": 0.5}
LINE |= {"transmitter": [0, 0, 0]}
TIMES = [1, 2, 2.5, 4]


def coupled(config, sent, times, runs):
    model = load_model(bundle() / "models/binding_receiver.ant").with_values({"g_plus": 0.4})
    engine = make_engine(model, input="S", observe=["S", "X_active"])
    reservoir = prepare_channel(config, times[-1]).reservoir()
    traces = (
        engine.run(times, reservoir.draw(sent, derive_seed(1, run)), derive_seed(2, run))
        for run in range(runs)
    )
    return np.array([trace.amounts.ravel() for trace in traces])


@pytest.mark.parametrize("method", ["sampler", "walker"])
@pytest.mark.parametrize("inside", [[2], [1, 3]])
def test_fast_path_equals_the_master_equation(method, inside):
    lines = ["substanceOnly species V0, V1, V2, V3, X = 10, C = 0"]
    lines += ["substanceOnly species S := " + " + ".join(f"V{i}" for i in inside)]
    lines += ["=> V0; piecewise(30, time < 2, 0)"]
    lines += [f"V{i} => ; 0.5 * V{i}" for i in range(4)]
    lines += [f"V{i} => V{i + 1}; V{i}; V{i + 1} => V{i}; V{i + 1}" for i in range(3)]
    lines += [f"V{i} + X => C; 0.4 * V{i} * X; C => V{i} + X; C / {len(inside)}" for i in inside]
    engine = make_engine(parse_model("\n".join(lines)), observe=["S", "C"])
    full = np.array(
        [engine.run(TIMES, seed=derive_seed(3, r)).amounts.ravel() for r in range(4000)]
    )

    config = ChannelConfig(**LINE, receiver=[[i + 0.5, 0, 0] for i in inside], method=method)
    fast = coupled(config, Steps.of([0, 2], [30, 0]), TIMES, 4000)
    assert_same_mean(np.hstack([fast, fast**2]), np.hstack([full, full**2]))


def test_steady_state_is_poisson_and_binomial():
    config = ChannelConfig(**LINE, receiver=[2.5, 0, 0])
    level = prepare_channel(config, 40).steady_mean(10)
    free, bound = coupled(config, Steps.of([0], [10]), [40], 2000).T
    assert_distribution(free, stats.poisson(level))
    assert_distribution(bound, stats.binom(10, 0.4 * level / (0.4 * level + 1)))
