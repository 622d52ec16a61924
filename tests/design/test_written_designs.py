"""What is written of a design within limits is the circuit that was scored."""

import numpy as np
import pytest
import roadrunner
from scipy.special import erfc

import chemrx
from chemrx.assessment.request import brief_of, circuits_of
from chemrx.assessment.writing import receiver_texts
from chemrx.circuit.contract import without_pulse
from chemrx.design.link import receiver_files, stream_receiver
from chemrx.design.selection import feasible, select
from chemrx.export.models import Exporter

SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5, "surface": "absorbing"}
LINK = {"channel": SPHERE, "symbols": {"molecules": [20, 50], "duration": 1}, "chemistry": {}}
RECEIVER = {"design": "tuned", "receptors": 1, "tuning_runs": 100}
IN_COUNTS = """
substanceOnly species S = 0, Y0 = 10, Y1 = 0, E = 20
S + E => Y1 + E; k1 * S * E
k1 = 0.1
"""
IN_NANOMOLAR = """
unit substance = 1e-9 mole; unit extent = 1e-9 mole; unit time_unit = 60 second; unit volume = litre
compartment cell = 1e-15
species S in cell, Y0 in cell, Y1 in cell, E in cell
conversion: S + E => Y1 + E; cell * k1 * S * E
S = 0; Y0 = 10; Y1 = 0; E = 100; k1 = 100
"""


def absorbed(time):
    return 0.5 * erfc(5 / np.sqrt(4 * 79.4 * time))


def config_of(folder, model=None, limits=None, **receiver):
    if model:
        (folder / "mine.ant").write_text(model)
        receiver["model"] = "mine.ant"
    values = LINK | {"receiver": RECEIVER | receiver, "chemistry": limits or {}}
    return chemrx.Config.from_values(values | {"ber": {"until": 1}}, folder)


def test_the_files_of_a_leaky_circuit_hold_its_leaks():
    receiver = {"design": "tuned", "receptors": 10, "decision_time": 2.5, "tuning_runs": 100}
    config = chemrx.load_config(None, {"receiver": receiver, "chemistry": {"leak": 1}})
    (text,) = receiver_files(config, None).values()
    assert "_without_S:" in text and "_without_X:" in text


def test_a_composed_file_gives_each_start_once(tmp_path):
    text = receiver_files(config_of(tmp_path, volume=1), None)["receiver.ant"]
    assert text.count("\n  Y0 = ") == 1 and "\n  Y0 = 0\n" not in text


def test_an_idle_output_and_a_catalyst_are_tuned_in_whole_molecules(tmp_path):
    free = {"Y0": [1, 100], "E": [1, 100]}
    brief = brief_of(config_of(tmp_path, IN_COUNTS, volume=1, free=free))
    start = feasible(circuits_of(brief)[0], None).model.network.start
    assert start("Y0").is_integer() and start("E").is_integer()


def test_the_audit_gives_a_constant_in_nanomolar_as_it_is_written(tmp_path):
    brief = brief_of(config_of(tmp_path, IN_NANOMOLAR, design="none"))
    (entry,) = (e for e in brief.chemistry.audit(brief.model) if e.name == "conversion")
    assert entry.value == pytest.approx(100e9 / 60) and not entry.within


def test_an_input_that_is_used_up_is_written_with_the_receivers_volume(tmp_path):
    brief = brief_of(config_of(tmp_path, IN_NANOMOLAR, design="none"))
    runner = roadrunner.RoadRunner(receiver_texts(brief, brief.model, "")["receiver.xml"])
    runner["[S]"] = 1.0
    runner.integrator.absolute_tolerance = 1e-30
    runner.simulate(0, 10, 2)
    assert runner["[Y1]"] == pytest.approx(4 / 3 * np.pi * 5**3, rel=1e-3)


def test_an_exported_uptake_counter_counts_what_arrives(tmp_path):
    exporter = Exporter(config_of(tmp_path, volume=1, limits={"leak": 0.01}))
    (exported,) = exporter.receivers()
    for (_, model), sent in zip(exported.variants().values(), (20, 50), strict=True):
        runner = roadrunner.RoadRunner(model.sbml)
        pool = runner["Y0"]
        runner.simulate(0, 1, 100)
        votes = runner["Y1"] - runner["Y0"] + pool
        assert votes == pytest.approx(2 * sent * absorbed(1), rel=0.02)
    bare = without_pulse(exported.model).network
    assert not any(name.startswith("pulse") for name in bare.values)
    assert len(bare.reactions) == len(exported.model.network.reactions) - 1


def test_limits_with_a_leak_design_a_stream(tmp_path):
    config = config_of(tmp_path, volume=1, limits={"leak": 0.01})
    assert "Clock" in stream_receiver(config, 1.0).network.amounts


def test_an_exported_model_in_nanomolar_gets_the_same_arrivals(tmp_path):
    (exported,) = Exporter(config_of(tmp_path, IN_NANOMOLAR, design="none")).receivers()
    runner = roadrunner.RoadRunner(exported.model.sbml)
    runner.integrator.absolute_tolerance = 1e-30
    runner.simulate(0, exported.until, 100)
    molecules = (runner["Y1"] + runner["S"]) * 6.02214076e14
    assert molecules == pytest.approx(50 * absorbed(1), rel=1e-3)


def test_a_varied_name_that_the_kept_circuit_lacks_is_a_warning(tmp_path):
    brief = brief_of(config_of(tmp_path, volume=1, variability={"k_step": 0.1}))
    kept, _ = select(circuits_of(brief)[:1], 5000)
    assert any("'k_step' is not in the model" in found.problem for found in kept.findings)
