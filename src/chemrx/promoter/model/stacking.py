"""Copies of a model side by side in one SBML model, each with an input of its own.

Starting the solver and calling it from Python cost more than a small model's equations do. So
profiles with edges in common are solved together, as lanes of one system.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import libsbml

from chemrx.promoter.model.editing import add_parameter, assign, editable
from chemrx.promoter.model.profiles import PIECE_FORMULA, Piece
from chemrx.sbml import Model


@dataclass(frozen=True)
class Stack:
    """The SBML of the lanes, which share the model's constants, and the ids to drive them by."""

    sbml: str
    pieces: list[str]
    """The parameters that hold each lane's current `Piece`, lane after lane."""
    outputs: list[str]
    reacting: list[str]
    """The species that reactions change."""
    integrated: list[str]
    """What rate rules change, as libRoadRunner selects it."""
    computed: list[tuple[str, str]]
    """For each initial assignment, what to set and the parameter that holds the value."""


def stacked(
    model: Model, source: str, observable: str, supplied: Collection[str], lanes: int
) -> Stack:
    """`lanes` copies of `model`, in which the caller sets the input `source` and `supplied`."""
    document = editable(model)
    sbml = document.getModel()
    fields = {field: add_parameter(sbml, f"piece_{field}") for field in Piece._fields}
    assign(sbml, source, PIECE_FORMULA.format(**fields))
    output = add_parameter(sbml, "observed")
    assign(sbml, output, observable)
    for name in supplied:
        sbml.removeInitialAssignment(name)
    computed = _initial_assignments_as_rules(sbml)

    ruled = {rule.getVariable() for rule in sbml.getListOfRules()}
    varying = {*fields.values(), *ruled, *computed}
    parameters = [p for p in sbml.getListOfParameters() if p.getId() in varying]
    parts = [*parameters, *sbml.getListOfSpecies(), *sbml.getListOfReactions()]
    references = [
        reference
        for reaction in sbml.getListOfReactions()
        for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
    ]
    own = [part.getId() for part in (*parts, *references) if part.isSetId()]
    parts += sbml.getListOfRules()
    mark = "_lane"
    while mark in model.sbml:
        mark += "_"
    suffixes = ["", *(f"{mark}{lane}" for lane in range(1, lanes))]
    for suffix in suffixes[1:]:
        for part in parts:
            _add_copy(part, own, suffix)

    def selection(name: str) -> str:
        species = sbml.getSpecies(name)
        return name if species is None or species.getHasOnlySubstanceUnits() else f"[{name}]"

    return Stack(
        sbml=libsbml.writeSBMLToString(document),
        pieces=[name + suffix for suffix in suffixes for name in fields.values()],
        outputs=[output + suffix for suffix in suffixes],
        reacting=[name + suffix for suffix in suffixes for name in sorted(model.network.reacting)],
        integrated=[selection(r.getVariable()) for r in sbml.getListOfRules() if r.isRate()],
        computed=[
            (selection(name + suffix), holder + suffix)
            for suffix in suffixes
            for name, holder in computed.items()
        ],
    )


def _initial_assignments_as_rules(sbml: Any) -> dict[str, str]:
    """libRoadRunner leaves initial assignments stale when a parameter changes, but not rules."""
    holders = {}
    while sbml.getNumInitialAssignments():
        assignment = sbml.getListOfInitialAssignments().remove(0)
        name = assignment.getSymbol()
        if (parameter := sbml.getParameter(name)) is not None:
            parameter.setValue(0.0)
        elif (species := sbml.getSpecies(name)) is not None:
            species.setInitialAmount(0.0)
        holders[name] = add_parameter(sbml, f"{name}_at_start")
        assign(sbml, holders[name], assignment.getMath())
    return holders


def _add_copy(part: Any, own: list[str], suffix: str) -> None:
    copy = part.clone()
    for element in (copy, *copy.getListOfAllElements()):
        element.unsetMetaId()
        if element.isSetIdAttribute():
            element.setIdAttribute(element.getIdAttribute() + suffix)
        if not isinstance(element, libsbml.ListOf | libsbml.Parameter):
            for name in own:
                element.renameSIdRefs(name, name + suffix)
    part.getParentSBMLObject().append(copy)
