"""Stochastic runs of models in other units, with reversible steps, squares and fractions."""

import math
import pickle

import libsbml
import numpy as np
import pytest
from scipy import stats
from scipy.constants import Avogadro
from statistics_checks import assert_distribution, assert_mean

import chemrx
from chemrx import ChemrxError, Steps, make_engine, simulate
from chemrx.engines import engine_findings
from chemrx.sbml import parse_model
from chemrx.sbml.counting import counted
from chemrx.sbml.expressions import TIME, evaluate

both = pytest.mark.parametrize("name", ["compiled", "roadrunner"])
MOLAR = "unit substance = mole; unit extent = mole; compartment cell = 1e-15\n"
DECAY = MOLAR + "species A in cell = 1e-6, B in cell = 0; J: A => B; cell * k * A; k = 0.01"
# A concentration of 1 is 100 molecules.
HUNDRED = f"unit substance = nmol; unit time_unit = minute; compartment c = {1e11 / Avogadro!r}\n"


def ends(model, name, until, runs=400, **options):
    engine = make_engine(parse_model(model) if isinstance(model, str) else model, name, **options)
    return np.array([engine.run([until], seed=seed).amounts[0] for seed in range(runs)]).T


def whole(values):
    assert np.allclose(values, np.round(values), rtol=0, atol=1e-6)
    return np.round(values)


@both
def test_a_molar_model_is_counted_and_reports_in_moles(name, caplog):
    table = simulate(parse_model(DECAY), 100, 2, method="ssa", engine=name, runs=400)
    assert "from 602.214076 to 602" in caplog.text
    counts = whole(table["A"].to_numpy()[1::2] * Avogadro)
    assert_distribution(counts, stats.binom(602, math.exp(-1)))


@both
def test_whatever_is_selected_is_in_the_models_units(name):
    model = parse_model(DECAY.replace("=> B; cell * k * A", "-> B; cell * k * (A - B); r := 2 * A"))
    select = ["A", "[A]", "[B]", "J", "r", "k", "cell"]
    table = simulate(model, 50, 5, method="ssa", engine=name, select=select)
    assert table["[A]"][0] == pytest.approx(602 / Avogadro / 1e-15, rel=1e-9, abs=0)
    expected = {"A": 1e-15 * table["[A]"], "r": 2 * table["[A]"], "k": 0.01, "cell": 1e-15}
    for column, values in (expected | {"J": 1e-17 * (table["[A]"] - table["[B]"])}).items():
        assert np.allclose(table[column], values, rtol=1e-9, atol=0), column


@both
def test_signals_watches_and_settings_are_in_the_models_units(name):
    model = parse_model(HUNDRED + "species $S in c = 0, A in c = 0; => A; c * k * S; k = 1")
    one = 1e9 / Avogadro
    engine = pickle.loads(pickle.dumps(make_engine(model, name, input="S", watch="A")))
    made = [
        engine.run([2], Steps.of([0, 1], [7 * one, 0]), seed).amounts[0, 1] for seed in range(400)
    ]
    assert_distribution(whole(np.array(made) / one), stats.poisson(7))
    engine.start(1)
    engine.set("A", 30 * one)
    trace = engine.advance([1], Steps.of([0], [50 * one]))
    assert list(whole(trace.watched.values / one)[:3]) == [30, 31, 32]
    with pytest.raises(ChemrxError, match="no count"):
        engine.set("A", 0.01 * one)


@both
def test_events_and_rules_read_and_set_concentrations(name, caplog):
    text = """species A in c = 0, B in c = 0, total in c := A + B
        => A; c * k; k = 1; B => ; 0 * B
        at A >= 0.1: k = 0, B = 0.254"""
    first, second, total = whole(ends(HUNDRED + text, name, 5, 30) * Avogadro / 1e9)
    assert {*first, *second, *total} == {10, 25, 26, 35, 36}
    assert "gives 'B' is rounded" in caplog.text


@both
def test_a_growing_volume_dilutes_the_converted_counts(name):
    text = """species $S in c = 0.2, A in c = 0; v = c; => A; v * S
        at time >= 1: c = 2 * v"""
    _, made = whole(ends(HUNDRED + text, name, 2) * Avogadro / 1e9)
    assert_distribution(made, stats.poisson(20 + 10))


