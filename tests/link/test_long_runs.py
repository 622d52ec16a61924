"""Work that would take very long is refused or announced, before most of it is done."""

import itertools
from types import SimpleNamespace

import pytest

import chemrx
from chemrx.check.file import check_file
from chemrx.sbml import parse_model
from chemrx.support import pace

SPHERE = {"medium": "free", "distance": 10, "radius": 5, "diffusion": 80}
DUCT = {"medium": "duct", "distance": 200, "duct_radius": 10, "receiver_length": 10, "flow": 100}
COUNTING = {"ber.detectors": "threshold", "stream.detectors": "threshold"}
FLOOD = {"symbols.rates": [150, 1e11]}


@pytest.mark.parametrize(
    "values",
    [
        {"symbols.rates": [150, 1e9]},
        {"channel.method": "walker", **FLOOD},
        {"channel.interferers": [{"position": [0.2, 0.2, 0.2], "rate": 1e11}]},
        {"channel": SPHERE, **COUNTING, **FLOOD},
        {"channel": SPHERE | {"surface": "absorbing"}, "symbols.molecules": [0, 1e11], **COUNTING},
        {"channel": DUCT, **COUNTING, **FLOOD},
    ],
)
def test_a_run_that_is_too_large_is_refused_unstarted(values):
    for command in (chemrx.error_rates, chemrx.stream_rates, chemrx.best_receiver):
        with pytest.raises(chemrx.ChemrxError, match=r"one run of symbol \d takes"):
            command(chemrx.load_config(None, values))


@pytest.mark.parametrize(
    "text, key",
    [
        ("ber: {runs: 10000000}", "ber.runs"),
        ("stream: {length: 100000000}", "stream.length"),
        ("ber: {runs: 200000}\nsweep: {values: {seed: [1, 2]}, stop: {errors: null}}", "ber.runs"),
        ("ber: {runs: 200000}", None),
    ],
)
def test_check_says_what_many_runs_will_take(tmp_path, text, key):
    (tmp_path / "c.yaml").write_text(text)
    said = [
        f.problem.partition(":")[0] for f in check_file(tmp_path / "c.yaml") if "take" in str(f)
    ]
    assert said == ([key] if key else [])


@pytest.fixture
def clock(monkeypatch):
    """Time passes only as the test says."""
    now = SimpleNamespace(seconds=0.0)
    fake = SimpleNamespace(monotonic=lambda: now.seconds, process_time=lambda: now.seconds)
    monkeypatch.setattr(pace, "time", fake)
    return now


@pytest.mark.parametrize("runs, words", [(21_601, "about 3 hours"), (100, None)])
def test_the_pace_of_the_first_runs_gives_the_whole(clock, caplog, runs, words):
    def work(block):
        clock.seconds += 0.5 * len(block) + 60 * (block[0] == 0)
        return list(block)

    parts = pace.in_blocks(work, (), range(runs), 50)
    first = list(itertools.islice(parts, 3))
    assert [words in message for message in caplog.messages] == [True] * bool(words)
    assert [run for _, part in (*first, *parts) for run in part] == list(range(runs))
    caplog.clear()
    assert [work([run])[0] for run in pace.paced(range(runs), runs, "it")] == list(range(runs))
    assert [words in message for message in caplog.messages] == [True] * bool(words)


def test_simulating_any_model_announces_itself(monkeypatch, caplog):
    monkeypatch.setattr(pace, "LONG_SECONDS", 0)
    model = parse_model("=> A; 100\nA = 0")
    assert len(chemrx.simulate(model, 1, 2, method="ssa", runs=500)) == 1000
    assert "simulating 500 runs will take" in caplog.text
