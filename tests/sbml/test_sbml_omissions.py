"""What published SBML files leave open, and other simulators run."""

import math

import pytest
from scipy.constants import Avogadro

from chemrx import simulate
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
