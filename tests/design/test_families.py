"""Every family through the one selector, from a config to the files."""

import math

import pytest
import yaml
from scipy.special import erfc

import chemrx
from chemrx.assessment import search
from chemrx.assessment.request import brief_of, circuits_of
from chemrx.circuit.composition import Front, Parts, receiver_text
from chemrx.cli import main
from chemrx.config.validation import merged
from chemrx.design.family import Family
from chemrx.design.selection import select
from chemrx.design.trials import Trials

SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5, "surface": "absorbing"}
ABSORBED = 0.5 * erfc(5 / math.sqrt(4 * 79.4))
QUICK = {"design": {"runs": 300, "sensitivities": False}, "receiver": {"tuning_runs": 200}}
QUICK["detection"] = {"samples": 2, "training_runs": 100}
EARLY_OR_LATE = {"symbols.shapes": [[[2, 600]], [[4, 0], [2, 600]]], "receiver.decision_time": 8}
ON_OFF = {"channel": SPHERE, "symbols.molecules": [0, 20], "receiver.decision_time": 1}


@pytest.mark.parametrize(
    ("values", "name", "most"),
    [
        ({"receiver.decision_time": 1.5}, "counter", 0.02),
        ({"receiver.decision_time": 5, "design.circuits": "filters"}, "filters", 0.04),
        (EARLY_OR_LATE, "timed circuit", 0.02),
    ],
)
def test_each_family_is_kept_within_the_budget_and_called_idealised(values, name, most, tmp_path):
    """Each rate is under a tenth of its bound. test_chemistry.py keeps a likelihood filter."""
    config = chemrx.load_config(None, QUICK | values | {"receiver.budget": 1500})
    design = chemrx.best_receiver(config)
    own, tried = design.table.iloc[0], design.table.query("role == 'tried'")
    assert own["name"] == name and own["ber"] < most
    # The molecules of 600 runs have a standard error of at most 3%.
    assert tried["molecules"].between(1000, 1500 * 1.1).all()
    assert own["reactions"] == len(design.model.network.reactions)
    assert "Idealised" in design.summary and "exceeds the default limits" in design.summary
    design.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("Idealised") < page.index("<main>") and "not run" in page


def test_a_rate_too_small_to_count_is_sampled(cases):
    """Only 30 molecules that all miss give an error. The interval spans under 30% either way."""
    values = {"design": {"runs": 1000, "sensitivities": False}, "detection.training_runs": 100}
    design = chemrx.best_receiver(chemrx.load_config(cases / "links/on_off_once.yaml", values))
    own, exact = design.table.iloc[0], (1 - ABSORBED) ** 30 / 2
    assert design.model.network.start("Y0") == 1 and own["method"] == "rare sampling"
    assert own["ber"] == pytest.approx(exact, rel=0.5)
    assert design.table.query("role == 'limit'")["ber"].item() == pytest.approx(exact, rel=1e-3)


def test_a_cliff_is_a_warning():
    values = {"channel": SPHERE, "symbols.molecules": [1500, 1800], "receiver.decision_time": 1}
    values |= {"design.sensitivities": True, "design.circuits": "counter"}
    design = chemrx.best_receiver(chemrx.load_config(None, QUICK | values))
    assert any("cliff: with Y0 20%" in warning for warning in design.warnings)


def test_the_tuned_design_takes_what_the_command_does():
    config = chemrx.load_config(None, QUICK | ON_OFF | {"receiver.design": "tuned"})
    tuned, chosen = (
        chemrx.design_receiver(config).network,
        chemrx.best_receiver(config).model.network,
    )
    assert {r.name for r in chosen.reactions} < {r.name for r in tuned.reactions}
    assert chosen.initial.items() <= tuned.initial.items()


def test_a_run_that_fails_later_has_written_its_circuit(tmp_path, monkeypatch):
    file, out = tmp_path / "link.yaml", tmp_path / "out"
    file.write_text(yaml.safe_dump(merged({}, QUICK | ON_OFF)))
    command = ["design", "--config", str(file), "--out", str(out), "--threads", "1"]
    assert main(command) == 0
    first = (out / "receiver.ant").read_text()

    def fail(*_):
        raise chemrx.ChemrxError("stopped")

    monkeypatch.setattr(search, "audited", fail)
    assert main([*command, "--set", "symbols.molecules=[20, 90]"]) == 2
    assert (out / "receiver.ant").read_text() != first
    assert chemrx.load_model(out / "receiver.xml").network.start("Y0") > 1
    # The report of the first circuit would now mislead.
    assert sorted(path.name for path in out.glob("[!.]*")) == ["receiver.ant", "receiver.xml"]


def test_a_circuit_with_no_receptors_runs_under_the_default_detectors(tmp_path, caplog):
    config = chemrx.load_config(None, QUICK | ON_OFF)
    (tmp_path / "receiver.ant").write_text(chemrx.best_receiver(config).antimony)
    again = {"receiver": {"model": tmp_path / "receiver.ant", "design": "none"}, "ber.runs": 20}
    assert set(chemrx.error_rates(config.updated(again)).table["detector"]) == {"molecular"}
    assert "leave out map and one_sample" in caplog.text


@pytest.mark.parametrize("family", ["counter", "filters"])
def test_a_tiny_budget_is_blamed_on_the_budget(family):
    values = {"receiver.budget": 0.01, "design.circuits": family, "receiver.decision_time": 2.5}
    design = chemrx.best_receiver(chemrx.load_config(None, QUICK | values))
    assert any("Raise receiver.budget" in warning for warning in design.warnings)


class Race(Family):
    """The family of docs/code.md: the signal makes Y1, against a steady source of Y0."""

    name, description = "race", "The signal races a steady source."

    @classmethod
    def suited(cls, brief):
        return [cls(brief)] if brief.symbols == 2 and not brief.period else []

    def text(self):
        parts = Parts()
        parts.add("signal", "sensor", ("S", "Y1", "gain"))
        parts.add("source", "baseline", ("Y0", "b"))
        parts.declare(2, [], ["S"], ["Y0", "Y1"])
        return receiver_text(parts, 2, Front())

    def bounds(self, model):
        return {"gain": (0.1, 100), "b": (1, 1000)}

    def starts(self):
        return [{"gain": 10, "b": 20}]


def test_a_new_family_needs_only_its_modules_and_its_bounds():
    """With its 200 molecules it errs under 1e-3. Its start errs at 0.02."""
    values = QUICK | {"receiver": {"decision_time": 2.5, "tuning_runs": 30}}
    brief = brief_of(chemrx.load_config(None, values))
    kept, tried = select([*Race.suited(brief), circuits_of(brief)[-1]], 200)
    outcome = Trials(brief, kept.designed.model).run([{}], 500, "test")[0]
    assert kept.name == "race" and len(tried) == 2
    assert (
        sum(group.errors for group in outcome.groups) <= 6
        and outcome.made < 200 + 3 * outcome.made_error
    )
