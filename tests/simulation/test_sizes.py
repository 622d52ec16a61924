"""--set, --volume and --molecules: the ODE keeps its concentrations, and the noise follows."""

import json

import libsbml
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.constants import Avogadro
from statistics_checks import assert_distribution, assert_mean

from chemrx import ChemrxError, check_file, simulate
from chemrx.cli import main
from chemrx.sbml import parse_model

LITRE = """
    unit substance = 1e-9 mole
    compartment cell = 1
    species A in cell = 0
    make: => A; cell * k
    lose: A => ; cell * A
    k = 20
"""
# Amounts and volumes in every kind of math.
TANGLED = """
    unit substance = 1e-9 mole
    compartment cell = 2, nucleus = cell / 4, medium = 100
    species A in cell = 30, B in nucleus = A / 3, $L in medium = 5
    substanceOnly species N in cell = 12, $T in cell
    T := N + A * cell
    cell' = 0.01 * T / 72
    import_: A -> B; 0.8 * A - 0.5 * B
    make: => N; 0.3 * L * cell + 0.1 * lose
    lose: N => ; N^2 / (20 + N)
    x = N; x' = rateOf(N) / cell
    dose: at time > 1: N = N + 6 * nucleus, nucleus = 2 * nucleus
"""
INTENSIVE, EXTENSIVE = ["[A]", "[B]", "[N]", "[T]", "[L]", "x"], ["A", "N", "nucleus", "make"]


def level_2(text, version=4):
    """With the global `k` as a local parameter of each law that reads it."""
    document = parse_model(text).document()
    document.setLevelAndVersion(2, version, False)
    sbml = document.getModel()
    for law in (reaction.getKineticLaw() for reaction in sbml.getListOfReactions()):
        if "k" in law.getFormula():
            law.addParameter(sbml.getParameter("k"))
    sbml.removeParameter("k")
    return parse_model(libsbml.writeSBMLToString(document))


def last(model, until, **options):
    table = simulate(model, until, 2, **options)
    return table[table.time == until]


def test_a_volume_keeps_concentrations_and_scales_the_rest():
    model, select = parse_model(TANGLED), INTENSIVE + EXTENSIVE
    written = simulate(model, 3, 7, select=select)
    for volume, factor in (("1fL", 0.5e-15), ("nucleus = 3 um^3", 6e-15)):
        resized = simulate(model, 3, 7, select=select, volume=volume)
        assert np.allclose(resized[INTENSIVE], written[INTENSIVE], rtol=1e-7, atol=0)
        assert np.allclose(resized[EXTENSIVE], factor * written[EXTENSIVE], rtol=1e-7, atol=0)


@pytest.mark.parametrize("size", [{"volume": "200 fL"}, {"molecules": 60}])
def test_stochastic_means_follow_the_written_ode(size):
    """The slack is for the rounded start, and for what the law of `lose` makes of the noise."""
    model = parse_model(TANGLED)
    exact = last(model, 3, select=INTENSIVE)[INTENSIVE].to_numpy()[0]
    runs = last(model, 3, select=INTENSIVE, method="ssa", runs=60, **size)[INTENSIVE]
    assert_mean(runs, exact, slack=2e-3 * exact)


@pytest.mark.parametrize(
    "model, size, molecules",
    [
        (lambda: parse_model(LITRE), {"volume": "2 fL"}, 2e-24 * Avogadro),
        (lambda: parse_model(LITRE), {"molecules": 3}, 3),
        (lambda: level_2(LITRE), {"volume": "2 fL"}, 2e-24 * Avogadro),
        (lambda: level_2(LITRE, 1), {"molecules": 3}, 3),
        (lambda: parse_model(LITRE.partition("mole")[2]), {"molecules": 0.5}, 0.5),
        (lambda: level_2(LITRE.partition("mole")[2]), {"volume": "2e-9 fL"}, 2e-24 * Avogadro),
    ],
)
def test_the_noise_is_that_of_the_size(model, size, molecules):
    runs = last(model(), 30, method="ssa", runs=1000, select=["[A]"], **size)
    counts = runs["[A]"] * molecules
    assert np.allclose(counts, counts.round())
    assert_distribution(counts.round(), stats.poisson(20 * molecules))


def test_values_are_set_as_written_and_before_the_size():
    values = {"k": 4, "[A]": 10}
    for model in (parse_model(LITRE), level_2(LITRE)):
        (row,) = last(model, 1, overrides=values, volume="1 fL", select=["[A]"])["[A]"]
        assert row == pytest.approx(4 + 6 / np.e)
    burst = parse_model("A = 0; => n A; 1; n = 1")
    assert last(burst, 2, overrides={"A": 5, "n": 3}).A.item() == pytest.approx(11)
    twice = level_2(LITRE + "more: => A; cell * k")
    assert last(twice, 40, overrides={"more.k": 1}).A.item() == pytest.approx(21)
    with pytest.raises(ChemrxError, match=r"'k' may be make\.k, more\.k"):
        simulate(twice, 1, overrides={"k": 1})


@pytest.mark.parametrize(
    "text, options, message",
    [
        (LITRE, {}, "--volume or --molecules"),
        ("A = 1e-3; A => ; A", {}, "--volume or --molecules"),
        ("A = 5; A => ; A", {"volume": "1 fL"}, "no unit of substance.*--molecules"),
        ("x = 1", {"volume": "1 fL"}, "needs a compartment"),
        (LITRE, {"volume": 1e-15}, "with its unit"),
        (LITRE, {"volume": "1 um"}, "not a volume"),
        (LITRE, {"volume": "-1 fL"}, "not a positive volume"),
        (LITRE, {"volume": "cel=1 fL"}, "Did you mean 'cell'"),
        (LITRE, {"molecules": 0}, "positive number"),
        (LITRE, {"molecules": 5, "volume": "1 fL"}, "Give one of them"),
        (LITRE, {"overrides": {"kk": 1}}, "Did you mean 'k'"),
        (LITRE, {"overrides": {"k": "2 nM"}}, "no finite number"),
        (TANGLED, {"overrides": {"T": 1}}, "defined by a rule"),
    ],
)
def test_refusals_name_the_cause_and_the_flag(text, options, message):
    text = text.replace("A in cell = 0", "A in cell = 100")
    with pytest.raises(ChemrxError, match=message):
        simulate(parse_model(text), 1, method="ssa", **options)


def test_the_commands_take_the_flags(tmp_path):
    file, out = tmp_path / "cell.ant", tmp_path / "course.csv"
    file.write_text(LITRE.replace("A in cell = 0", "A in cell = 100"))
    flags = ["--set", "k=1e3", "--set", "A=1000", "--volume", "1pL"]
    run = ["--until", "1", "--method", "ssa", "--select", "[A]", "--threads", "1"]
    assert main(["simulate", str(file), *flags, *run, "--out", str(out)]) == 0
    assert pd.read_csv(out)["[A]"].to_numpy() == pytest.approx(1000, rel=0.01)
    assert "1pL" in json.dumps(json.loads((tmp_path / "course.provenance.json").read_text()))
    assert (main(["check", str(file)]), main(["check", str(file), *flags])) == (2, 0)
    assert all(finding.severity == "warning" for finding in check_file(file, molecules=5))
