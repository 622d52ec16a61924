import shutil
import subprocess
import sys
import tarfile

import numpy as np
import pandas as pd
import pytest
from assessment.in_copasi import driven
from scipy.signal import lfilter

import chemrx
from chemrx.recording.doubts import doubts
from chemrx.recording.model import Rig
from chemrx.recording.request import Request
from chemrx.recording.search import matches
from chemrx.recording.signal import Signal
from chemrx.recording.tracking import Tracker
from chemrx.support.resources import bundle
from chemrx.support.series import Series

BITS = np.random.default_rng(5).integers(2, size=200)
PILOT, DETECTORS = BITS[:50], ["threshold", "equaliser", "sequence", "circuit"]


def text(bits):
    return "".join(map(str, bits))


def rig(levels=BITS, noise=0.03, seed=1):
    """A simulated pump that is on for each 1 s period, behind a mixing chamber of 0.8 s."""
    pumped, kept = np.pad(levels, 7).repeat(20), np.exp(-1 / 16)
    clean = lfilter([0, 1 - kept], [1, -kept], pumped)
    return np.arange(clean.size) / 20, clean + np.random.default_rng(seed).normal(
        0, noise, clean.size
    )


def decoded(folder, times, readings, **stream):
    np.savetxt(file := folder / "rig.txt", np.column_stack([times, readings]), "%.5f")
    values = {"stream": {"periods": 1, "pilot": text(PILOT)} | stream, "recording.simulated": True}
    return chemrx.decode_recording(file, chemrx.load_config(None, values))


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    """It dips, its clock is 2% fast and wanders, and its baseline drifts by twice the signal."""
    times, readings = rig()
    clock = 1.02 * times + 0.6 * np.sin(times / 40)
    kept = np.random.default_rng(2).random(times.size) < 0.8
    known = (tmp_path_factory.mktemp("hard"), clock[kept], (9 - readings + times / 100)[kept])
    return known, decoded(*known, bits=text(BITS))


def test_a_drifting_recording_is_decoded(hard):
    errors = hard[1].errors.set_index("detector")["errors"]
    assert errors[["equaliser", "sequence"]].tolist() == [0, 0]
    assert errors["circuit"] <= 2
    released = 1.02 * (7 + np.arange(200)) + 0.6 * np.sin((7 + np.arange(200)) / 40)
    assert np.ptp(hard[1].table["time"] - released) < 0.25
    assert not hard[1].warnings


def test_the_response_is_that_of_the_mixing_chamber(hard):
    response = hard[1].response
    assert response["reading"].min() == pytest.approx(np.expm1(-1 / 0.8), rel=0.15)
    assert np.trapezoid(response["reading"], response["time"]) == pytest.approx(-1, rel=0.15)


def test_bits_after_the_pilot_change_no_decision(hard):
    other = decoded(*hard[0], bits=text([*PILOT, *1 - BITS[50:]]))
    pd.testing.assert_frame_equal(other.table, hard[1].table)
    assert other.files == hard[1].files
    assert other.errors.set_index("detector")["errors"]["sequence"] == 150


def test_the_written_files_repeat_the_circuits_run(hard, tmp_path):
    hard[1].save(tmp_path)
    table, steps = pd.read_csv(tmp_path / "decoded.csv"), pd.read_csv(tmp_path / "input.csv")[:192]
    assert list(table) == ["symbol", "time", *DETECTORS]
    events = [
        (time + 1e-9, "S", str(count)) for time, count in zip(steps.time, steps.S, strict=True)
    ]
    model = chemrx.Model(driven((tmp_path / "receiver.xml").read_text(), events))
    outputs = chemrx.make_engine(model, observe=["Y0", "Y1"]).run(np.arange(1, 13), seed=7).amounts
    assert outputs.argmax(axis=1).tolist() == table["circuit"][:12].tolist() == BITS[:12].tolist()
    page = (tmp_path / "report.html").read_text()
    assert "The signal is <b>simulated</b>" in page and "measured signal" not in page


@pytest.mark.parametrize("kind", ["white", "walk", "wave", "flat", "other bits"])
def test_no_pilot_is_found_in_noise(kind, tmp_path):
    times, readings = rig(np.random.default_rng(6).integers(2, size=200))
    white = np.random.default_rng(3).normal(size=times.size)
    noises = {"white": white, "walk": white.cumsum(), "wave": np.sin(np.pi * times) + white / 50}
    with pytest.raises(chemrx.ChemrxError, match="pilot is not found"):
        decoded(tmp_path, times, (noises | {"flat": 0 * white + 5, "other bits": readings})[kind])