# Each makes 6.022 events in a unit of time; with the molecules in a unit of A, and in an event.
UNITS = {
    "species": ("unit u = 1e-23 mole; A has u", 6.02214076, 1),
    "extent alone": ("unit extent = 1e-23 mole", 6.02214076, 1),
    "thousands": ("unit substance = 6.02214076 item", 6.02214076, 1),
    "factor": (
        "unit substance = 1e-20 mole; unit extent = 1e-23 mole; model.conversionFactor = f; "
        "f = 1e-3",
        6022.14076,
        1,
    ),
    "bursts": (
        "unit substance = item; unit extent = 1e-23 mole; A.conversionFactor = f; "
        "f = 3 * 6.02214076",
        1,
        3,
    ),
}


@both
@pytest.mark.parametrize("case", UNITS)
def test_units_of_species_and_extent_and_conversion_factors(name, case):
    text, molecules, step = UNITS[case]
    model = parse_model(f"substanceOnly species A = 0; => A; 1; {text}")
    (amounts,) = ends(model, name, 2)
    assert_distribution(whole(amounts * molecules / step), stats.poisson(2 * 6.02214076))
    assert_mean(amounts, simulate(model, 2, 2)["A"].iloc[-1])


def level_2(text, version=4):
    """As COPASI writes it: with no word of the units that are the level's defaults."""
    document = parse_model(text).document()
    assert document.setLevelAndVersion(2, version, False)
    sbml = document.getModel()
    if "unit substance" not in text:
        sbml.removeUnitDefinition("substance")
    return parse_model(libsbml.writeSBMLToString(document))


@both
@pytest.mark.parametrize("version", [1, 4])
@pytest.mark.parametrize(
    "units, start, molecules",
    [
        ("", 6e17, 1),
        ("", 600e15 / Avogadro, Avogadro),
        ("unit substance = umol", 1, Avogadro / 1e6),
    ],
)
def test_level_2_is_counts_unless_it_declares_a_unit_or_can_only_be_moles(
    name, version, units, start, molecules
):
    text = f"{units}\ncompartment c = 1e-15; species A in c = {start}, B in c = 0"
    model = level_2(f"{text}; A -> B; c * (k * A - B); k = 3", version)
    counts = whole(ends(model, name, 3, 100)[0] * molecules)
    assert_distribution(counts, stats.binom(round(start * 1e-15 * molecules), 0.25))


def test_a_model_in_counts_is_left_as_it_is():
    model = parse_model("substanceOnly species A = 5; => A; 9 - A; 2 A => ; A * (A - 1)")
    assert counted(model) == (model, {}, ())


# A law for A + E -> B, and its two directions where A, B, E are 5, 7, 11.
LAWS = {
    "2 * A * E - 3 * B": (110, 21),
    "-3 * B + A * E * 2": (110, 21),
    "2 * A * E + k * B; k = -3": (110, 21),
    "V * (A * E - B / 2); V = 4": (220, 14),
    "(2 * A * E - 3 * B) / (1 + A + B)": (110 / 13, 21 / 13),
    "2 * A * E * (1 - B / (A * E * 4)) / (1 + A)": (110 / 6, 3.5 / 6),
    "2 * (A * E - B) + E * 3 * (A * E - B / 7)": (110 + 1815, 14 + 33),
    "A * E * (20 - B) - 3 * B": (715, 21),
    "(20 - B) * (A * E - 3 * B)": (715, 273),
    "net(A * E, B)": (55, 21),
    "v; v := A * E - 3 * B": (55, 21),
    "piecewise(A * E - B, time < 1, 2 * A * E)": (55, 7),
}


@pytest.mark.parametrize("law", LAWS)
def test_a_reversible_law_becomes_its_two_directions(law):
    text = "function net(a, b) a - 3 * b end\nsubstanceOnly species A = 5, B = 7, E = 11\n"
    network = counted(parse_model(f"{text}J: A + E -> B; {law}")).model.network
    forward, backward = network.reactions
    assert (forward.changes, backward.changes) == (
        {"A": -1, "E": -1, "B": 1},
        {"A": 1, "E": 1, "B": -1},
    )
    state = network.initial | {TIME: 0.0}
    assert [evaluate(r.rate, state) for r in network.reactions] == pytest.approx(LAWS[law])
    assert evaluate(forward.rate, state | {"A": 0.0}) == 0
    assert evaluate(backward.rate, state | {"A": 0.0}) > 0


