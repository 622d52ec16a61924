"""Several inputs at once."""

import numpy as np
import pytest
from engine_runs import engine_for, finals
from scipy import stats
from statistics_checks import assert_distribution, assert_mean

from chemrx import ChemrxError, Config, Steps, prepare_channel
from chemrx.support.seeds import derive_seed

INPUTS = ("S", "T")


def two_inputs(text, name, **options):
    return engine_for(f"substanceOnly species $T; {text}", name, input=INPUTS, **options)


def test_each_path_is_followed(name):
    text = "=> A; S * T; => B; 4 * S^2 / (1 + S^2) + sqrt(T); => B; S - T + 2; T = 1"
    # At time 2 the last rate would be negative, were T to change before S.
    signals = Steps.of([0, 1, 2], [3, 2, 7]), Steps.of([0.5, 1.5, 2, 2], [4, 1, 50, 9])
    pieces = [(3, 1, 0.5), (3, 4, 0.5), (2, 4, 0.5), (2, 1, 0.5), (7, 9, 0.25)]
    counts = finals(two_inputs(text, name, observe=["A", "B", "S", "T"]), 2.25, signals)
    assert (counts[:, 2:] == [7, 9]).all()
    assert_distribution(counts[:, 0], stats.poisson(sum(s * t * d for s, t, d in pieces)))
    mean = sum((4 * s**2 / (1 + s**2) + t**0.5 + s - t + 2) * d for s, t, d in pieces)
    assert_distribution(counts[:, 1], stats.poisson(mean))


def test_events_see_changes_of_one_instant_together(name):
    engine = two_inputs("at S != T: A = A + 1", name, observe=["A"], watch="T")
    trace = engine.run([9], (Steps.of([0, 1, 3], [0, 5, 6]), Steps.of([0, 1, 4], [0, 5, 6])))
    assert trace.amounts[0, 0] == 1 and trace.watched.times.tolist() == [0, 1, 4]


@pytest.mark.parametrize("second", ["path", "reservoir"])
def test_reservoirs_mix_with_paths_and_each_other(name, second):
    channel = prepare_channel(Config().channel, 1)
    sent = Steps.of([0], [150]), Steps.of([0], [60])
    sources = channel.reservoir(), channel.reservoir() if second == "reservoir" else channel.paths()
    engine = two_inputs("=> A; S; => B; T", name, observe=["S", "T"])
    counts = []
    for run in range(300):
        for kind, source in enumerate(sources):
            source.start(derive_seed(3, kind, run))
        signals = tuple(s.advance(e, 1) for s, e in zip(sources, sent, strict=True))
        counts.append(engine.run([0.5, 1], signals, run).amounts.T.ravel())
    assert_mean(counts, np.concatenate([channel.mean(e, [0.5, 1]) for e in sent]))


def test_signals_must_match_the_inputs(name):
    engine, path = two_inputs("=> A; S * T", name), Steps.of([0], [1])
    for signal in (path, (path,), (path, path, path)):
        with pytest.raises(ChemrxError, match="one signal for each of S, T"):
            engine.run([1], signal)
    with pytest.raises(ChemrxError, match="signal for 'T' must be"):
        engine.run([1], (path, None))
