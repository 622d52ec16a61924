import logging
import zipfile

import basico
import libsbml
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chemrx import limits
from chemrx.check.file import check_file
from chemrx.circuit.contract import is_coupled, without_pulse
from chemrx.cli import main
from chemrx.config import load_config
from chemrx.design.link import design_receiver
from chemrx.errors import ChemrxError
from chemrx.experiments import error_rates
from chemrx.export.exchange import described, exchangeable, require_same_math, sbml_findings
from chemrx.export.layout import export_files
from chemrx.export.level2 import as_level_2
from chemrx.export.models import Exporter
from chemrx.export.verification import compare_archive, verify_archive
from chemrx.plots.diagram_layout import lay_out
from chemrx.sbml import load_model, parse_model
from chemrx.simulation.courses import simulate
from chemrx.support.resources import bundle

MODELS = {
    "receiver_10": 40,
    "receiver_40": 40,
    "stream_receiver": 40,
    "promoter_cascade": 150,
    "promoter_three_state": 150,
}
# No sample falls on the edge of a pulse, where rounding would decide its value.
INTERVALS = 37
SMALL = {"channel": {"size": [1, 0.5, 0.5], "voxels": [2, 1, 1], "escape_rate": 0.4}}
SMALL["channel"] |= {"transmitter": [0.2, 0.2, 0.2], "receiver": [0.7, 0.2, 0.2]}
SMALL |= {"symbols.rates": [40, 160], "receiver.receptors": 10}


def assert_same_course(ours, theirs, species, tolerance):
    for name in species:
        scale = max(ours[name].abs().max(), 1e-3)
        np.testing.assert_allclose(theirs[name], ours[name], atol=tolerance * scale, err_msg=name)


def test_the_folder_holds_what_the_rule_declares(exported):
    assert {path.name for path in exported.iterdir()} == {*export_files(load_config()), "models"}
    expected = {f"{name}.{kind}" for name in MODELS for kind in ("xml", "ant")}
    assert {path.name for path in (exported / "models").iterdir()} == expected


def test_libsbml_has_nothing_to_say_about_any_file(exported):
    for path in exported.rglob("*.xml"):
        document = libsbml.readSBMLFromString(path.read_text())
        document.checkConsistency()
        assert document.getNumErrors() == 0, document.getErrorLog().toString()
        assert (document.getLevel(), document.getVersion()) == (3, 2)
        sbml = document.getModel()
        assert sbml.isSetNotes()
        parts = (*sbml.getListOfSpecies(), *sbml.getListOfParameters(), *sbml.getListOfReactions())
        assert all(part.isSetSBOTerm() for part in parts)
        assert all(parameter.isSetUnits() for parameter in sbml.getListOfParameters())


@pytest.mark.parametrize("name", MODELS)
def test_copasi_and_the_antimony_file_match_our_ode(exported, copasi, name):
    model = load_model(exported / "models" / f"{name}.xml")
    ours, species = simulate(model, MODELS[name], INTERVALS + 1), model.network.amounts
    assert ours["mYFP" if "promoter" in name else "Y1"].max() > 1
    assert_same_course(ours, copasi(model.sbml)(MODELS[name], INTERVALS), species, 1e-4)
    again = simulate(load_model(exported / "models" / f"{name}.ant"), MODELS[name], INTERVALS + 1)
    assert_same_course(ours, again, species, 1e-8)


def test_the_pulse_activates_receptors_as_the_closed_form_says(exported):
    model = load_model(exported / "receiver.xml")
    for symbol, amplitude in enumerate([5.5437, 22.1749]):
        table = simulate(model.with_values({"symbol": symbol}), 40, 41).set_index("time")
        rate = 0.135 * amplitude + 1
        level = 10 * (rate - 1) / rate
        assert table.X_active[1] == pytest.approx(level * (1 - np.exp(-rate)), rel=1e-4)
        assert table.X_active[22] == pytest.approx(level * np.exp(-2), rel=1e-4)
        assert table[f"Y{symbol}"][20] > 10 * table[f"Y{1 - symbol}"][20]