@pytest.mark.parametrize(
    "reaction",
    ["A -> B; A * (20 - B)", "2 A -> ; A * (A - 1)", "-> B; (20 - B) / (25 - B)", "=> B; 20 - B"],
)
def test_a_difference_that_is_one_rate_stays_one(reaction):
    model = parse_model(f"substanceOnly species A = 5, B = 7; J: {reaction}")
    assert counted(model).model == model
    assert [f for f in engine_findings(model) if f.severity == "error"] == []


@both
@pytest.mark.parametrize("arrow", ["->", "=>"])
def test_a_reversible_step_has_the_noise_of_two(name, arrow):
    text = f"compartment c = 3; species A in c = 10, B in c = 0; A {arrow} B; c * (A - 2 * B)"
    assert_distribution(ends(text, name, 4)[1], stats.binom(30, 1 / 3))


@both
def test_a_changing_stoichiometry_holds_both_ways(name):
    text = "substanceOnly species A = 0; J: -> n A; 6 - A / 2; n = 1\n"
    text += "at time >= 0, t0 = false: n = 2"
    assert_distribution(whole(ends(text, name, 12)[0] / 2), stats.poisson(6))


@both
@pytest.mark.parametrize(
    "text, molecules, notice",
    [
        ("substanceOnly species A = 3, D = 0; 2 A => D; 0.5 * A^2", 1, True),
        (
            HUNDRED + "species A in c = 0.03, D in c = 0; 2 A => D; 50 * c * A * A",
            Avogadro / 1e9,
            True,
        ),
        (
            HUNDRED + "species A in c = 0.03, D in c = 0; 2 A => D; 50 * c * A * (A - 0.0100001)",
            Avogadro / 1e9,
            False,
        ),
    ],
)
def test_a_dimer_forms_at_the_rate_of_its_pairs(name, text, molecules, notice, caplog):
    dimers = whole(ends(text, name, 0.3)[1] * molecules)
    assert set(dimers) == {0, 1}
    assert_mean(dimers, 1 - math.exp(-0.5 * 3 * 2 * 0.3))
    assert ("A*(A - 1)" in caplog.text) == notice


def test_a_dimer_stays_a_square_in_a_deterministic_run():
    model = parse_model("substanceOnly species A = 3, D = 0; 2 A => D; 0.5 * A^2")
    assert simulate(model, 10, 2)["A"].iloc[-1] == pytest.approx(3 / 31, rel=1e-5)


def test_what_follows_from_a_rounded_count_is_rounded_too(caplog):
    text = "substanceOnly species A = 10.4, B = 25 - A, C = 0.01; A => B; A; B => C; B"
    assert list(ends(text, "compiled", 0, 1)[:, 0]) == [10, 15, 0]
    assert "'A' from 10.4 to 10" in caplog.text


@both
@pytest.mark.parametrize(
    "text, words",
    [
        ("species A = 1e-9, B = 0; A => B; 0.01 * A", "change the model: 'A' from 1e-09 to 0"),
        ("species E = 0.3, S = 100; S => ; E * S; E => ; E", "'E' from 0.3 to 0"),
        ("species A = 1e-9; => A; 1e-12; A => ; A", "change the model"),
        (DECAY.replace("1e-15", "1"), "6.02e.17 molecules, too many"),
        (DECAY + "; at time > 1: A = A + 1e-12", "gives 'A' 0.000602"),
        (DECAY + "; substanceOnly species C = 1; C has item; A => C; cell * A", "different units"),
    ],
)
def test_what_cannot_be_counted_is_refused(name, text, words):
    with pytest.raises(ChemrxError, match=words):
        make_engine(parse_model(text), name)


def test_a_molar_model_with_no_unit_is_told_why_nothing_happens():
    (finding,) = engine_findings(parse_model("species m = 0; => m; 1e-12; m => ; 0.2 * m"))
    assert finding.severity == "warning" and "unit substance = mole" in finding.mend


@pytest.mark.parametrize("unit, warned", [("nM", True), ("uM", False)])
def test_the_ode_says_that_it_does_not_convert_between_species(tmp_path, caplog, unit, warned):
    text = f"compartment cell = 1 fL\nspecies A in cell = 1 uM, B in cell = 0 {unit}\n"
    (tmp_path / "mixed.ant").write_text(text + "J: A => B; cell * 0.1 * A\n")
    chemrx.simulate(chemrx.load_model(tmp_path / "mixed.ant"), 1, 2)
    assert ("1000 times that of 'B'" in caplog.text) == warned
