import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import erfc
from statistics_checks import assert_mean

import chemrx
from chemrx.cli import main
from chemrx.detection.counting.equaliser import earlier_sums
from chemrx.link.loop import Message, Receiver, Recorder, Transmitter
from chemrx.link.prepared import Link
from chemrx.sbml import parse_model
from chemrx.support.resources import bundle

LINKS = bundle() / "tests/cases/links"
COUNTING = {"stream.detectors": ["threshold", "equaliser", "sequence"]}
COUNTING["detection.training_runs"] = 3000
DUCT = {"medium": "duct", "diffusion": 1000, "distance": 900, "duct_radius": 5, "flow": 400}
DUCT["receiver_length"] = 100


def rates(name, values):
    config = chemrx.load_config(name and LINKS / f"{name}.yaml", values)
    return chemrx.stream_rates(config)


def assert_holds(row, exact):
    """Twice a 95% interval, which a correct program misses about 1 time in 10,000."""
    assert row.ber - 2 * (row.ber - row.ber_low) <= exact <= row.ber + 2 * (row.ber_high - row.ber)


def test_every_detector_waits_for_a_late_channel():
    circuit = {"model": bundle() / "models/counter.ant", "design": "none", "receptors": 1}
    values = {"receiver": circuit, "stream.text": "Hello", "detection.training_runs": 200}
    values["stream.detectors"] = ["reset", "threshold", "weighted_sum", "equaliser", "sequence"]
    result = rates("late", values | {"symbols.molecules": [0, 200]})
    assert result.messages["received"].tolist() == ["Hello"] * 5
    assert result.table["delay"].tolist() == [1.45, 2, 2, 2, 2]
    told = rates("late", values | {"stream.delay": 0}).messages.set_index("detector")["received"]
    assert told["sequence"] == "Hello" != told["threshold"]


def test_a_passive_receiver_samples_a_passing_pulse_at_its_peak():
    values = {"channel": DUCT, "symbols.molecules": [0, 100], "stream.periods": 1}
    table = rates(None, values | COUNTING | {"stream.length": 100, "detection.training_runs": 200})
    assert table.table["delay"].tolist() == pytest.approx([900 / 400 - 1] * 3, abs=0.03)
    assert not table.table["errors"].any()


def test_no_delay_is_taken_where_a_later_window_gains_little():
    link = Link(chemrx.load_config(LINKS / "interference.yaml", COUNTING), 0.15)
    assert link.delay == link.counters["threshold"].scene.channel.delay == 0


KINDS = {"channel.kinds": {"A": {}, "B": {"diffusion": 2}}, "symbols.kinds": ["A", "B"]}


@pytest.mark.parametrize("values", [{}, KINDS, {"channel": DUCT, "symbols.rates": [20, 60]}])
def test_after_a_delay_each_window_has_the_mean_of_all_the_symbols(values):
    timing = {"stream": {"periods": 1, "delay": 1.7, "length": 4}, "symbols.duration": 0.8}
    link, sent = Link(chemrx.load_config(None, timing | values), 1), [1, 0, 1, 1]
    plain = chemrx.prepare_channel(link.config.channel, 8)
    ends = np.arange(1, 5) + 1.7
    exact = sum(plain.mean(link.emissions[k], ends - n) for n, k in enumerate(sent))
    transmitter, counts = Transmitter(link.channel, link.emissions, 1, link.config.stream), []
    for slot in transmitter.slots(Message(sent, (seed,)) for seed in range(100)):
        paths = next(iter(slot.signals))
        counts.append(sum(p.at(slot.end) for p in (paths if values is KINDS else [paths])))
    assert_mean(np.reshape(counts, (-1, 4)), exact)


def test_the_theory_of_packets_with_a_delay_and_priors_is_the_sum_over_all_messages():
    values = {"symbols": {"molecules": [0, 60], "priors": [0.7, 0.3]}, "detection.threshold": 9}
    values["stream"] = {"length": 3, "packets": 600, "delay": 0.2, "detectors": "threshold"}
    row, exact = rates("interference", values).table.iloc[0], 0
    ages = np.maximum(0.15 * np.arange(-2, 4) + 0.2, 1e-12)
    chances = dict(zip(range(-2, 3), np.diff(0.5 * erfc(5 / np.sqrt(317.6 * ages))), strict=True))
    for sent, place in itertools.product(itertools.product((0, 1), repeat=3), range(3)):
        law = [1.0]
        for other in np.flatnonzero(sent):
            law = np.convolve(law, stats.binom.pmf(range(61), 60, chances[place - other]))
        below = np.sum(law[:9])
        exact += np.prod(np.take([0.7, 0.3], sent)) * (below if sent[place] else 1 - below) / 3
    assert row.theory == pytest.approx(exact, rel=1e-6)
    assert row.symbols == 1800
    assert_holds(row, exact)


