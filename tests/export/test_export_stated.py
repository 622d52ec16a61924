"""An export states the user's model: its units, its laws and its ODE."""

import re

import libsbml
import numpy as np
import pandas as pd
import pytest
from scipy.constants import Avogadro

import chemrx
from chemrx.assessment.request import brief_of
from chemrx.assessment.writing import receiver_texts
from chemrx.circuit.contract import without_pulse
from chemrx.cli import main
from chemrx.export.archive import write_archive
from chemrx.export.courses import time_courses
from chemrx.export.exchange import first_difference, require_same_math, sbml_findings
from chemrx.export.folding import folded
from chemrx.export.models import Exporter
from chemrx.export.verification import compare_archive
from chemrx.sbml import load_model, parse_model
from chemrx.sbml.units import unit_size

QUICK = {"ber": {"runs": 20, "until": "20 min", "step": "10 min"}}
PER_NM = Avogadro * 1e-24


def unit_of(model, name):
    document = model.document()
    return unit_size(document.getModel(), document.getModel().getParameter(name).getUnits())


def assert_same_course(ours, theirs, until, names):
    tables = (chemrx.simulate(model, until, 8, select=names)[names] for model in (ours, theirs))
    np.testing.assert_allclose(*tables, rtol=1e-6)


def fed_back(config, file):
    receiver = config.resolved()["receiver"] | {"model": file, "names": {}, "design": "none"}
    values = config.resolved() | {"receiver": receiver | {"parameters": {}}}
    return type(config).from_values(values, config.folder)