@pytest.mark.parametrize(
    "settings",
    [
        {"export.sbml": "L2V4"},
        {"symbols.rates": [40, 120, 360]},
        {"receiver.filter": "elementary"},
        {"receiver.model": bundle() / "models" / "binding_receiver.ant"},
        {"symbols": {"shapes": [[[1, 90]], [[3, 0], [1, 200]]]}, "receiver.design": "none"},
    ],
    ids=["level 2", "three symbols", "elementary", "coupled", "shapes"],
)
def test_other_designs_are_valid_and_run_in_copasi(copasi, caplog, settings):
    exporter = Exporter(load_config(None, SMALL).updated(settings))
    models = [*exporter.receivers(), *exporter.streams()]
    level_2 = "export.sbml" in settings
    models += exporter.promoters() if level_2 else []
    assert len(models) == (4 if level_2 else 2)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    link = exporter.link()
    assert not list(sbml_findings(link, "link")) and "<functionDefinition" not in link.sbml
    for exported in models:
        model = exported.model
        assert model.document().getLevel() == (2 if level_2 else 3)
        ours = simulate(model, exported.until, INTERVALS + 1)
        theirs = copasi(model.sbml)(exported.until, INTERVALS)
        assert_same_course(ours, theirs, model.network.amounts, 1e-4)


@pytest.mark.parametrize("file", ["receiver.ant", "binding_receiver.ant"])
def test_an_exported_receiver_comes_back_as_it_was(tmp_path, file):
    config = load_config(None, SMALL | {"receiver.model": bundle() / "models" / file})
    (exported,), designed = Exporter(config).receivers(), design_receiver(config)
    for name, text in (("back.xml", exported.model.sbml), ("back.ant", exported.antimony)):
        (tmp_path / name).write_text(text)
        assert check_file(tmp_path / name) == []
        back = without_pulse(load_model(tmp_path / name))
        require_same_math(designed, back)
        assert back.network.initial.keys() == designed.network.initial.keys()
        assert is_coupled(back) == is_coupled(designed)


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
def test_a_receiver_that_copasi_saved_runs_and_exports_again(exported, tmp_path, level):
    model = basico.load_model_from_string((exported / "receiver.xml").read_text())
    file = tmp_path / "copasi.xml"
    basico.save_model(
        str(file), model=model, type="sbml", sbml_level=level[0], sbml_version=level[1]
    )
    ours = load_config(None, {"ber": {"runs": 30, "until": 10}, "receiver.receptors": 20})
    theirs = ours.updated({"receiver.model": file})
    pd.testing.assert_frame_equal(error_rates(theirs).table, error_rates(ours).table)
    (again,) = Exporter(theirs).receivers()
    assert not list(sbml_findings(again.model, "again"))
    assert again.model.sbml.count("Written by chemrx") == 1 and "20 receptors" in again.model.sbml


BARE = """
function swap(a, b) a / (1 + b) end
substanceOnly species A = 4, B = 2; k = 0.3; K = 5; n = 2.5; a = 2; b = 3
J: {}
"""


@pytest.mark.parametrize(
    "reaction",
    [
        "=> A; 5",
        "2 A => B; k * A * (A - 1) / 2",
        "=> B; k * A^n / (K^n + A^n)",
        "A => ; k * A * exp(-B) * sqrt(B)",
        "=> B; swap(b, a) * swap(A, B)",
        "=> B; k * (max(0, K - B, min(A, 3)) + rem(A, 3) + quotient(A, 3))",
        "A => ; k * A; at time >= 0, t0 = false: A = 2 * A, K = 7; B = K",
        "A => B; piecewise(k, time < 3, 0.1) * A",
        "A => ; k * A; J2: A + B => ; k * A * B; at time > 2: A = 2 * A + 1",
    ],
)
def test_a_model_without_units_gets_consistent_ones(reaction):
    model = parse_model(BARE.format(reaction))
    ours, level_3 = simulate(model, 5, 8), described(exchangeable(model), "bare", ["<b> & µ"])
    for form in (level_3, as_level_2(level_3), parse_model(level_3.to_antimony())):
        assert_same_course(ours, simulate(form, 5, 8), "AB", 1e-7)
    assert not [*sbml_findings(level_3, "3"), *sbml_findings(as_level_2(level_3), "2")]
    assert "&lt;b&gt; &amp; µ" in level_3.sbml


