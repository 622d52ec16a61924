import logging
import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from chemrx import ChemrxError, design_receiver, load_config, prepare_channel
from chemrx.circuit.hill import Hill, clipped_log_probability, fit_counts, fit_ends, fit_hill
from chemrx.design.paper import amplitudes


@pytest.fixture
def reference(shared):
    """The decimal numbers in the reference's row that starts with a label."""
    lines = (shared("reference") / "README.md").read_text().splitlines()

    def row(label):
        (line,) = (line for line in lines if line.startswith(f"| {label}"))
        return [float(number) for number in re.findall(r"\d+\.\d+", line.split("|")[2])]

    return row


def test_amplitudes_match_the_reference(reference):
    config = load_config()
    levels = amplitudes(config, prepare_channel(config.channel, 40))
    assert levels == pytest.approx(reference("Steady mean")[1:], abs=6e-5)


def test_the_designed_model_has_the_reference_fits(reference):
    network = design_receiver(load_config()).network
    values = [network.start(f"{name}_{k}") for k in range(2) for name in "hHn"]
    assert values == pytest.approx(reference("Hill (h, H, n), diffusion"), abs=6e-4)


@pytest.mark.parametrize(
    ("label", "levels"), [("Hill, co-located", [11, 58]), ("Hill, DCS2", [1400])]
)
def test_fits_match_the_reference(reference, label, levels):
    fits = [v for a, end in zip(levels, fit_ends(levels, 2), strict=True) for v in fit_hill(a, end)]
    assert fits == pytest.approx(reference(label), rel=3e-4)


@given(st.floats(3, 5000), st.floats(1.5, 20), st.integers(0, 2), st.sampled_from([0.999, 1.001]))
def test_no_nearby_curve_fits_better(amplitude, reach, index, factor):
    counts, fit = fit_counts(amplitude, reach * amplitude), fit_hill(amplitude, reach * amplitude)
    other = Hill(*(value * factor if i == index else value for i, value in enumerate(fit)))
    best, nearby = (
        np.sum((h(counts) - clipped_log_probability(amplitude, counts)) ** 2) for h in (fit, other)
    )
    assert best < nearby


@given(st.floats(2.72, 20), st.floats(1, 2))
@example(2.735, 1.0135)
@example(4, 1)
def test_a_narrow_range_is_not_fitted_by_a_flat_line(amplitude, reach):
    """A flat line is a local optimum, and misses by half the curve's height."""
    counts = fit_counts(amplitude, reach * amplitude)
    target = clipped_log_probability(amplitude, counts)
    assert np.abs(fit_hill(amplitude, reach * amplitude)(counts) - target).max() < 0.2 * target[-1]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"symbols.rates": [50, 600]}, "not above e"),
        ({"symbols.rates": [0, 600]}, "on-off keying"),
        ({"symbols.shapes": [[[5, 100]], [[10, 100]]]}, "symbols.shapes"),
        ({"channel.escape_rate": 0}, "never loses molecules"),
    ],
)
def test_where_it_does_not_apply_it_points_to_the_tuned_design(values, cause):
    with pytest.raises(ChemrxError, match=f"{cause}.*receiver.design: tuned"):
        design_receiver(load_config(None, values))


def test_an_override_beats_the_design_and_is_logged(caplog):
    config = load_config(None, {"receiver.parameters": {"h_0": 3, "g_minus": 2}})
    with caplog.at_level(logging.INFO, "chemrx"):
        network = design_receiver(config, 40).network
    assert [network.start(name) for name in ("h_0", "g_minus", "M", "X")] == [3, 2, 40, 40]
    assert "receiver.parameters replaces g_minus = 1 with 2." in caplog.messages
    assert "receiver.parameters replaces h_0 = 1.58 with 3." in caplog.messages
    assert "receiver.receptors replaces M = 10 with 40." in caplog.messages
    assert "paper replaces h_0" not in caplog.text
    assert all(record.levelno == logging.INFO for record in caplog.records)


def test_replacing_the_users_own_value_is_a_warning(study, caplog):
    design_receiver(study({}, ("receiver.ant", "H_1 = 12.966", "H_1 = 20")))
    (record,) = caplog.records
    assert record.levelno == logging.WARNING
    assert re.search(r"receiver\.ant:\d+: receiver.design: paper replaces H_1 = 20", record.message)


def test_design_none_keeps_the_model_as_written(study):
    config = study({"receiver.design": "none"}, ("receiver.ant", "H_1 = 12.966", "H_1 = 20"))
    assert design_receiver(config).network.start("H_1") == 20


def test_an_unknown_override_is_refused():
    with pytest.raises(ChemrxError, match=r"no 'g_minis'.*g_minus"):
        design_receiver(load_config(None, {"receiver.parameters.g_minis": 2}))
