"""A promoter model with an input of its own, for other tools to open."""

from typing import Any

import libsbml

from chemrx.promoter import published
from chemrx.promoter.model.editing import add_parameter, assign, editable
from chemrx.sbml import Model

# 50 minutes at 690 nM of inhibitor.
_PROFILE = 19


def with_pulse(model: Model, source: str) -> Model:
    """`model`, with its input `source` following one of the experiment's single pulses."""
    profile = published.input_profiles().set_index("profile").loc[_PROFILE]
    document = editable(model)
    sbml = document.getModel()
    driven = sbml.getParameter(source) or sbml.getSpecies(source)
    time = sbml.getTimeUnits()
    rate = _reciprocal(sbml, time) if time else ""
    height = add_parameter(sbml, "pulse_amplitude", profile.msn2_amplitude_au, driven.getUnits())
    length = add_parameter(sbml, "pulse_length", profile.pulse_min, time)
    rise = add_parameter(sbml, "pulse_import", profile.import_per_min, rate)
    fall = add_parameter(sbml, "pulse_export", profile.export_per_min, rate)
    during, reached = (
        f"{height} * (1 dimensionless - exp(-{rise} * {until}))" for until in ("time", length)
    )
    after = f"{reached} * exp(-{fall} * (time - {length}))"
    assign(sbml, source, f"piecewise({during}, time < {length}, {after})")
    return model.with_document(document)


def _reciprocal(sbml: Any, units: str) -> str:
    name = f"per_{units}"
    while sbml.getUnitDefinition(name) is not None:
        name += "_"
    if (known := sbml.getUnitDefinition(units)) is not None:
        definition = known.clone()
    else:
        definition = libsbml.UnitDefinition(sbml.getSBMLNamespaces())
        unit = definition.createUnit()
        unit.initDefaults()
        unit.setKind(libsbml.UnitKind_forName(units))
    definition.setId(name)
    definition.unsetName()
    for unit in definition.getListOfUnits():
        unit.setExponent(-unit.getExponentAsDouble())
    sbml.addUnitDefinition(definition)
    return name
