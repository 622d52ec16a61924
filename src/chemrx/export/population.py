"""State the variability between receivers with SBML's package for distributions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import libsbml

from chemrx.circuit.variability import Variability
from chemrx.circuit.variable_values import variable_of
from chemrx.export.annotation import add_notes
from chemrx.export.units import declare_units
from chemrx.sbml import Model
from chemrx.sbml.model import unused_id
from chemrx.sbml.network import Network
from chemrx.sbml.scales import scales_of
from chemrx.sbml.trees import add_parameter, constant, formula

_DISTRIB = "http://www.sbml.org/sbml/level3/version1/distrib/version1"
_LOGNORMAL = "http://www.sbml.org/sbml/symbols/distrib/lognormal"
_DRAWN = (
    "In this file, events draw a new receiver at time 0 of each run. Each parameter whose id ends "
    "in _factor is lognormal with a mean of 1. Amounts are then rounded to whole molecules."
)


def variability_note(model: Model, shares: Mapping[str, float], inputs: Sequence[str]) -> str:
    """A sentence on the values that vary, for the notes of a model. It is empty if none does."""
    variability = Variability(model, shares, inputs)
    pairs = zip(variability.names, variability.shares, strict=True)
    listed = ", ".join(f"{name} {100 * share:.6g}%" for name, share in pairs)
    return listed and (
        "These values are lognormal from one receiver to the next, with the written value as the "
        f"mean and these coefficients of variation: {listed}."
    )


def stated_variability(model: Model, shares: Mapping[str, float], inputs: Sequence[str]) -> Model:
    """An `exchangeable` model with an uncertainty on each value that varies. No value changes.

    Level 2 has no packages, so such a model comes back as it is.
    """
    variability = Variability(model, shares, inputs)
    network, document = model.network, model.document()
    if not variability or document.getLevel() < 3:
        return model
    sbml = _with_distributions(document)
    for name, share, sigma in zip(
        variability.names, variability.shares, variability.sigmas, strict=True
    ):
        element = sbml.getElementBySId(variable := variable_of(network, name))
        uncertainty = element.getPlugin("distrib").createUncertainty()
        mean, start = network.start_of(network.values[variable]), network.starts.get(variable)
        _add(uncertainty, "mean").setValue(mean)
        if start and not start.names.isdisjoint(variability.changed):
            # What it is computed from varies too, so the share is not its whole spread.
            given = sbml.getInitialAssignmentBySymbol(variable).getMath()
            law = formula("x * factor", x=given, factor=_lognormal(1, sigma))
            _add(uncertainty, "distribution", _LOGNORMAL).setMath(law)
            continue
        # This is how libSBML spells it.
        _add(uncertainty, "coeffientOfVariation").setValue(share)
        law = formula("x" if mean > 0 else "-x", x=_lognormal(abs(mean), sigma))
        _add(uncertainty, "distribution", _LOGNORMAL).setMath(law)
    return model.with_document(document)


def population(model: Model, shares: Mapping[str, float], inputs: Sequence[str]) -> Model:
    """An `exchangeable` model of level 3, with events that draw a receiver at time 0.

    Initial assignments would be plainer. But libRoadRunner draws anew wherever one reads another,
    so that X would differ from M, and the copies of a shared constant from each other.
    """
    variability = Variability(model, shares, inputs)
    if not variability:
        return model
    document = model.document()
    sbml = document.getModel()
    factors = {name: _add_number(sbml, f"{name}_factor", 1) for name in variability.names}
    stages = _stages(model.network, _formulas(model, sbml, variability, factors))
    draws = {factor: constant(1) for factor in factors.values()}
    first = _add_events(sbml, [draws, *stages])
    declare_units(sbml)
    _with_distributions(document)
    for factor, sigma in zip(factors.values(), variability.sigmas, strict=True):
        first.getEventAssignment(factor).setMath(_lognormal(1, sigma))
    add_notes(sbml, [_DRAWN])
    return model.with_document(document)


def _formulas(
    model: Model, sbml: Any, variability: Variability, factors: Mapping[str, str]
) -> dict[str, Any]:
    """The tree of each value that changes, in the order of computing."""
    network, scales, found = model.network, scales_of(model, sbml), {}
    drawn = {variable_of(network, name): name for name in variability.names}
    # In other units, a whole value says nothing of a whole number of molecules.
    in_counts = scales.are_counts and {*map(network.start_of, network.volumes.values())} <= {1}
    for variable in variability.changed:
        if assignment := sbml.getInitialAssignmentBySymbol(variable):
            tree = assignment.getMath().deepCopy()
        else:
            mean = constant(network.start_of(network.values[variable]))
            tree = add_parameter(sbml, f"{drawn[variable]}_mean", start=mean)
        if variable in drawn:
            tree = formula("mean * factor", mean=tree, factor=factors[drawn[variable]])
        if variable in (variability.whole if in_counts else network.reacting):
            size = constant(scales.species.get(variable, 1))
            if variable in network.volumes:
                place = sbml.getSpecies(variable).getCompartment()
                size = formula("n * volume", n=size, volume=place)
            form = "floor(x + 0.5)" if in_counts else "floor(x * n + 0.5) / n"
            tree = formula(form, x=tree, n=size)
        found[variable] = tree
    return found


def _stages(network: Network, formulas: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The formulas in groups, each of which reads only the values of earlier groups."""
    depths: dict[str, int] = {}
    for name in formulas:
        read = network.starts[name].names if name in network.starts else ()
        depths[name] = max((depths[other] + 1 for other in read if other in depths), default=0)
    return [
        {name: tree for name, tree in formulas.items() if depths[name] == depth}
        for depth in range(max(depths.values()) + 1)
    ]


