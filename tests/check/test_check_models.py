"""Each test takes a small valid receiver and breaks one thing."""

import re

import pytest

from chemrx.check.file import check_file
from chemrx.check.model import model_findings
from chemrx.cli import main
from chemrx.errors import InvalidInput
from chemrx.sbml import load_model, parse_model
from chemrx.support.resources import bundle

VALID = """\
substanceOnly species $S = 0, Y0 = 0, Y1 = 0
low: => Y0; k_low
high: => Y1; k_high * S
both: Y0 + Y1 => ; Y0 * Y1
k_low = 5; k_high = 0.5
"""

# What to replace, with what, and the line and words of the error.
ERRORS = {
    "unset parameter": ("k_high * S", "k_hihg * S", 3, "no value. Did you mean 'k_high'"),
    "new product": ("=> Y1;", "=> Yl;", 3, "'Yl' is not declared.*Did you mean 'Y"),
    "new reactant": ("Y0 + Y1 =>", "Y0 + y1 =>", 4, "'y1'"),
    "event on a slip": ("0.5\n", "0.5\nat time > 1: k_loww = 2\n", 6, "'k_loww'.*'k_low'"),
    "reversible": ("=> Y0; k_low", "Y0 -> ; ln(Y0 / 9)", 2, "reversible.*each direction"),
    "fraction": ("Y0 = 0", "Y0 = 0.5", 1, "change the model.*from 0.5 to 1"),
    "stoichiometry": ("=> Y0", "=> 1.5 Y0", 2, "whole number"),
    "moles": ("0.5\n", "0.5\nunit substance = mole\n", 2, "3.01e.24 events"),
    "no time": ("0.5\n", "0.5\nunit time_unit = litre\n", None, "no multiple of the second"),
    "overdraft": ("0.5\n", "0.5\n\nY0 => ; k_low\n", 7, "can drive 'Y0' negative"),
    "pair overdraft": ("Y0 + Y1 => ; Y0 * Y1", "2 Y0 => ; Y0", 4, "negative"),
    "negative rate": ("=> Y0; k_low", "=> Y0; Y1 - k_low", 2, "is -5 at the start"),
    "instant": ("0.5\n", "0.5\ntick: at sin(time) == 0.5: Y0 = 0\n", 6, "an instant only"),
    "rate rule for S": ("0.5\n", "0.5\nS' = 1\n", 1, "defined by a rule"),
    "delay": ("; k_low", "; k_low * delay(Y1, 1)", 2, "function delay"),
    "event on S": ("0.5\n", "0.5\nkick: at time > 1: S = 9\n", 6, "sets the input S"),
    "rule for S": ("$S = 0,", "$S := 3,", 1, "defined by a rule"),
}
WARNINGS = {
    "value for a slip": ("0.5\n", "0.5\nk_hig = 2\n", "'k_hig' is given a value"),
    "fraction": ("Y0 = 0", "Y0 = 2.5", "'Y0' from 2.5 to 3"),
    "square": ("Y0 + Y1 => ; Y0 * Y1", "2 Y0 => ; Y0 * Y0", "Y0*(Y0 - 1)"),
    "arrow": ("low: =>", "low: ->", "marked reversible"),
    "unused value": ("0.5\n", "0.5\nspare = 1\n", "'spare' is given a value"),
    "boundary used up": ("high: =>", "high: S =>", "the medium does not change"),
    "concentration": ("0.5\n", "0.5\ncompartment c = 2; species Z in c = 1; Z => ; Z\n", "c = 2"),
    "idle output": ("low: => Y0", "low: => Y1", "nothing makes the output 'Y0'"),
}


@pytest.fixture
def check(tmp_path):
    def findings(old="", new="", **options):
        assert old in VALID
        (tmp_path / "own.ant").write_text(VALID.replace(old, new, 1))
        return check_file(tmp_path / "own.ant", **options)

    return findings


def test_a_valid_receiver_has_no_findings(check):
    assert check() == []
    assert check("; k_low", "; piecewise(k_low, time < 3, 0)") == []
    assert check("$S", "S") == []


