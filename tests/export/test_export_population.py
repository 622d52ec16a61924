"""Variability in other tools. A correct program fails each statistical test once in 10,000."""

import numpy as np
import pytest
import roadrunner
from scipy.constants import Avogadro
from statistics_checks import assert_mean

from chemrx.circuit.contract import without_pulse
from chemrx.config import load_config
from chemrx.engines import engine_findings
from chemrx.export.exchange import exchangeable, sbml_findings
from chemrx.export.folder import write_exports
from chemrx.export.layout import export_files
from chemrx.export.models import Exporter
from chemrx.export.population import population, stated_variability
from chemrx.sbml import load_model, parse_model

VARIED = {"receiver.receptors": 40, "receiver.variability": {"all": "5%", "M": "20%"}}
VARIED |= {"export.link": False}
IN_NANOMOLAR = """
unit substance = 1e-9 mole; unit extent = 1e-9 mole; unit time_unit = 60 second
compartment cell = 1e-15; species A in cell = 50
decay: A => ; cell * k * A
k = 2
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_exports(load_config(overrides=VARIED), folder := tmp_path_factory.mktemp("varied"))
    return folder


def draws(sbml, names, count, integrator="cvode"):
    """The values at the start and at the end of short runs."""
    runner = roadrunner.RoadRunner(sbml)
    runner.setIntegrator(integrator)
    if integrator == "gillespie":
        runner.integrator.variable_step_size = False
    runner.setSeed(1, False)
    found = []
    for _ in range(count):
        runner.reset()
        found.append(np.array(runner.simulate(0, 0.05, 2, names)))
    return np.transpose(found, (1, 2, 0))


def test_the_workflow_knows_every_file(folder):
    written = {file.name for file in folder.iterdir() if file.is_file()}
    assert written == {*export_files(load_config(overrides=VARIED))} > {"population.xml"}
    assert "population.xml" not in export_files(load_config())


def test_the_receiver_states_each_distribution_and_keeps_its_values(folder, caplog):
    text = (folder / "receiver.xml").read_text()
    model = load_model(folder / "receiver.xml")
    assert "vary only as receiver.variability says" in caplog.text
    assert not list(engine_findings(without_pulse(model), input="S"))
    stated = type(model)(text)
    assert stated.network.initial == model.network.initial and not [*sbml_findings(stated, "")]
    document = stated.document()
    uncertainty = document.getModel().getParameter("M").getPlugin("distrib").getUncertainty(0)
    assert [uncertainty.getUncertParameter(index).getValue() for index in (0, 1)] == [40, 0.2]
    assert text.count("<distrib:uncertainty>") == 8


@pytest.mark.parametrize("file", ["receiver.xml", "population.xml"])
def test_copasi_runs_the_written_values(folder, copasi, file):
    table = copasi((folder / file).read_text())(2, 1)
    assert (table["X"] + table["X_active"]).iloc[-1] == pytest.approx(40)


@pytest.mark.parametrize("integrator", ["cvode", "gillespie"])
def test_libroadrunner_draws_one_receiver_at_each_reset(folder, integrator):
    names = ["M", "X", "X_active", "k_on", "g_plus"]
    start, end = draws((folder / "population.xml").read_text(), names, 1500, integrator)
    total, _, _, k_on, g_plus = start
    assert (total % 1 == 0).all() and (start[1] == total).all() and (end[3] == k_on).all()
    np.testing.assert_allclose([end[1] + end[2], g_plus], [total, 27 * k_on], rtol=1e-6)
    a, b = total / 40 - 1, k_on / 0.005 - 1
    assert_mean(np.column_stack([a, b, a**2, b**2]), [0, 0, 0.04 + 1 / 12 / 1600, 0.0025])


def test_the_antimony_of_the_population_draws_too(folder):
    start, _ = draws(load_model(folder / "population.ant").sbml, ["M", "X"], 20)
    assert len({*start[0]}) > 1 and (start[0] == start[1]).all()


def test_a_concentration_is_rounded_to_whole_molecules():
    model = exchangeable(parse_model(IN_NANOMOLAR))
    drawn, stated = (make(model, {"all": 0.2}, ()) for make in (population, stated_variability))
    assert not [*sbml_findings(drawn, ""), *sbml_findings(stated, "")]
    ((levels,), _) = draws(drawn.sbml, ["[A]"], 500)
    molecules = levels * 1e-24 * Avogadro
    np.testing.assert_allclose(molecules, molecules.round(), rtol=1e-6)
    assert_mean(levels, 50)


def test_level_2_states_the_variability_in_its_notes(caplog):
    (exported,) = Exporter(load_config(overrides=VARIED | {"export.sbml": "l2v4"})).receivers()
    assert "level 2 has no distributions" in caplog.text
    assert "M 20%" in exported.uncertain.sbml and "distrib:" not in exported.uncertain.sbml
    assert exported.population.document().getLevel() == 3