def _add_events(sbml: Any, stages: Sequence[Mapping[str, Any]]) -> Any:
    """Add an event for each stage, which sets off the next. Returns the first of them.

    A species counts the stages, since a reset restores it. A trigger on time would fire a second
    time under libRoadRunner's Gillespie integrator.
    """
    counter, events = unused_id(sbml, "drawing_stage"), []
    species = sbml.createSpecies()
    species.initDefaults()
    species.setId(counter)
    species.setCompartment(sbml.getCompartment(0).getId())
    species.setHasOnlySubstanceUnits(True)
    species.setSubstanceUnits("item")
    species.setInitialAmount(0)
    for index, stage in enumerate(stages):
        events.append(event := sbml.createEvent())
        event.setId(unused_id(sbml, f"drawing_{index}"))
        event.setUseValuesFromTriggerTime(True)
        trigger = event.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        trigger.setMath(formula(f"stage == {index}", stage=counter))
        for name, tree in {**stage, counter: constant(index + 1)}.items():
            element = sbml.getElementBySId(name)
            element.setConstant(False)
            assignment = event.createEventAssignment()
            assignment.setVariable(name)
            assignment.setMath(tree)
    return events[0]


def _with_distributions(document: Any) -> Any:
    document.enablePackage(_DISTRIB, "distrib", True)
    document.setPackageRequired("distrib", True)
    return document.getModel()


def _add(uncertainty: Any, kind: str, definition: str = "") -> Any:
    entry = uncertainty.createUncertParameter()
    entry.setType(kind)
    if definition:
        entry.setDefinitionURL(definition)
    return entry


def _add_number(sbml: Any, name: str, value: float) -> str:
    name = add_parameter(sbml, name, start=constant(value))
    sbml.getParameter(name).setUnits("dimensionless")
    return name


def _lognormal(mean: float, sigma: float) -> Any:
    """SBML's function takes the mean and the standard deviation of the logarithm."""
    node = libsbml.ASTNode(libsbml.AST_DISTRIB_FUNCTION_LOGNORMAL)
    for value in (math.log(mean) - sigma**2 / 2, sigma):
        number = constant(value)
        number.setUnits("dimensionless")
        node.addChild(number)
    return node
