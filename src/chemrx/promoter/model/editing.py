"""Small edits to a libSBML model."""

from typing import Any

import libsbml

from chemrx.sbml import Model


def editable(model: Model) -> Any:
    """A level 3 version 2 document, which has `max`, with every parameter global."""
    document = model.document()
    options = libsbml.ConversionProperties()
    options.addOption("promoteLocalParameters", True)
    document.convert(options)
    document.setLevelAndVersion(3, 2, False)
    return document


def add_parameter(sbml: Any, wanted: str, value: float = 0.0, units: str = "") -> str:
    """Add a constant and return its id, which is `wanted` unless that is taken."""
    name = wanted
    while any(
        lookup(name) is not None
        for lookup in (sbml.getParameter, sbml.getSpecies, sbml.getReaction, sbml.getCompartment)
    ):
        name += "_"
    parameter = sbml.createParameter()
    parameter.setId(name)
    parameter.setValue(float(value))
    parameter.setConstant(True)
    if units:
        parameter.setUnits(units)
    return name


def assign(sbml: Any, name: str, math: Any) -> None:
    """Make a rule, as text or as a tree, the only definition of a parameter or a species."""
    tree = libsbml.parseL3FormulaWithModel(math, sbml) if isinstance(math, str) else math
    sbml.removeRuleByVariable(name)
    sbml.removeInitialAssignment(name)
    if (target := sbml.getSpecies(name)) is not None:
        target.setBoundaryCondition(True)
    else:
        target = sbml.getParameter(name)
    target.setConstant(False)
    rule = sbml.createAssignmentRule()
    rule.setVariable(name)
    rule.setMath(tree)
