"""A receiver in the channel's units, molecules and seconds, whichever it is written in."""

import math
import re

from chemrx.circuit.contract import INPUT, likely_inputs
from chemrx.errors import enforce
from chemrx.sbml import Model
from chemrx.sbml.counting import restated
from chemrx.sbml.model import unused_id
from chemrx.sbml.molecules import AS_WRITTEN, Like
from chemrx.sbml.spelling import names_in_math
from chemrx.sbml.units import time_scale

# The constants that the config, the designs and the detectors set or read as molecules and seconds.
_CONSTANTS = {
    "M": Like("X", 1),
    "g_plus": Like(INPUT, -1, -1),
    "g_minus": Like(time=-1),
    r"(H|K\d+)_\d+": Like(INPUT, 1),
    r"b_\d+": Like("Y0", 1, -1),
    "clock_(period|width)": Like(time=1),
}


def in_channel_units(model: Model) -> Model:
    """The receiver with counts for species and seconds for time. One that has them is as it is."""
    document = model.document()
    sbml = document.getModel()
    seconds = time_scale(sbml)
    constants = {
        name: like._replace(species=_input_beside(model, name)) if like.species == INPUT else like
        for name in (parameter.getId() for parameter in sbml.getListOfParameters())
        for pattern, like in _CONSTANTS.items()
        if re.fullmatch(pattern, name)
    }
    # `input_findings` names a unit that is none of time.
    converted, _, findings = restated(model, 1 if math.isnan(seconds) else seconds, constants)
    enforce(findings)
    return converted if converted is model else _in_unit_volume(converted)


def _input_beside(model: Model, constant: str) -> str:
    """Of the inputs of several kinds, the one in the same rate law as a constant."""
    inputs = likely_inputs(model)
    laws = (r.rate.names for r in model.network.reactions if constant in r.rate.names)
    return next((name for law in laws for name in inputs if name in law), inputs[0])


def _in_unit_volume(model: Model) -> Model:
    """Other tools plot a count over its compartment's size, so the counts get one of size 1."""
    document = model.document()
    sbml = document.getModel()
    name = unused_id(sbml, "counts")
    compartment = sbml.createCompartment()
    compartment.initDefaults()
    compartment.setId(name)
    compartment.setSize(1)
    for species in sbml.getListOfSpecies():
        if species.getHasOnlySubstanceUnits():
            species.setCompartment(name)
    return model.with_document(document)


def written_id(model: Model, name: str) -> str:
    """The id that sets a value's start in the unit that the receiver's file gives it."""
    return name + AS_WRITTEN if name + AS_WRITTEN in names_in_math(model) else name