@pytest.mark.parametrize("case", ERRORS)
def test_each_error_has_its_line_and_a_mend(check, case):
    old, new, line, words = ERRORS[case]
    finding = next(f for f in check(old, new) if re.search(words, str(f)))
    assert (finding.severity, finding.line) == ("error", line)
    assert finding.mend and finding.file.endswith("own.ant")


@pytest.mark.parametrize("case", WARNINGS)
def test_what_is_simulated_correctly_is_only_a_warning(check, case):
    old, new, words = WARNINGS[case]
    (finding,) = check(old, new)
    assert finding.severity == "warning" and words in finding.problem


def test_a_missing_input_or_output_is_named():
    for name in ("S", "Y1"):
        model = parse_model(re.sub(rf"\b{name}\b", "other", VALID))
        assert any(f"no species '{name}'" in f.problem for f in model_findings(model))


def test_the_method_and_the_engine_decide_what_is_a_problem(check):
    assert check("; k_low", "; k_low * time", method="ode") == []
    assert "no method 'ode'" in check(method="ode", engine="compiled")[0].problem


def test_a_plain_model_may_leave_its_products_unset():
    found = model_findings(parse_model("S1 => S2; k1 * S1; S1 = 10; k1 = 1; k2 = 2"))
    assert [finding.severity for finding in found] == ["warning", "warning"]
    found = model_findings(parse_model("=> mRNA; 1; mRAN => ; 2 * mRNA; mRNA = 0"))
    assert any(f.severity == "error" and "Did you mean 'mRNA'" in f.mend for f in found)


def test_no_shipped_model_has_an_error():
    for path in (bundle() / "models").glob("*.ant"):
        assert [f for f in check_file(path) if f.severity == "error"] == []


def test_every_problem_is_listed_at_once(study, capsys):
    first = study("models/receptor.ant", "g_minus * X_active", "g_minsu * X_active")
    second = study("models/hill_filter.ant", "=> Y;", "=> Yy;")
    third = study("models/annihilation.ant", "k_a * A * B", "k_a * A")
    assert main(["check", "models/receiver.ant"]) == 2
    text = capsys.readouterr().err
    assert f"models/receptor.ant:{first}: 'receptors_g_minsu' has no value" in text
    assert f"models/hill_filter.ant:{second}: species 'filter0_Yy'" in text
    assert f"models/annihilation.ant:{third}: reaction 'maximum_cancellation' can drive" in text


def test_syntax_errors_in_several_files_are_listed_at_once(study):
    places = [
        ("models/receptor.ant", study("models/receptor.ant", "g_plus * S", "g_plus * * S")),
        ("models/receptor.ant", study("models/receptor.ant", "X = M", "X = (M")),
        ("models/annihilation.ant", study("models/annihilation.ant", "A + B", "A + + B")),
        ("models/receiver.ant", study("models/receiver.ant", "h_0 = ", "h_0 = µ")),
    ]
    assert [(f.file, f.line) for f in check_file("models/receiver.ant")] == places


@pytest.mark.parametrize("file", ["receiver.ant", "receptor.ant", "hill_filter.ant"])
def test_a_slip_in_any_name_is_caught_or_changes_nothing(study, tmp_path, file):
    """Every use of a name in a shipped file is mistyped in turn."""
    path, top = tmp_path / "a study" / "models" / file, "models/receiver.ant"
    text, clean = path.read_text(), load_model(top).network
    code = re.sub(r'//.*|".*"|\bunit .*', lambda match: " " * len(match[0]), text)
    uses = list(re.finditer(r"\b(S|X|X_active|Y\d?|M|[gkhHn]_\w+|voxel_volume)\b", code))
    assert len(uses) > 10
    for use in uses:
        path.write_text(text[: use.end()] + "q" + text[use.end() :])
        try:
            model = load_model(top)
        except InvalidInput:
            continue
        if not model_findings(model):
            network = model.network
            assert sorted(network.initial.values()) == sorted(clean.initial.values()), use
            assert [r.changes for r in network.reactions] == [r.changes for r in clean.reactions]
