import math

import pytest
import roadrunner
from hypothesis import given
from hypothesis import strategies as st

from chemrx.errors import InvalidInput
from chemrx.sbml import parse_model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.spelling import meant
from chemrx.sbml.timing import ContinuousInTime, with_switches
from chemrx.sbml.units import molecules_in, time_scale

FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / (1 + abs({})))", "max({}, {})", "min({}, {})"),
    *("piecewise({}, a < b, {})", "(sin({}) - floor({} / 7.3))", "mix({}, {})"),
    *("(ln(1 + abs({})) * sqrt(abs({})))", "(2 + tanh({}))^cos({})"),
]
FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "C", "2.5", "3e-2", "pi"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=8,
)


@given(st.lists(FORMULAS, min_size=4, max_size=4))
def test_values_agree_with_libroadrunner(formulas):
    text = "function mix(b, a) a - 2 * b end\ncompartment c = 2; species C in c = 3; a = 1.5; b = 4"
    model = parse_model(text + "".join(f"\nv{i} := {f}" for i, f in enumerate(formulas)))
    runner = roadrunner.RoadRunner(model.sbml)
    for name in ("v0", "v1", "v2", "v3"):
        assert model.network.start(name) == pytest.approx(runner[name], rel=1e-9, abs=1e-12)


def test_species_are_amounts_and_catalysts_do_not_change():
    network = parse_model(
        "compartment c = 4; species A in c = 2, E in c = 1, $B in c = 1\nJ: 2 A + E + B => E; A"
    ).network
    assert network.start("A") == 8 and network.reactions[0].changes == {"A": -2}
    assert evaluate(network.reactions[0].rate, network.initial) == 2


def test_a_new_value_reaches_what_is_computed_from_it():
    model = parse_model("substanceOnly species X = 2 * M; M = 3; r := M")
    assert model.with_values({"M": 5}).network.start("X") == 10
    with pytest.raises(InvalidInput, match=r"(?s)defined by a rule.*Did you mean 'M'"):
        model.with_values({"r": 1, "m": 1})


def test_names_can_swap_and_a_taken_one_steps_aside():
    model = parse_model("function f(a) 2 * a end\na = 1; b = 2; c = 3; d = 4; r := f(a) - b * c")
    network = model.renamed({"a": "b", "b": "a", "c": "d"}).network
    assert [network.start(name) for name in ("a", "b", "d", "d_original", "r")] == [2, 1, 3, 4, -4]


def test_switches_are_the_roots_of_comparisons_with_time():
    network = parse_model("r := piecewise(1, 2 * time - 1 > k, 0); s := sin(time); k = 5").network
    _, (root,) = with_switches(network.values["r"])
    assert evaluate(root, network.initial | {TIME: 0}) == 3
    with pytest.raises(ContinuousInTime):
        with_switches(network.values["s"])


def test_the_size_of_units():
    document = parse_model("unit substance = 1e-9 mole; unit time_unit = 60 second; A => ; 1")
    document = document.document()
    assert math.isclose(molecules_in(document.getModel(), "substance"), 6.02214076e14)
    assert time_scale(document.getModel()) == 60


@given(st.sampled_from(["g_minus", "X_active", "voxel_volume"]), st.integers(0, 5), st.data())
def test_the_name_behind_a_slip_is_found(name, at, data):
    before, letter, after = name[:at], name[at], name[at + 1 :]
    slips = [after, letter * 2 + after, "q" + after, after[0] + letter + after[1:]]
    slip = data.draw(st.sampled_from(["", "module_"])) + before + data.draw(st.sampled_from(slips))
    assert meant(slip, ["g_plus", "g_minus", "X", "X_active", "voxel_volume", "S"]) == name
