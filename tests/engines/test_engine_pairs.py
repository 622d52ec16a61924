"""A power in a law counts the sets of molecules that a reaction needs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.constants import Avogadro
from statistics_checks import assert_distribution

import chemrx
from chemrx.engines import engine_findings
from chemrx.sbml import load_model, parse_model
from chemrx.sbml.counting import counted
from chemrx.sbml.expressions import TIME, evaluate

both = pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
HEAD = "function sq(x) x * x end\nsubstanceOnly species A = 5, B = 2; k = 3; n = 2\n"


def ends(model, until, engine, runs):
    table = chemrx.simulate(model, until, 2, method="ssa", engine=engine, runs=runs)
    return table["A"].to_numpy()[1::2]


def rates(model, **state):
    network = counted(model).model.network
    return [evaluate(r.rate, network.initial | {TIME: 9.0} | state) for r in network.reactions]


@both
def test_coagulation_leaves_one_molecule(cases, engine, caplog):
    assert set(ends(load_model(cases / "coagulation.ant"), 50, engine, 20)) == {1}
    assert "A*(A - 1)" in caplog.text


@both
def test_a_reversible_pair_has_the_law_of_detailed_balance(cases, engine):
    counts = np.arange(2, 40)
    chances = stats.poisson(4).pmf(counts) / stats.poisson(4).sf(1)
    law = stats.rv_discrete(values=(counts, chances))
    assert law.mean() == pytest.approx(4.323, abs=1e-3)
    assert_distribution(ends(load_model(cases / "pair_reversible.ant"), 10, engine, 300), law)


@both
def test_a_concentration_coagulates_to_one_molecule(engine):
    text = "unit substance = nmol; compartment c = 1e-15; species A in c = 10; 2 A => A; c * A^2"
    assert ends(parse_model(text), 50, engine, 5) * Avogadro / 1e9 == pytest.approx(np.ones(5))


@pytest.mark.parametrize(
    "reaction, rate",
    [
        ("A + A => A; k * A * A", 60),
        ("2 A => 2 A + B; k * pow(A, 2)", 60),
        ("2 A + B => 3 A; k * sq(A) * B", 120),
        ("2 A => A; k * A^n", 60),
        ("2 A => A; v; v := k * (A / 2)^2", 15),
        ("2 A => A; k * A^3", 300),
        ("2 A => A; B * (k * A^2 + A^2 * B)", 200),
        ("2 A => A; piecewise(k * A^2, time > 5, 0)", 60),
        ("2 A => A; z * A^2; z = 0; at time > 1: z = 1", 20),
        ("2 A => A; k * A * A * (A - 1)", 300),
        ("2 A => A; piecewise(k * A^2, A >= 2, 0)", 75),
    ],
)
def test_a_lone_molecule_has_no_partner(reaction, rate):
    model = parse_model(HEAD + reaction)
    assert rates(model, z=1) == pytest.approx([rate])
    assert rates(model, z=1, A=1) == [0]
    assert counted(counted(model).model).model == counted(model).model


@pytest.mark.parametrize(
    "reaction", ["A => ; k * A^2", "=> B; k * A^2", "A => 2 A; k * A^2", "2 $A => B; k * A^2"]
)
def test_a_square_stays_where_no_pair_is_counted(reaction):
    assert rates(parse_model(HEAD + reaction)) == [75]


@given(*[st.integers(1, 4)] * 2, st.integers(0, 7))
def test_each_direction_counts_the_sets_on_its_own_side(left, right, count):
    law = f"k * A^{left} * B - A^{right}"
    model = parse_model(f"{HEAD}{left} A + B -> {right} A; {law}")
    assert rates(model, A=count) == [6 * math.perm(count, left), math.perm(count, right)]


def test_a_fraction_of_a_catalyst_gives_no_negative_rate():
    assert rates(parse_model(HEAD + "2 A => 2 A + B; k * A^2"), A=0.4) == [0]


def test_a_law_of_too_low_an_order_gets_a_warning():
    (finding,) = engine_findings(parse_model("substanceOnly species A = 5; 3 A => 2 A; A^2"))
    assert finding.severity == "warning" and "needs 3 'A', but fires with fewer" in finding.problem


def test_the_molecules_of_a_channel_are_paired_too(tmp_path):
    text = "substanceOnly species $S = 0, Y0 = 0, Y1 = 0; => Y0; 1; 2 S => 2 S + Y1; S^2"
    (file := tmp_path / "pair.ant").write_text(text)
    config = chemrx.load_config(None, {"receiver": {"model": file, "design": "none"}})
    assert rates(chemrx.design_receiver(config), S=3) == [1, 6]
