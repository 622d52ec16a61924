import logging
import math
import sys
from pathlib import Path

import libsbml
import pandas as pd
import pytest

import chemrx
from chemrx.check.file import check_file
from chemrx.circuit.source import load_receiver
from chemrx.cli import main
from chemrx.config import load_config
from chemrx.config.purposes import purposes
from chemrx.design.link import DesignedLink
from chemrx.experiments import error_rates
from chemrx.sbml import load_model
from chemrx.support.resources import bundle

QUICK = {"ber": {"runs": 40, "until": 10, "step": 5}, "receiver": {"receptors": 20}}


def places(text):
    Path("config.yaml").write_text(text)
    return {(finding.file, finding.line): finding for finding in check_file("config.yaml")}


def test_a_new_study_is_clean(study, capsys):
    assert main(["check"]) == 0
    assert capsys.readouterr().out == "config.yaml: no problems\n"


def test_keys_models_and_other_sections_are_checked_together(study):
    receiver = study("models/receptor.ant", "g_minus * X_active", "g_minsu * X_active")
    reporter = study("models/reporter.ant", "k4 * mRNA", "k44 * mRNA")
    found = places(
        "ber:\n  rusn: 5\n"
        "channel:\n  diffusion: -1\n"
        "receiver:\n  parameters: {g_minuss: 2}\n"
        "sweep:\n  time: 0.3\n"
        "export:\n  symbol: 7\n"
    )
    assert found.keys() == {
        *(("config.yaml", line) for line in (2, 4, 6, 8, 10)),
        ("models/receptor.ant", receiver),
        ("models/reporter.ant", reporter),
    }
    assert found["config.yaml", 2].mend == "Did you mean 'runs'?"


def test_a_bad_key_does_not_bring_false_problems_after_it(study):
    found = places("channel:\n  sise: [4, 4, 2]\n  receiver: [3, 1, 1]\n")
    assert found.keys() == {("config.yaml", 2)}


def test_an_override_that_cannot_reach_a_rate_is_told(study):
    study("models/receptor.ant", "g_plus = k_on / voxel_volume", "g_plus = 0.135")
    found = places("receiver:\n  parameters: {k_on: 0.01}\n")
    assert "no reaction follows 'k_on'" in found["config.yaml", 2].problem


def test_a_refusal_of_the_design_is_found_before_the_run(study):
    (finding,) = places("symbols:\n  rates: [10, 600]\n").values()
    assert finding.severity == "error" and "symbol 0" in finding.problem


@pytest.mark.parametrize("name", ["absent.ant", "absent.yaml", "models"])
def test_a_file_that_cannot_be_read_is_an_error(study, capsys, name):
    assert main(["check", name]) == 2
    assert "cannot read it" in capsys.readouterr().err


def test_the_kind_of_a_file_is_told_from_its_text(study):
    Path("a.txt").write_text("receiver:\n  receptors: 0\n")
    Path("b.txt").write_text("receiver: => A; k\nA = 0")
    assert "receiver.receptors" in check_file("a.txt")[0].problem
    assert "'k' has no value" in check_file("b.txt")[0].problem


def test_an_override_of_an_edited_value_is_told_by_check_and_by_the_log(study, caplog):
    lines = [
        ("models/receptor.ant", study("models/receptor.ant", "g_minus = 1", "g_minus = 3")),
        ("models/receptor.ant", study("models/receptor.ant", "M = 10", "M = 25")),
        ("models/receiver.ant", study("models/receiver.ant", "h_1 = 2.604", "h_1 = 5")),
    ]
    found = places("receiver:\n  parameters: {g_minus: 2}\n")
    assert found.keys() == set(lines) and {f.severity for f in found.values()} == {"warning"}
    error_rates(load_config("config.yaml", QUICK))
    logged = " ".join(r.getMessage() for r in caplog.records if r.levelno == logging.WARNING)
    for words in ("g_minus = 3 with 2", "M = 25 with 20", "paper replaces h_1 = 5 with 2.6"):
        assert words in logged


def test_an_edited_constant_reaches_every_detector(study):
    before = error_rates(load_config("config.yaml", QUICK)).table
    by_config = error_rates(load_config("config.yaml", QUICK | {"receiver.parameters.k_on": 2e-4}))
    study("models/receptor.ant", "k_on = 0.005", "k_on = 2e-4")
    after = error_rates(load_config("config.yaml", QUICK)).table
    pd.testing.assert_frame_equal(after, by_config.table)
    for detector in ("molecular", "map", "one_sample"):
        last = (after.detector == detector) & (after.time == 10)
        assert after.errors[last].item() != before.errors[last].item()


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
def test_another_tools_sbml_with_its_own_names_gives_the_same_error_rates(study, level):
    names = {"S": "ligand", "Y0": "Y1", "Y1": "low", "X_active": "R_on", "M": "total"}
    document = load_model("models/receiver.ant").renamed(names).with_values({"X": 10}).document()
    assert document.setLevelAndVersion(*level, False)
    Path("theirs.xml").write_text(libsbml.writeSBMLToString(document), encoding="utf-16")
    theirs = {"receiver.model": "theirs.xml", "receiver.names": names}
    pd.testing.assert_frame_equal(
        error_rates(load_config("config.yaml", QUICK | theirs)).table,
        error_rates(load_config("config.yaml", QUICK)).table,
    )
    Path("config.yaml").write_text("receiver:\n  model: theirs.xml\n")
    assert "receiver.names" in check_file("config.yaml")[0].mend


