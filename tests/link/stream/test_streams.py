import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import fisher_exact

from chemrx import ChemrxError, Steps, design_receiver, load_config, make_engine, prepare_channel
from chemrx.channel.timing import pulses, symbol_blocks
from chemrx.cli import main
from chemrx.design.link import stream_receiver
from chemrx.detection.base import Scene
from chemrx.detection.feedback import Feedback
from chemrx.detection.posterior import Template
from chemrx.experiments import stream_rates
from chemrx.link.stream.bursts import BatchedErrors
from chemrx.link.stream.message import arrived, given_symbols
from chemrx.support.resources import bundle

BASE = {"receiver.receptors": 40}
TUNED = BASE | {"receiver.design": "tuned", "receiver.tuning_runs": 400}


def errors(values):
    return stream_rates(load_config(None, values)).table.set_index("detector")["errors"]


def test_a_reset_makes_a_stream_readable():
    """At rates of 3e-4 or less, more than 4 errors in 1,500 happen under 1 time in 8,000."""
    wrong = errors(TUNED | {"stream.length": 1500})
    assert wrong["reset"] <= 4
    assert wrong["feedback"] <= 4
    assert wrong["no_reset"] > 500


def test_earlier_symbols_interfere():
    """A zero after strong ones reads as a one over 95 times in 100, and alone under 10 times.

    A correct program fails under 1 time in 2,000.
    """
    values = {"symbols.rates": [150, 6000], "receiver.amplitudes": [5.5, 22], "stream.periods": 2}

    def ones_for_zeros(word):
        config = load_config(None, BASE | values | {"stream.bits": word * 20})
        messages = stream_rates(config).messages.set_index("detector")
        return messages.at["reset", "received"][2::3].count("1")

    assert ones_for_zeros("110") >= 15
    assert ones_for_zeros("000") <= 8


@pytest.mark.parametrize(
    "interferers", [[], [{"position": [1, 1, 0.5], "shape": [[9, 200]], "rate": 40}]]
)
def test_feedback_equals_the_filter_for_the_whole_emission(interferers):
    config = load_config(None, BASE | {"channel.interferers": interferers, "symbols.duration": 11})
    model, channel, period = design_receiver(config), prepare_channel(config.channel, 108), 12.0
    feedback = Feedback(Scene(model, channel, pulses(config.symbols, period), [period], (), 1))
    past: list[tuple[float, float]] = []
    for index, symbol in enumerate(next(symbol_blocks(feedback.scene.emissions, 9, 1))):
        history = Steps.of(index * period + np.linspace(0, 11.9, 12), [5, 6, 7, 6] * 3)
        scores = feedback.scores(history)
        if index in (0, 8):
            sent = [Steps.from_durations([*past, (11, rate)]) for rate in config.symbols.rates]
            whole = Template.of_channel(channel, sent)
            exact = whole.filter(history, [(index + 1) * period], 40, model.network.start("g_plus"))
            assert scores == pytest.approx(exact[0], abs=0.02)
        feedback.feed(symbol)
        past += [(11, config.symbols.rates[symbol]), (1, 0)]


@pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
def test_the_built_in_clock_clears_the_outputs_each_period(engine):
    model = stream_receiver(load_config(None, BASE), period=5.0)
    run = make_engine(model, engine, input="S", observe=("Clock", "Y0", "Y1"))
    times = (np.arange(4)[:, None] * 5 + [0.01, 2.49, 2.51, 4.99]).ravel()
    clock, *outputs = run.run(times, Steps.of([0], [40]), 1).amounts.T
    assert clock.tolist() == [1, 1, 0, 0] * 4
    assert (sum(outputs)[1::4] < 12).all()
    assert (outputs[1][3::4] > 20).all()


def test_the_engines_agree():
    """Three exact tests at 1e-4 each. Bursts make a false alarm somewhat likelier: 1 in 1,000."""
    values = {"receiver.receptors": 10, "symbols.rates": [90, 300]}
    values |= {"stream.periods": 1.5, "stream.length": 400}
    first, second = errors(values), errors(values | {"stream.engine": "roadrunner"})
    for a, b in zip(first, second, strict=True):
        assert fisher_exact([[a, 400 - a], [b, 400 - b]]).pvalue > 1e-4


def test_a_detector_does_not_depend_on_the_others():
    values = BASE | {"stream.periods": 2, "stream.length": 200}
    together = errors(values)
    for name in together.index:
        assert errors(values | {"stream.detectors": name})[name] == together[name]


@pytest.mark.parametrize(
    "values",
    [
        {"symbols.rates": [0, 600]},
        {"symbols.rates": [150, 600, 1800], "stream.periods": 20},
        {"receiver.model": bundle() / "models" / "binding_receiver.ant"},
    ],
)
def test_other_circuits_carry_a_stream(values):
    """Guessing gets 30 or more wrong. At a rate under 0.01, this fails under 1 time in 2,000."""
    short = {"stream.length": 60, "receiver.tuning_runs": 60, "stream.detectors": "reset"}
    assert errors(TUNED | short | values)["reset"] <= 4


