"""The part of a model that libRoadRunner's Gillespie integrator takes."""

from collections.abc import Sequence
from typing import Any

import libsbml

from chemrx.engines.plan import Plan
from chemrx.engines.roadrunner.loading import add_clock, read_clock
from chemrx.sbml import Model
from chemrx.sbml.network import Reaction

# libRoadRunner computes these in 32-bit integers.
_OVERFLOWING = ("trunc", "gamma", "rem", "floor", "ceil")


def is_beyond_it(reaction: Reaction) -> bool:
    """Whether libRoadRunner might get a reaction wrong, even between switches."""
    overflows = any(node.operator in _OVERFLOWING for node in reaction.rate.walk())
    return overflows or bool(reaction.stoichiometries)


def for_stepping(model: Model, inputs: Sequence[str], plan: Plan) -> tuple[Any, str]:
    """A document for the Gillespie integrator, and the id of the parameter that stands for time.

    Events, time and thinned reactions are taken out, since it handles none of them exactly. The
    inputs join the counts that one call restores.
    """
    document = model.document()
    if plan.thinned:
        options = libsbml.ConversionProperties()
        options.addOption("promoteLocalParameters", True)
        document.convert(options)
    sbml = document.getModel()
    sbml.getListOfEvents().clear()
    for index in plan.thinned:
        _replace_by_rule(model, sbml, model.network.reactions[index].name)
    # Values as chemrx has them, since an initial assignment too may overflow.
    for name in [assignment.getSymbol() for assignment in sbml.getListOfInitialAssignments()]:
        if (parameter := sbml.getParameter(name)) is not None:
            parameter.setValue(model.network.initial[name])
            sbml.removeInitialAssignment(name)
    clock = add_clock(sbml)
    laws = [reaction.getKineticLaw() for reaction in sbml.getListOfReactions()]
    for owner in (*laws, *sbml.getListOfRules()):
        if owner.isSetMath():
            read_clock(owner.getMath(), clock)
    for input in inputs:
        species = sbml.getSpecies(input)
        if species.getBoundaryCondition() or species.getConstant():
            species.setBoundaryCondition(False)
            species.setConstant(False)
            for reaction in sbml.getListOfReactions():
                while reaction.removeReactant(input) or reaction.removeProduct(input):
                    pass
    return document, clock


def _replace_by_rule(model: Model, sbml: Any, name: str) -> None:
    """Other math may read a reaction's rate or its stoichiometries, so parameters keep those."""
    reaction = sbml.removeReaction(name)
    references = (*reaction.getListOfReactants(), *reaction.getListOfProducts())
    for kept in (name, *(reference.getId() for reference in references if reference.isSetId())):
        parameter = sbml.createParameter()
        parameter.setId(kept)
        parameter.setConstant(False)
        parameter.setValue(model.network.initial.get(kept, 0.0))
    rule = sbml.createAssignmentRule()
    rule.setVariable(name)
    rule.setMath(reaction.getKineticLaw().getMath())