@pytest.fixture(scope="module")
def quorum(cases, tmp_path_factory):
    folder, config = tmp_path_factory.mktemp("quorum") / "out", cases / "links/quorum_1fL.yaml"
    assert main(["export", "--config", str(config), "--out", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("file", ["receiver.xml", "receiver.ant", "models/stream_receiver.ant"])
def test_the_constants_keep_their_values_and_get_true_units(quorum, file):
    model = load_model(quorum / file)
    assert model.network.start("mu") == 0.02
    assert unit_of(model, "mu") == (pytest.approx(1 / 60), {"second": -1})
    per_nm_minute = pytest.approx(1e-3 / (1e-9 * Avogadro) / 60, rel=1e-9, abs=0)
    assert unit_of(model, "kon") == (per_nm_minute, {"second": -1, "metre": 3})
    numbers = [n.value for r in model.network.reactions for n in r.rate.walk()]
    assert max(numbers) <= 2


@pytest.mark.parametrize("file", ["receiver.xml", "receiver.ant"])
def test_the_ode_is_that_of_the_users_file(cases, quorum, file):
    own = load_model(cases / "links/quorum.ant").renamed({"AHL": "S", "GFP": "Y1"})
    exported = load_model(quorum / file)
    level = 1.2 / 0.2 / PER_NM
    assert chemrx.simulate(exported, 59, 2, select="[S]")["[S]"][1] == pytest.approx(level, 1e-4)
    pair = (model.with_values({"S": level}) for model in (own, without_pulse(exported)))
    assert_same_course(*pair, 60, ["[Y1]", "[C]", "[Pon]"])


def test_the_link_has_its_constants_in_molecules_and_seconds(quorum):
    link = load_model(quorum / "link.xml")
    assert link.network.start("k_d5") == pytest.approx(0.02 / 60)
    assert unit_of(link, "k_d5") == (1, {"second": -1})
    assert link.network.start("k_forward_bind") == pytest.approx(0.01 / 60 / PER_NM)
    assert not re.search(r"<cn[^>]*> *(\d{10}|[\d.]+ <sep/> \d)", link.sbml)
    assert not list(sbml_findings(link, "link"))


def test_the_streams_clock_keeps_time_in_the_models_own_unit(cases):
    values = {"stream": {"periods": "10 min", "reset_share": 0.1}}
    config = chemrx.load_config(cases / "links/quorum_1fL.yaml", values)
    (stream,) = Exporter(config).streams()
    table = chemrx.simulate(stream.model, 12.5, 26, select=["Clock", "[Y1]"]).set_index("time")
    assert list(table.index[table["Clock"] == 1]) == [0, 0.5, 10, 10.5]
    assert table["[Y1]"][10.5] < 1e-3 * table["[Y1]"][9.5]
    assert stream.model.network.start("k_reset") == 100 * 60


@pytest.mark.parametrize("level", ["l3v2", "l2v4"])
def test_it_comes_back_with_the_same_errors_in_a_larger_receiver(cases, tmp_path, level, caplog):
    values = QUICK | {"receiver.parameters": {"mu": 0.03, "Ref": 20}, "export.sbml": level}
    config = chemrx.load_config(cases / "links/quorum_125fL.yaml", values)
    designed, rates = chemrx.design_receiver(config), chemrx.error_rates(config).table
    (exported,) = Exporter(config).receivers()
    assert exported.model.network.start("pulse_amplitude_1") == pytest.approx(6 / PER_NM)
    written = receiver_texts(brief_of(config), designed, "").values()
    for index, text in enumerate((exported.model.sbml, exported.antimony, *written)):
        (file := tmp_path / f"back{index}").write_text(text)
        assert load_model(file).network.start("mu") == 0.03
        pd.testing.assert_frame_equal(chemrx.error_rates(fed_back(config, file)).table, rates)
    assert rates["errors"].any() and not re.search("libSBML|own terms|converts no", caplog.text)


def test_designed_constants_are_stated_in_the_models_own_units(tmp_path, caplog):
    hill = "=> Y{0}; cell * g_minus * X_active * h_{0} * S^n_{0} / (H_{0}^n_{0} + S^n_{0})\n"
    (file := tmp_path / "paper.ant").write_text(
        "unit substance = nmol; unit time_unit = minute; compartment cell = 1e-15\n"
        "species $S in cell = 0, X in cell = M, X_active in cell = 0, Y0 in cell, Y1 in cell\n"
        "X -> X_active; cell * (g_plus * S * X - g_minus * X_active)\n"
        "M = 20; g_plus = 0.2; g_minus = 60; Y0 = 0; Y1 = 0\n"
        "h_0 = 1; H_0 = 1; n_0 = 1; h_1 = 1; H_1 = 1; n_1 = 1\n" + hill.format(0) + hill.format(1)
    )
    config = chemrx.load_config(None, {"receiver": {"model": file, "receptors": 30}})
    designed, exporter = chemrx.design_receiver(config), Exporter(config)
    stated, count = exporter.receivers()[0].model.network, designed.network
    assert stated.start("H_1") * PER_NM / 27 == pytest.approx(count.start("H_1"))
    assert stated.start("M") * PER_NM == pytest.approx(30)
    assert (stated.start("n_1"), stated.start("g_plus")) == (pytest.approx(count.start("n_1")), 0.2)
    assert first_difference(designed, folded(designed), count.amounts) is None
    assert "own terms" not in caplog.text


def test_a_square_that_is_added_to_the_papers_circuit_stays_one(study, caplog):
    edit = (
        "receiver.ant",
        "  h_0 = 1.580",
        "  pairing: 2 X_active => X + X; 0.1 * X_active^2\n  h_0 = 1.580",
    )
    config = study({"symbols.rates": [150, 600, 1800], "receiver.receptors": 10}, edit)
    designed, (exported,) = chemrx.design_receiver(config), Exporter(config).receivers()
    rates = (
        chemrx.simulate(model.with_values({"X_active": 3}), 1e-9, 2, select="pairing")["pairing"][0]
        for model in (designed, exported.model)
    )
    assert list(rates) == pytest.approx([0.6, 0.9])
    assert exported.model.network.start("H_2") == pytest.approx(designed.network.start("H_2"))


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_a_design_is_written_wherever_its_reversible_reaction_stands(cases, tmp_path, order):
    lines = (cases / "links/reversible_last.ant").read_text().splitlines()
    (file := tmp_path / "own.ant").write_text("\n".join(lines[:2] + [lines[2 + i] for i in order]))
    config = chemrx.load_config(cases / "links/reversible_last.yaml", {"receiver.model": file})
    for text in receiver_texts(brief_of(config), chemrx.design_receiver(config), "").values():
        pair = (model.with_values({"S": 5}) for model in (load_model(file), parse_model(text)))
        assert_same_course(*pair, 30, ["Y0", "Y1", "A"])
        assert [r.name for r in parse_model(text).network.reactions] == [f"r{i}" for i in order]


def test_reactions_are_compared_by_name():
    head, first, second = "species A = 1\n", "a: => A; 2\n", "b: A => ; A\n"
    require_same_math(parse_model(head + first + second), parse_model(head + second + first))
    for pair in ((first, first + second), (first + second, first)):
        assert first_difference(*(parse_model(head + text) for text in pair), []) == "b"


CELL = """compartment cell = 2e-15
species S in cell = 0, R in cell = 50 * u, Y0 in cell = 0, Y1 in cell = 0
S + R -> Y1; cell * (k * S * R - kr * Y1); 2 R => Y0; cell * k * R^2 / 100
k = 0.1 / u; kr = 1
"""


@pytest.mark.parametrize(
    "head, level_2",
    [
        ("unit substance = mole; u = 1e-9; unit time_unit = hour", False),
        ("u = 1e-9", True),
        ("unit substance = nmol; u = 1; at time > 2: k = 2 * k, R = R + 10 * u", False),
        ("unit substance = item; u = 1e15", False),
    ],
)
def test_a_cell_that_binds_its_input_is_exported_whole(cases, tmp_path, head, level_2, caplog):
    document = parse_model(f"{head}\n{CELL}").document()
    if level_2:
        assert document.setLevelAndVersion(2, 4, False)
        document.getModel().removeUnitDefinition("substance")
    (file := tmp_path / "cell.xml").write_text(libsbml.writeSBMLToString(document))
    receiver = {"model": file, "design": "none", "receptors": 1}
    channel = chemrx.load_config(cases / "links/quorum_125fL.yaml").resolved()["channel"]
    ber = {"detectors": "molecular", "runs": 20, "until": 4, "step": 2}
    config = chemrx.load_config(None, {"channel": channel, "receiver": receiver, "ber": ber})
    designed, exporter = chemrx.design_receiver(config), Exporter(config)
    models = [*exporter.receivers(), *exporter.streams()]
    write_archive(tmp_path / "all.omex", models)
    assert compare_archive(tmp_path / "all.omex", time_courses(models))["agrees"].all()
    for exported in models:
        (back := tmp_path / "back.ant").write_text(exported.antimony)
        again = chemrx.design_receiver(config.updated({"receiver.model": back}))
        assert again.network.start("R") == designed.network.start("R")
    (back := tmp_path / "back.xml").write_text(models[0].model.sbml)
    again = chemrx.design_receiver(config.updated({"receiver.model": back}))
    assert first_difference(designed, again, designed.network.amounts) is None
    assert first_difference(designed, folded(designed), designed.network.amounts) is None
    assert not list(sbml_findings(exporter.link(), "link"))
    assert len(models) == 2 and not re.search("libSBML|own terms|converts no", caplog.text)