def test_the_examples_of_a_study_use_its_edited_models(study):
    study("models/receptor.ant", "g_minus = 1 per", "g_minus = 3 per")
    for example in ("tuned", "four_symbols", "sweep_flow"):
        assert load_receiver(load_config(f"examples/{example}.yaml")).network.start("g_minus") == 3


@pytest.mark.parametrize(
    "text, words",
    [
        ("{receiver: {design: tuned}, ber: {until: 5}}", "tuned for 20 s, past ber.until"),
        ("{receiver: {design: tuned}, sweep: {time: 5}}", "tuned for 20 s, not 5 s"),
        ("receiver: {parameters: {g_plus: 0.1, k_on: 0.05}}", "no reaction follows 'k_on'"),
        ("sweep: {values: {receiver.budget: [50, 90]}}", "receiver.budget has no effect"),
        (
            "{symbols: {shapes: [[[5, 9]], [[9, 9]]]}, receiver: {design: none},"
            " sweep: {values: {symbols.duration: [1, 2]}}}",
            "no effect on symbols.shapes",
        ),
        ("{symbols: {rates: [150, 600, 1800]}, stream: {text: hi}}", "whole number of bits"),
    ],
)
def test_settings_that_defeat_each_other_are_named(study, text, words):
    Path("config.yaml").write_text(text)
    assert words in " ".join(map(str, check_file("config.yaml")))


def test_an_export_may_not_become_the_configs_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["export", "--out", "."]) == 2 and not list(tmp_path.iterdir())


def test_the_resets_constant_is_set_for_streams_and_spares_single_symbols(study):
    assert places("receiver:\n  parameters: {k_reset: 7}\n") == {}
    config = load_config("config.yaml", QUICK)
    assert DesignedLink(config, 10.0).models[20].network.start("k_reset") == 7
    assert DesignedLink(config).models[20] == DesignedLink(load_config(None, QUICK)).models[20]
    (finding,) = places("sweep:\n  values: {k_reset: [1, 2]}\n").values()
    assert "only a stream's circuit has k_reset" in finding.problem


@pytest.mark.parametrize(
    ("values", "count", "severity"),
    [
        ("{n_1: 200}", math.ceil(sys.float_info.max ** (1 / 200)), "error"),
        ("{n_1: 180}", math.ceil(sys.float_info.max ** (1 / 180)), "warning"),
        ("{n_1: 120, H_1: 0.001}", 0, "error"),
        ("{n_1: 100}", None, None),
    ],
)
def test_a_hill_term_that_overflows_is_caught_before_the_run(study, values, count, severity):
    found = places(f"receiver:\n  parameters: {values}\n").values()
    assert [finding.severity for finding in found] == [severity] * bool(severity)
    assert all(f"underflows at S = {count}," in finding.problem for finding in found)


def test_a_lone_model_is_warned_of_an_overflow_and_its_mend_works(study):
    text = "substanceOnly species $S = 0, Y0 = 0, Y1 = 0\n=> Y0; 0.5\nJ: => Y1; {}\n"
    Path("steep.ant").write_text(text.format("S^200 / (10^200 + S^200)"))
    assert ["at S = 35," in finding.problem for finding in check_file("steep.ant")] == [True]
    Path("steep.ant").write_text(text.format("1 / (1 + (10 / S)^200)"))
    assert check_file("steep.ant") == []
    own = {"receiver": {"model": "steep.ant", "design": "none"}, "ber.detectors": "molecular"}
    assert error_rates(load_config(None, QUICK | own)).table["ber"].iloc[-1] < 0.4


@pytest.mark.parametrize("name", ["design", "design_on_off", "design_spread", "design_own_circuit"])
def test_a_config_for_a_design_is_checked_as_one(name):
    assert chemrx.check_file(bundle() / "examples" / f"{name}.yaml") == []


@pytest.mark.parametrize(
    "values, commands",
    [
        ({}, "ber"),
        ({"stream.periods": 10}, "stream"),
        ({"stream.length": 50, "ber.runs": 5}, "ber stream"),
        ({"stream.length": 50, "design.runs": 50}, "design"),
        ({"stream.length": 50, "design.link": "symbol"}, "design stream"),
        ({"receiver.spread": {"distance": 0.1}}, "design"),
        ({"receiver.spread": {"distance": 0.1}, "receiver.design": "tuned"}, "ber"),
        ({"sweep.values": {"seed": [1, 2]}, "rare.precision": 0.5}, "rare sweep"),
    ],
)
def test_a_config_is_for_the_commands_whose_sections_it_sets(values, commands):
    assert purposes(load_config(None, values)) == set(commands.split())


def test_check_takes_a_config_and_overrides_like_the_other_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("link").write_text("{ber: {runs: 0}}")
    Path("m.ant").write_text("=> A; 1\nA = 0")
    assert main(["check", "--config", "link"]) == 2 and "ber.runs" in capsys.readouterr().err
    assert main(["check", "--config", "link", "--set", "ber.runs=5"]) == 0
    assert main(["check", "--set", "ber.runs=5"]) == 0
    assert main(["check", "--set", "ber.runs=0"]) == main(["check"]) == 2
    assert main(["check", "m.ant", "--set", "ber.runs=5"]) == 2
    assert "--set is for a config" in capsys.readouterr().err
