"""A receiver in nM and minutes is its twin in molecules and seconds, for every command.

With one seed, equal rates draw equal runs, so the twins' tables are equal too.
"""

from pathlib import Path

import libsbml
import pandas as pd
import pytest
import yaml
from scipy.constants import Avogadro

import chemrx
from chemrx.cli import main
from chemrx.design.brief import Brief
from chemrx.design.link import DesignedLink
from chemrx.design.trials import Trials
from chemrx.sweep.running import run_sweep

PER_NM = Avogadro * 1e-24
MOLAR = """
unit substance = 1e-9 mole; unit extent = 1e-9 mole; unit time_unit = 60 second
compartment cell = 1e-15
"""
SENSOR = """
species $S in cell = 50, R in cell = 100, C in cell = 0, Y0 in cell = 0, Y1 in cell = 0
binding:  R -> C;      cell * (kf * S * R - kr * C)
signal:   => Y1;       cell * k1 * C
baseline: => Y0;       cell * k0
cancel:   Y0 + Y1 => ; cell * ka * Y0 * Y1
kf = 0.6; kr = 60; k1 = 24; k0 = 360; ka = 1
at time >= 0.05: k1 = 30
"""
TWIN = f"""
substanceOnly species $S = 0, R = 60, C = 0, Y0 = 0, Y1 = 0
R => C;      kf * S * R
C => R;      C
=> Y1;       k1 * C
=> Y0;       {6 * PER_NM}
Y0 + Y1 => ; Y0 * Y1 / {60 * PER_NM}
kf = {0.01 / PER_NM}; k1 = 0.4
at time >= 3: k1 = 0.5
"""
PAPER = f"""
species $S in cell = 0, X in cell = M, X_active in cell = 0, Y0 in cell = 0, Y1 in cell = 0
X -> X_active; cell * (g_plus * S * X - g_minus * X_active)
=> Y0; cell * g_minus * X_active * h_0 * S^n_0 / (H_0^n_0 + S^n_0)
=> Y1; cell * g_minus * X_active * h_1 * S^n_1 / (H_1^n_1 + S^n_1)
Y0 + Y1 => ; cell * {60 * PER_NM} * Y0 * Y1
M = 20; g_plus = {0.005 * 60 * PER_NM}; g_minus = 60
h_0 = 1; H_0 = 1; n_0 = 1; h_1 = 1; H_1 = 1; n_1 = 1
"""
CONFIG = {
    # The paper's medium at three times the size, where the receiver has the cell's volume, 1 fL.
    "channel": {
        "size": [6, 6, 3],
        "diffusion": 9,
        "transmitter": [1.5, 2.4, 1.5],
        "receiver": [4.5, 2.4, 1.5],
    },
    "receiver": {"design": "none", "receptors": 10},
    "ber": {"detectors": "molecular", "runs": 150, "until": 12, "step": 4},
    "stream": {"length": 60, "periods": 10, "detectors": "reset"},
}


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"molar": MOLAR + SENSOR, "twin": TWIN, "paper": MOLAR + PAPER}.items():
        Path(f"{name}.ant").write_text(text)
    for name in ("molar", "twin"):
        document = chemrx.load_model(f"{name}.ant").document()
        assert document.setLevelAndVersion(2, 4, False)
        if name == "twin":
            document.getModel().removeUnitDefinition("substance")
        Path(f"{name}.xml").write_text(libsbml.writeSBMLToString(document))
    Path("config.yaml").write_text(yaml.safe_dump(CONFIG))


def rates(model, **settings):
    config = chemrx.load_config("config.yaml", {"receiver.model": model} | settings)
    return chemrx.error_rates(config).table


def run(command, model, out):
    options = ["--config", "config.yaml", "--set", f"receiver.model={model}", "--out", out]
    assert main([command, *options]) == 0
    return Path(out)


@pytest.mark.parametrize("model", ["molar.ant", "molar.xml"])
def test_it_has_the_error_rates_of_its_twin(model):
    assert [f for f in chemrx.check_file(model) if f.severity == "error"] == []
    twin = rates("twin.ant")
    assert 0 < twin["errors"].iloc[-1] < 100
    pd.testing.assert_frame_equal(rates(model), twin)


