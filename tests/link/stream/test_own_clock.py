import itertools

import numpy as np
import pytest
from scipy.stats import kstest

from chemrx import ChemrxError, Steps, load_config, make_engine, prepare_channel
from chemrx.channel.timing import pulses
from chemrx.circuit.clocked import with_clock
from chemrx.circuit.saving import circuit_files
from chemrx.config.stream import StreamConfig
from chemrx.design.brief import Brief
from chemrx.design.families.timed import Tap, Timed
from chemrx.design.link import DesignedLink, design_receiver, receiver_files, stream_receiver
from chemrx.detection.base import Scene
from chemrx.detection.posterior import Template
from chemrx.detection.uneven_feedback import UnevenFeedback
from chemrx.experiments import stream_rates
from chemrx.link.checks import checked
from chemrx.link.loop import Message, Transmitter
from chemrx.sbml.expressions import TIME
from chemrx.support.resources import bundle

EXAMPLE = bundle() / "examples" / "own_clock.yaml"
# A longer pause than the example's, which the search is soon done with.
QUICK = {"stream.periods": 45, "receiver.tuning_runs": 40, "stream.length": 200}


def slots(period, jitter, seed):
    message = Message(itertools.repeat(0), (seed,))
    transmitter = Transmitter(None, (), period, StreamConfig(jitter=jitter))
    return ((s.start, s.end) for s in transmitter.given(message, None))


