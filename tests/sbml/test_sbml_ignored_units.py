"""SBML converts no unit on a number, so one that is not the model's own gets a warning."""

import re

import pytest

import chemrx
from chemrx.sbml import load_model, parse_model
from chemrx.support.resources import bundle

HEAD = """unit substance = nmol; unit time_unit = {}; unit per_minute = 1 / minute
compartment cell = 1e-15; species A in cell = 5, B in cell = 0; J: A => B; cell * 0.1 * A
"""


def named(caplog):
    lines = [line for line in caplog.messages if "converts no unit" in line]
    return [text for line in lines for text in re.findall("`(.*?)`", line)[:-1]]


def test_the_warning_names_each_number(cases, caplog):
    load_model(cases / "units_on_numbers.ant")
    assert named(caplog) == ["2 minute", "1 uM"]
    (finding,) = (f for f in chemrx.check_file(cases / "units_on_numbers.ant") if "`" in f.problem)
    assert finding.severity == "warning"


@pytest.mark.parametrize(
    "text, culprit",
    [
        ("at time >= 2 minute && A > 1 nM: A = 0", "2 minute"),
        ("at 2 minute after A < 1: A = 3 nM", "2 minute"),
        ("T = 2 minute; at time >= 3 * T: A = 0", "T = 2 minute"),
        ("T := 2 minute + 0; at time >= T: A = 0", "2 minute"),
        ("k = 0.5 per_minute; B => ; cell * k * B", "k = 0.5 per_minute"),
        ("k = 0.5 per_minute; B => ; k * B", "k = 0.5 per_minute"),
        ("=> B; cell * (1 + sin(2 * pi * time / 5 minute))", "5 minute"),
        ("function late(t, u) t > u end\nat late(time, 2 minute): A = 0", "2 minute"),
    ],
)
@pytest.mark.parametrize("unit", ["second", "minute"])
def test_minutes_are_named_unless_they_are_the_models_own(text, culprit, unit, caplog):
    parse_model(HEAD.format(unit) + text)
    assert named(caplog) == [culprit] * (unit == "second")


@pytest.mark.parametrize(
    "text, culprits",
    [
        ("K = 2 uM; => B; cell * A / (K + A)", ["K = 2 uM"]),
        ("K = 2 uM; n = 2.5; => B; cell * A^n / (K^n + A^n)", ["K = 2 uM"]),
        ("K = 2 nM; n = 2.5; => B; cell * A^n / (K^n + A^n)", []),
        ("at time > 1: A = A + 20 item / cell", ["20 item"]),
        ("at time >= 60 * 2 minute: A = 1000 * 1 uM", []),
        ("at time > 1: A = 0 uM", []),
        ("at time > 1: A = 5 nM * (3 minute / 2 minute)", []),
    ],
)
def test_amounts_are_named_unless_the_math_converts_them(text, culprits, caplog):
    parse_model(HEAD.format("second") + text)
    assert named(caplog) == culprits


def test_no_shipped_model_gets_the_warning(caplog):
    for path in (bundle() / "models").glob("*.ant"):
        load_model(path)
    assert named(caplog) == []