def test_parameters_are_set_in_its_own_units():
    own = {"kf": 0.3, "R": 150, "cell": 1e-15}
    counts = {"kf": 0.005 / PER_NM, "R": 90}
    changed = rates("molar.ant", **{"receiver.parameters": own})
    pd.testing.assert_frame_equal(changed, rates("twin.ant", **{"receiver.parameters": counts}))
    assert not changed.equals(rates("molar.ant"))
    settings = {"receiver.model": "molar.ant", "receiver.parameters.cell": 2e-15}
    assert (
        chemrx.design_receiver(chemrx.load_config("config.yaml", settings)).network.start("R")
        == 120
    )


def test_a_sweep_is_in_its_own_units():
    def swept(model, values):
        settings = {"receiver.model": model, "sweep": {"values": {"R": values}}}
        return run_sweep(chemrx.load_config("config.yaml", settings)).iloc[:, 1:]

    pd.testing.assert_frame_equal(swept("molar.ant", [50, 150]), swept("twin.ant", [30, 90]))


@pytest.mark.parametrize("design", ["paper", "tuned"])
def test_designs_and_detectors_see_molecules_and_seconds(design):
    settings = {"receiver.design": design, "ber.detectors": ["molecular", "map", "one_sample"]}
    settings["receiver.tuning_runs"] = 200
    config = chemrx.load_config("config.yaml", settings)
    ours = chemrx.design_receiver(
        chemrx.load_config("config.yaml", settings | {"receiver.model": "paper.ant"})
    )
    shipped = chemrx.design_receiver(config).network
    for name in ("M", "X", "g_plus", "g_minus"):
        assert ours.network.start(name) == pytest.approx(shipped.start(name), rel=1e-3), name
    tables = rates("paper.ant", **settings), chemrx.error_rates(config).table
    if design == "paper":
        pd.testing.assert_frame_equal(*tables)
    # An optimum is flat, and rounding moves it. So the circuits are compared by what they do, on
    # the same inputs, where four standard errors are exceeded under 1 time in 10,000.
    brief = Brief(DesignedLink(config), config.receiver.receptors[0])
    first, second = (
        Trials(brief, model).run([{}], 1000, "twins")[0]
        for model in (ours, chemrx.design_receiver(config))
    )
    assert first.made == pytest.approx(second.made, abs=4 * 2**0.5 * first.made_error)
    errors = [sum(group.errors for group in each.groups) for each in (first, second)]
    assert errors[0] == pytest.approx(errors[1], abs=4 * (sum(errors) + 1) ** 0.5)


@pytest.mark.parametrize("model", ["molar.ant", "molar.xml", "twin.xml"])
def test_it_carries_a_stream_as_its_twin_does(model):
    ours, twin = run("stream", model, "ours"), run("stream", "twin.ant", "twin")
    assert (ours / "stream.csv").read_text() == (twin / "stream.csv").read_text()


@pytest.mark.parametrize("model", ["molar.ant", "molar.xml", "twin.xml"])
def test_its_circuit_and_its_export_can_be_fed_back(model):
    twin, exported = rates("twin.ant"), run("export", model, "exported")
    for path in (run("circuit", model, "circuit") / "receiver.ant", exported / "receiver.xml"):
        pd.testing.assert_frame_equal(rates(str(path)), twin)


KINDS = """
compartment outside = 2e-15
species $S_A in cell = 0, $S_B in outside = 0, Y0 in cell = 0, Y1 in cell = 0
=> Y0; cell * 120 * S_A
=> Y1; cell * g_plus * S_B
g_plus = 240
"""


def test_the_input_of_every_kind_is_converted():
    Path("kinds.ant").write_text(MOLAR + KINDS)
    # Both kinds are in the sphere, whatever compartments the file gives them.
    Path("counts.ant").write_text(
        "substanceOnly species $S_A = 0, $S_B = 0, Y0 = 0, Y1 = 0\n"
        "=> Y0; 2 * S_A / V\n=> Y1; 4 * S_B / V\nV = 4 / 3 * pi"
    )
    sphere = {"medium": "free", "distance": 4, "radius": 1}
    settings = {
        "channel": sphere | {"kinds": {"A": {"diffusion": 5}, "B": {"diffusion": 10}}},
        "symbols": {"molecules": [200, 200], "kinds": ["A", "B"]},
        "ber": {"until": 1, "step": 0.25},
    }
    Path("config.yaml").write_text(
        yaml.safe_dump({key: CONFIG[key] for key in ("receiver", "ber")})
    )
    twin = rates("counts.ant", **settings)
    assert twin["errors"].nunique() > 2
    pd.testing.assert_frame_equal(rates("kinds.ant", **settings), twin)
    assert chemrx.check_file("kinds.ant") == []