def test_a_receiver_with_its_own_clock_keeps_the_streams_time(tmp_path):
    """With the paper's design the rate is under 0.03, so this fails under 1 time in 10,000."""
    assert main(["circuit", "--out", str(tmp_path), "--clock"]) == 0
    own = {"receiver.model": tmp_path / "receiver.ant", "stream.periods": 14, "stream.length": 100}
    wrong = errors(BASE | own)
    assert wrong["reset"] <= 12
    assert wrong["no_reset"] > 25


def test_a_model_of_only_the_input_and_the_outputs_carries_a_stream(tmp_path):
    """Its threshold is over 4 standard deviations from both symbols: it fails 1 time in 1,000."""
    lines = ["substanceOnly species $S = 0, Y0 = 0, Y1 = 0", "=> Y0; 130", "=> Y1; 10 * S"]
    (tmp_path / "own.ant").write_text("\n".join(lines))
    values = BASE | {"receiver.model": tmp_path / "own.ant", "receiver.design": "none"}
    values |= {"stream.length": 30, "stream.periods": 16}
    assert errors(values | {"stream.detectors": "reset"})["reset"] == 0
    with pytest.raises(ChemrxError, match="feedback detector"):
        errors(values | {"stream.detectors": ["reset", "feedback"]})


def test_an_sbml_receiver_gets_the_same_reset(tmp_path):
    (tmp_path / "own.xml").write_text(design_receiver(load_config(None, BASE)).sbml)
    values = BASE | {"stream.periods": 4, "stream.length": 100}
    assert errors(values | {"receiver.model": tmp_path / "own.xml"}).equals(errors(values))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"channel.escape_rate": 0, "receiver.amplitudes": [5, 20]}, "fill it without end"),
        ({"symbols.rates": [150, 600, 1800], "stream.text": "a"}, "2, 4 or 8"),
        ({"symbols.shapes": [[[11, 99]], [[12, 99]]], "receiver.design": "none"}, "same for 10 s"),
        ({"stream.bits": "0120"}, "as 0 and 1"),
        ({"stream.bits": "01", "stream.text": "a"}, "not both"),
        ({"stream.periods": 1e-3, "stream.length": 10**6}, "feedback detector's limit"),
    ],
)
def test_refusals_name_their_cause(values, cause):
    with pytest.raises(ChemrxError, match=cause):
        errors(BASE | values)


@given(st.text(st.characters(categories=("L", "N", "P")), min_size=1), st.sampled_from([2, 4, 8]))
def test_a_text_survives_its_symbols(text, count):
    config = load_config(None, {"symbols.rates": list(range(count, 0, -1))})
    config = config.updated({"stream.text": text})
    assert arrived(config, given_symbols(config)) == text


def test_ties_and_control_characters_show_as_unreadable():
    config = load_config(None, {"stream.text": "abc"})
    escape, tied, letter = (
        [0, 0, 0, 1, 1, 0, 1, 1],
        [0, 1, 1, 0, 2, 0, 1, 0],
        [0, 1, 1, 0, 0, 0, 1, 1],
    )
    assert arrived(config, escape + tied + letter) == "\ufffd\ufffdc"


@pytest.mark.parametrize(("rate", "burst"), [(0.05, 1), (0.05, 10), (0.002, 4)])
def test_the_interval_covers_errors_that_come_in_bursts(rate, burst):
    """With 95% coverage, fewer than 270 of 300 would happen 1 time in 7,000."""
    generator, length, covered, widths = np.random.default_rng(1), 8000, 0, []
    for _ in range(300):
        counter = BatchedErrors(length)
        for start in np.flatnonzero(generator.random(length // burst) < rate) * burst:
            for index in range(start, start + burst):
                counter.add(index, np.ones(1))
        low, high = counter.interval(2)
        covered += low <= rate <= high
        widths.append(high - low)
    assert covered >= 270
    assert np.mean(widths) < 1.5 * 3.92 * np.sqrt(rate * burst / length)


def test_the_example_prints_what_arrives(tmp_path, capsys):
    """At a rate of 1e-4 a bit, Z_k and the circuit both spoil the text 1 time in 5,000."""
    example = bundle() / "examples" / "text_stream.yaml"
    options = ["--set=stream.periods=10", "--set=receiver.tuning_runs=400", "--threads=1"]
    assert main(["stream", "--config", str(example), "--out", str(tmp_path), *options]) == 0
    assert capsys.readouterr().out.count("Hello, molecules!") >= 2
    assert pd.read_csv(tmp_path / "stream.csv")["bits"].tolist() == [136] * 3
    assert (tmp_path / "stream.png").read_bytes().startswith(b"\x89PNG")