def test_units_that_contradict_are_reported_and_not_papered_over():
    model = exchangeable(parse_model("substanceOnly species A = 1; A => ; k * A; k = 2 second"))
    (finding,) = sbml_findings(model, "wrong")
    assert finding.severity == "warning" and "units" in finding.problem


def test_a_conversion_that_changes_a_rate_is_refused():
    with pytest.raises(ChemrxError, match="would change 'J'"):
        require_same_math(*(parse_model(BARE.format(f"=> A; {law}")) for law in ("A", "B")))


def test_level_2_refuses_what_it_cannot_say():
    model = exchangeable(parse_model(BARE.format("=> A; k; E: at A > 9, priority = 1: A = 0")))
    with pytest.raises(ChemrxError, match=r"'E' has a priority.*l3v2"):
        as_level_2(model)


def test_tellurium_reproduces_the_archive_and_the_comparison_can_fail(exported, tmp_path):
    archive, courses = exported / "experiments.omex", pd.read_csv(exported / "time_courses.csv")
    with zipfile.ZipFile(archive) as packed:
        assert packed.read("receiver_10.xml").decode() == (exported / "receiver.xml").read_text()
    comparison = compare_archive(archive, courses)
    assert comparison.experiment.nunique() == 8 and comparison.relative_difference.max() < 1e-6
    courses.loc[courses.species == "mYFP", "value"] *= 1.001
    courses.to_csv(tmp_path / "off.csv", index=False)
    with pytest.raises(ChemrxError, match=r"does not reproduce 2 .*'mYFP'"):
        verify_archive(archive, tmp_path / "off.csv", tmp_path / "check.csv")
    assert not (tmp_path / "check.csv").exists()


def test_the_diagram_shows_each_role(exported):
    table = pd.read_csv(exported / "reactions.csv").set_index(["reaction", "species"]).role
    assert table["receptors_activation"].to_dict() == {
        "S": "modifier",
        "X": "reactant",
        "X_active": "product",
    }
    assert table["filter1_production"].to_dict() == {
        "S": "modifier",
        "X_active": "modifier",
        "Y1": "product",
    }


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=25, unique=True))
def test_no_two_nodes_of_a_layout_overlap(pairs):
    edges = [(a, b) for a, b in pairs if a != b]
    layout = lay_out(range(10), edges)
    for a, (column, height) in layout.places.items():
        others = [h for b, (c, h) in layout.places.items() if c == column and b != a]
        assert all(abs(height - other) > 0.999 for other in others)
    for (a, b), route in layout.routes.items():
        assert (route[0], route[-1]) == (layout.places[a], layout.places[b])
        assert set(np.abs(np.diff([column for column, _ in route]))) == {1}


def test_a_large_medium_is_exported_without_its_link():
    side = round(limits.EXPORT_VOXELS ** (1 / 3)) + 1
    config = load_config(None, {"channel": {"size": [2, 2, 2], "voxels": [side] * 3}})
    assert "link.xml" not in export_files(config)


def test_the_command_keeps_a_users_file_and_refuses_an_absent_symbol(tmp_path, capsys):
    (tmp_path / "receiver.ant").write_text("mine")
    assert main(["export", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "receiver.ant").read_text() == "mine"
    assert main(["export", "--out", str(tmp_path / "new"), "--set", "export.symbol=2"]) == 2
    assert "there is no symbol 2. Give one from 0 to 1" in capsys.readouterr().err