def errors(config):
    return stream_rates(config).table.set_index("detector")["errors"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A config that names the designed circuit's files."""
    config, folder = load_config(EXAMPLE, QUICK), tmp_path_factory.mktemp("own_clock")
    files = receiver_files(config, 45)
    assert "edge_finder.ant" in files
    for name, text in files.items():
        (folder / name).write_text(text)
    return config.updated({"receiver.model": folder / "receiver.ant", "receiver.design": "none"})


def test_it_follows_periods_that_vary(written):
    """At rates of 1e-3 or less, more than 3 errors in 200 happen under 1 time in 8,000."""
    wrong = errors(written)
    assert wrong["reset"] <= 3
    assert wrong["feedback"] <= 3
    assert wrong["no_reset"] > 50


def test_it_holds_each_decision_until_the_next_rise(written):
    """The pauses are far longer than any in its design. Nothing but S is set from outside."""
    model = stream_receiver(written)
    assert not model.network.events
    assert not any(TIME in reaction.rate.names for reaction in model.network.reactions)
    document = model.document()
    document.checkConsistency()
    assert document.getNumErrors() == 0
    sent, starts = [1, 0, 0, 1, 1, 0], np.cumsum([7, 100, 300, 70, 500, 90, 200])
    edges = (starts[:-1, None] + [0, 14]).ravel()
    signal = Steps.of([0, *edges], [0, *np.ravel([(44 if k else 10, 0) for k in sent])])
    times = np.linspace(starts[:-1] + 40, starts[1:], 5).T.ravel()
    zero, one = make_engine(model, input="S", observe=("Y0", "Y1")).run(times, signal, 1).amounts.T
    assert np.sign(one - zero).tolist() == np.repeat(2 * np.array(sent) - 1, 5).tolist()


def test_a_fixed_timer_cannot_pass(tmp_path):
    """Its phase wanders by a period in 75 symbols. With even periods, it errs under 1 in 1,000."""
    values = {"stream.clock": "supplied", "stream.detectors": "reset", "stream.reset_share": 0.1}
    config = load_config(EXAMPLE, QUICK | values | {"stream.periods": 30})
    (tmp_path / "fixed.xml").write_text(stream_receiver(config).sbml)
    fixed = {"receiver.model": tmp_path / "fixed.xml", "receiver.design": "none"}
    config = config.updated(fixed | {"stream.clock": "own"})
    assert errors(config.updated({"stream.jitter": 0, "stream.length": 100}))["reset"] <= 2
    assert errors(config)["reset"] > 10


@pytest.mark.long
def test_a_supplied_clock_restarts_a_timer():
    """Guessing errs 50 times. At a rate of 1e-3, over 2 errors happen 1 time in 6,000."""
    values = {"symbols.shapes": [[[4, 800]], [[12, 0], [4, 800]]], "stream.clock": "supplied"}
    values |= {"stream.periods": 30, "stream.jitter": 0.1, "stream.length": 100}
    wrong = errors(load_config(EXAMPLE, QUICK | values | {"stream.reset_share": 0.1}))
    assert wrong["reset"] <= 2
    assert wrong["no_reset"] > 20


def test_events_can_stand_in_for_the_clock_of_a_timer():
    config = load_config()
    brief = Brief(DesignedLink(config, 8.0), 10)
    text = Timed(brief).text(2, [Tap("T1", "S", "Y1"), Tap("T1", None, "Y0")])
    model, text = with_clock(config, brief.composed(text), text, 8.0)
    assert {"clock.ant", "trigger.ant"} <= circuit_files(config, model, text).keys()
    engine = make_engine(model, input="S", observe=("T1",))
    before, after = engine.run([23.9, 24.3], Steps.of([0], [0]), 1).amounts[:, 0]
    assert before < 10
    assert after > 100


def test_periods_vary_evenly_and_leave_no_gap():
    """Fails 1 time in 10,000."""
    starts, ends = np.array(list(itertools.islice(slots(30, 0.2, 1), 5000))).T
    assert starts[0] == 0
    assert (starts[1:] == ends[:-1]).all()
    assert kstest(ends - starts, "uniform", (24, 12)).pvalue > 1e-4
    assert list(itertools.islice(slots(0.1, 0, 1), 7, 8)) == [(7 * 0.1, 8 * 0.1)]


def test_feedback_with_jitter_equals_the_filter_for_the_whole_emission():
    """Some periods cut their symbol short, and the first symbols are forgotten by the last."""
    values = {"receiver.receptors": 40, "symbols.duration": 11, "symbols.basal_rate": 20}
    config = load_config(None, values)
    model, channel = design_receiver(config), prepare_channel(config.channel, 300)
    scene = Scene(model, channel, pulses(config.symbols, 15), [12.0], (), 1)
    feedback, past = UnevenFeedback(scene, 0.25), []
    for index, (start, end) in enumerate(itertools.islice(slots(12, 0.25, 1), 20)):
        history = Steps.of(start + np.linspace(0, 8.9, 12), [5, 6, 7, 6] * 3)
        scores, symbol = feedback.scores(history), index % 3 % 2
        if index in (0, 3, 19):
            sent = [Steps.from_durations([*past, (11, rate)]) for rate in config.symbols.rates]
            whole = Template.of_channel(channel, sent)
            exact = whole.filter(history, [start + 9], 40, model.network.start("g_plus"))
            assert scores == pytest.approx(exact[0], abs=0.02)
        feedback.feed(symbol, start)
        on = min(11, end - start)
        past += [(on, config.symbols.rates[symbol]), (end - start - on, 20)]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"symbols.rates": [0, 600]}, "no edge to find, since symbol 0 sends nothing"),
        ({"symbols.shapes": [[[5, 600]], [[10, 0], [5, 600]]]}, "symbol 1 sends nothing"),
        ({"symbols.molecules": [0, 100]}, "no edge to find"),
        ({"symbols.basal_rate": 300}, "no edge to find"),
        ({"symbols.duration": 30}, "may still send 1200"),
        ({"symbols.duration": 25}, "after 24 s"),
        ({"receiver.design": "none"}, "needs a clock from outside"),
        ({"receiver.parameters": {"h_0": 2}}, "belongs to the filters"),
        ({"stream.detectors": ["reset", "threshold"]}, "samples at even times"),
        ({"stream.jitter": 1}, "jitter"),
    ],
)
def test_refusals_name_their_cause(values, cause):
    with pytest.raises(ChemrxError, match=cause):
        checked(DesignedLink(load_config(EXAMPLE, values), 30))