def test_the_equaliser_lies_between_the_threshold_and_the_sequence():
    table = rates("interference", COUNTING | {"stream.length": 30_000}).table.set_index("detector")
    assert_holds(table.loc["threshold"], 0.100)
    assert table.ber["sequence"] < table.ber["equaliser"] < 0.0071
    assert not table["told_gain"].any()


def test_the_equaliser_follows_a_fading_gain_that_only_the_sequence_is_told():
    values = {"channel.fading": {"spread": "40%", "coherence": 200}, "symbols.molecules": [0, 1000]}
    values |= COUNTING | {
        "stream.periods": 0.4,
        "stream.length": 20_000,
        "detection.training_runs": None,
    }
    table = rates("interference", values).table.set_index("detector")
    assert_holds(table.loc["threshold"], 0.080)
    assert table.ber[["equaliser", "sequence"]].max() < 1e-3
    assert table["told_gain"].tolist() == [False, False, True]


@given(st.lists(st.integers(0, 9), min_size=1, max_size=12), st.sets(st.integers(1, 9), min_size=2))
def test_earlier_sums_are_those_of_plain_loops(values, lags):
    blocks = list(itertools.pairwise(sorted(lags)))
    plain = [
        [sum(values[n - lag] for lag in range(a, b) if lag <= n) for a, b in blocks]
        for n in range(len(values))
    ]
    assert earlier_sums(np.array(values)[:, None], sorted(lags)).tolist() == plain


@pytest.mark.long
def test_steady_rates_after_a_delay_agree_with_long_streams():
    values = {"symbols": {"molecules": [0, 400], "priors": [0.7, 0.3]}, "channel.degradation": 4}
    values |= COUNTING | {"stream.delay": 0.06, "stream.length": 60_000, "stream.periods": 0.12}
    values |= {"rare": {"stream": True, "precision": 0.2}}
    config = chemrx.load_config(LINKS / "interference.yaml", values)
    counted, sampled = chemrx.stream_rates(config).table, chemrx.rare_error_rates(config).table
    assert sampled["method"].tolist() == ["importance sampling"] * 3
    for one, other in zip(counted.itertuples(), sampled.itertuples(), strict=True):
        width = np.hypot(np.log(one.ber_high / one.ber), np.log(other.ber_high / other.ber))
        assert abs(np.log(one.ber / other.ber)) < 2 * width


def test_a_steady_interferer_also_masks_what_comes_before_the_window():
    """Against 8,333 molecules a second, even a matched filter errs at over 0.4."""
    values = {"channel.interferers": [{"distance": 12, "rate": 20_000, "steady": True}]}
    values |= COUNTING | {"symbols.molecules": [0, 60], "detection.training_runs": 100}
    values["stream"] = {"periods": 0.5, "length": 1, "packets": 150, "delay": 0.1}
    assert rates("interference", values).table["ber"].min() > 0.4 - 4 * 0.04


@pytest.mark.parametrize("law", ["S => A; 1e-9 * S", "=> A; 1e-9 * S"])
def test_a_circuit_starts_with_an_empty_surface_after_its_delay(law):
    link = Link(chemrx.load_config(LINKS / "interference.yaml", {"stream.delay": 0.1}), 0.15)
    model = parse_model(f"substanceOnly species S = 0, A = 0; {law}", LINKS / "idle.ant")
    receivers = [Receiver(model, link.channel, Recorder(["S"]))]
    transmitter = Transmitter(link.channel, link.emissions, 0.15, link.config.stream)
    records = transmitter.send((Message([1], (seed,)) for seed in range(100)), receivers)
    exact = -150 * np.diff(erfc(5 / np.sqrt(317.6 * np.array([0.25, 0.1]))))
    assert_mean([trace.amounts[0] for _, (trace,) in records], exact)
    np.testing.assert_allclose(link.channel.mean(link.emissions[1], [0.15]), exact)


def test_the_equalisers_rare_rate_after_a_delay_is_that_of_a_lost_release():
    values = {"symbols": {"molecules": [0, 20], "priors": [0.8, 0.2]}, "rare.stream": True}
    values |= {
        "stream.detectors": "equaliser",
        "detection.training_runs": 1000,
        "rare.runs": 20_000,
    }
    row = chemrx.rare_error_rates(chemrx.load_config(LINKS / "late.yaml", values)).table.iloc[0]
    assert_holds(row, 0.2 * 2.0**-20)


def test_a_sweep_over_streams(tmp_path, capsys):
    arguments = ["sweep", "--config", str(LINKS / "stream_sweep.yaml"), "--threads", "1"]
    assert main([*arguments, "--out", str(tmp_path), "--set", "sweep.link=stream"]) == 0
    assert "does not use" not in capsys.readouterr().err
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["symbols.molecules.1"].tolist() == [50, 100]
    assert table["theory"][1] == pytest.approx(0.012, abs=6e-4)
    assert_holds(table.iloc[1], 0.012)
    assert (tmp_path / "sweep.png").stat().st_size