@pytest.mark.parametrize(
    "stream, words",
    [
        ({"pilot": text(PILOT[:12])}, "too short to train"),
        ({"pilot": "01" * 25}, "too regular"),
        ({"pilot": None}, "stream.pilot"),
        ({"bits": text(1 - BITS)}, "must start with"),
        ({"periods": 0.001}, "time_unit"),
        ({"length": 50}, "needs more"),
    ],
)
def test_a_message_that_cannot_be_decoded_is_refused(stream, words, tmp_path):
    with pytest.raises(chemrx.ChemrxError, match=words):
        decoded(tmp_path, *rig(), **stream)


def followed(times, readings):
    signal, request = Signal(Series(times, readings, ""), 1), Request(1, PILOT, 200, True)
    tracker = Tracker(signal, next(matches(signal, 1.0 * PILOT, 1)), PILOT, np.array([0, 1.0]))
    tracker.follow(200, np.zeros(2))
    decided = dict.fromkeys(DETECTORS, tracker.likeliest(200, np.zeros(2)))
    return decided["sequence"], " ".join(map(str, doubts(tracker, request, decided, 200)))


def test_a_dropout_is_left_out():
    times, readings = rig()
    decided, warnings = followed(times, np.where(abs(times - 130) < 0.2, 0, readings + 1000))
    assert (decided != BITS).sum() <= 1 and "far outside the signal's range" in warnings


@pytest.mark.parametrize("fault", ["gain", "pause", "frozen"])
def test_a_rig_that_changes_midway_is_decoded_or_gets_a_warning(fault):
    times, readings = rig(BITS * np.where((np.arange(200) > 120) & (fault == "gain"), 0.35, 1))
    readings[times > 127] = 0.4 if fault == "frozen" else readings[times > 127]
    decided, warnings = followed(times + 0.5 * (times > 127) * (fault == "pause"), readings)
    assert (decided == BITS).all() or ("frozen" if fault == "frozen" else "not follow") in warnings


def test_four_uneven_levels_are_learned():
    sent, even = np.random.default_rng(4).integers(4, size=200), np.arange(4) / 3
    signal = Signal(Series(*rig(np.take([0, 0.2, 0.55, 1], sent), 0.02), ""), 1)
    tracker = Tracker(signal, next(matches(signal, even[sent[:80]], 1)), sent[:80], even)
    tracker.follow(200, np.zeros(4))
    assert tracker.likeliest(200, np.zeros(4)).tolist() == sent.tolist()
    np.testing.assert_allclose(tracker.rig.levels, [0, 0.2, 0.55, 1], atol=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_the_likeliest_symbols_are_those_of_a_search_through_all(seed):
    generator = np.random.default_rng(seed)
    taps, noise = generator.normal(size=(4, 2)), generator.uniform(0.2, 1, (4, 2))
    model, seen = (
        Rig(np.array([0, 1.0]), np.zeros(1), 0, taps, noise),
        generator.normal(size=(7, 2)),
    )

    def cost(sent):
        means, variances = model.expected(sent)
        return ((seen - means) ** 2 / variances + np.log(variances)).sum()

    best = min((np.array(sent) for sent in np.ndindex((2,) * 7)), key=cost)
    assert model.likeliest(seen, best[:0], 7, np.zeros(2)).tolist() == best.tolist()


def test_the_workflow_decodes_the_example_folder(tmp_path):
    shutil.copytree(bundle() / "examples/recording", tmp_path / "my recordings")
    command = [sys.executable, "-m", "snakemake", "decode", "-c1", "-s", bundle() / "Snakefile"]
    command += ["--configfile", "my recordings/decode.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    summary = pd.read_csv(tmp_path / "results/decode/summary.csv").set_index("detector")
    assert set(summary["recording"]) == {"simulated"}
    assert summary["errors"]["sequence"] == 0 < summary["errors"]["threshold"]


def test_a_real_recording_of_salt(shared, tmp_path):
    with tarfile.open(shared("recordings/salt.tar.xz")) as archive:
        for member in (m for m in archive if "219ms_00" in m.name):
            (tmp_path / member.name.rpartition(".")[2]).write_bytes(
                archive.extractfile(member).read()
            )
    stream = {"periods": "219 ms", "bits": (tmp_path / "bits").read_text()}
    values = {"recording": {"time_unit": "ms", "pilot_bits": 60}, "stream": stream}
    errors = chemrx.decode_recording(tmp_path / "txt", chemrx.load_config(None, values)).errors
    assert errors["errors"][0] > 10 and errors["errors"][1:].max() <= 1
