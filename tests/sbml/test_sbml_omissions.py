"""What published SBML files leave open, and other simulators run."""

import math
import re

import pytest
from scipy.constants import Avogadro
from statistics_checks import assert_mean

from chemrx import ChemrxError, simulate
from chemrx.sbml import parse_model
from chemrx.sbml.counting import counted

DECAY = """<?xml version="1.0"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
{units}<listOfCompartments><compartment id="cell" {size}/></listOfCompartments>
<listOfSpecies><species id="A" compartment="cell" initialConcentration="5"/></listOfSpecies>
<listOfReactions><reaction id="J" reversible="false">
<listOfReactants><speciesReference species="A"/></listOfReactants>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>A</ci></math></kineticLaw>
</reaction></listOfReactions></model></sbml>"""


def test_a_compartment_with_no_size_is_1_with_a_warning(caplog):
    model = parse_model(DECAY.format(units="", size=""))
    assert "model:3: the compartment 'cell' has no size" in caplog.text
    assert simulate(model, 1)["A"].iloc[-1] == pytest.approx(5 / math.e, rel=1e-5)


def test_avogadro_counts_in_level_2_as_copasi_writes_it():
    units = """<listOfUnitDefinitions><unitDefinition id="substance"><listOfUnits>
    <unit exponent="1" kind="avogadro" multiplier="2" scale="-21"/>
    </listOfUnits></unitDefinition></listOfUnitDefinitions>"""
    model = parse_model(DECAY.format(units=units, size='size="1"'))
    assert counted(model).model.network.start("A") == round(5 * 2e-21 * Avogadro)


def last(model, name, until=10, **options):
    return simulate(model, until, 2, **options)[name].to_numpy()[1::2]


@pytest.mark.parametrize("package", ["arrays", "distrib", "spatial", "qual", "multi", "unheard"])
def test_a_package_that_is_never_used_is_no_obstacle(cases, tmp_path, package):
    text = (cases / "unused_arrays.xml").read_text().replace("arrays", package)
    (tmp_path / "m.xml").write_text(text)
    top = parse_model('import "m.xml"\nmodel *top()\nx: m()\nend', tmp_path / "top.ant")
    assert [*last(parse_model(text), "A"), *last(top, "x_A")] == pytest.approx([100 / math.e] * 2)


def test_a_package_that_is_used_is_still_refused(cases):
    used = '<arrays:listOfDimensions><arrays:dimension arrays:size="k" arrays:arrayDimension="0"/>'
    text = (cases / "unused_arrays.xml").read_text()
    text = text.replace(
        '"false"/></listOfS', f'"false">{used}</arrays:listOfDimensions></species></listOfS'
    )
    with pytest.raises(ChemrxError, match=r"(?i)package"):
        last(parse_model(text), "A")


@pytest.mark.parametrize("comp", [False, True])
def test_a_law_may_read_a_species_that_it_does_not_list(comp):
    text = parse_model("species E = 2, P = 0; => P; 3 * E").sbml
    text, removed = re.subn("<listOfModifiers>.*</listOfModifiers>", "", text, flags=re.S)
    if comp:
        address = "http://www.sbml.org/sbml/level3/version1/comp/version1"
        text = text.replace("<sbml ", f'<sbml xmlns:comp="{address}" comp:required="true" ')
        port = '<comp:listOfPorts><comp:port comp:id="p" comp:idRef="P"/></comp:listOfPorts>'
        text = text.replace("</model>", f"{port}</model>")
    assert removed and last(parse_model(text), "P") == pytest.approx(60)


@pytest.mark.parametrize("engine", ["compiled", "roadrunner"])
@pytest.mark.parametrize("listed", [True, False])
def test_the_math_of_a_stoichiometry_is_converted_too(cases, engine, listed):
    text = (cases / "stoichiometry_math.xml").read_text()
    model = parse_model(
        text if listed else re.sub("<listOfModifiers>.*</listOfModifiers>", "", text)
    )
    assert last(model, "P", 1) == pytest.approx(200)
    assert_mean(last(model, "P", 1, method="ssa", engine=engine, runs=30), 200)


TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'


@pytest.mark.parametrize(
    "factor, moles", [("<ci>k</ci>", 1e-21), (TIME, 0.5e-21), ("<cn>1e22</cn>", None)]
)
def test_level_2_is_in_moles_if_what_fills_it_can_be_no_counts(cases, factor, moles, caplog):
    model = parse_model(
        (cases / "level2_empty_start.xml").read_text().replace("<ci>k</ci>", factor)
    )
    made = last(model, "P", 1, method="ssa", runs=200)
    assert_mean(made / (moles or 10), 1)
    assert ("taken as moles" in caplog.text) == bool(moles)
