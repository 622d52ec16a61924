"""Restate a model in molecules, and in seconds if asked.

Parameters keep their values and their units. Where the math reads a species, it gets the count
divided back into the unit that it expects, so no rate law has to be understood.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import libsbml

from chemrx.errors import log
from chemrx.sbml.model import Model, unused_id
from chemrx.sbml.scales import Scales
from chemrx.sbml.trees import (
    add_parameter,
    add_rule,
    children,
    constant,
    formula,
    math_owners,
    nodes,
    set_start,
)

# The end of the id of a parameter that keeps a restated value's start, in the unit that it had.
AS_WRITTEN = "_as_written"


class Like(NamedTuple):
    """The unit of a parameter: that of a species in the math, and of time, each to 1, 0 or −1."""

    species: str = ""
    power: int = 0
    time: int = 0


def in_molecules(
    model: Model, scales: Scales, seconds: float = 1, constants: Mapping[str, Like] | None = None
) -> Model:
    """The same model with counts for species, and events per unit of time for rates.

    Args:
        seconds: what one unit of its time is to become.
        constants: parameters that are to be restated too.
    """
    document = with_initial_assignments(model)
    Restatement(model, document.getModel(), scales, seconds).apply(constants or {})
    return model.with_document(document)


def with_initial_assignments(model: Model) -> Any:
    """A document that can take them. Level 2 version 1 cannot, and is valid as version 4."""
    newer = re.sub(
        r'<sbml [^>]*level="2"[^>]*version="1"[^>]*>', _as_version_4, model.sbml, count=1
    )
    return replace(model, sbml=newer).document()


def _as_version_4(tag: re.Match[str]) -> str:
    return (
        tag[0]
        .replace('sbml/level2"', 'sbml/level2/version4"')
        .replace(' version="1"', ' version="4"')
    )


class Restatement:
    """Multiplies ids by factors, and divides them back wherever the math reads them."""

    def __init__(self, model: Model, sbml: Any, scales: Scales, seconds: float) -> None:
        self.network, self.sbml, self.scales, self.seconds = model.network, sbml, scales, seconds
        # What each restated id's old value is multiplied by.
        self.factors: dict[str, Any] = {}
        self.per_unit: dict[tuple[str, float], Any] = {}

    def apply(self, constants: Mapping[str, Like]) -> None:
        sbml = self.sbml
        self.restate_stoichiometries()
        starts = {name: self.start(name) for name in (*self.scales.species, *constants)}
        owners = list(math_owners(sbml))
        for name, size in self.scales.species.items():
            self.count(sbml.getSpecies(name), size)
        for name, like in constants.items():
            if like.species in self.factors:
                form = "unit" if like.power > 0 else "1 / unit"
                self.factors[name] = self.timed(
                    formula(form, unit=self.factors[like.species]), like.time
                )
            elif like.time and self.seconds != 1:
                self.factors[name] = constant(self.seconds**like.time)
        restated = list(self.factors)
        for name, events in self.scales.reactions.items():
            if events != self.seconds:
                self.factors[name] = constant(events / self.seconds)
        for owner in owners:
            owner.setMath(self.restated(owner))
        for name in restated:
            if starts[name] is not None:
                self.keep_start(name, self.reading(starts[name], set()))
        self.declare(constants)

    def start(self, name: str) -> Any:
        """What an id starts at in the math, as a tree."""
        if (assignment := self.sbml.getInitialAssignmentBySymbol(name)) and assignment.isSetMath():
            return assignment.getMath().deepCopy()
        if name in self.network.unset or name not in self.network.initial:
            return None
        if (species := self.sbml.getSpecies(name)) is None:
            return constant(self.network.start(name))
        is_amount = species.isSetInitialAmount()
        given = species.getInitialAmount() if is_amount else species.getInitialConcentration()
        if is_amount != (name in self.network.volumes) or given == 0:
            return constant(given)
        form = "x / volume" if is_amount else "x * volume"
        return formula(form, x=constant(given), volume=species.getCompartment())

    def count(self, species: Any, size: float) -> None:
        """Make a species a count. In a volume that changes, it stays a count over that volume."""
        name, compartment = species.getId(), species.getCompartment()
        fixed = name in self.network.volumes and self.network.is_constant(compartment)
        if fixed and 0 < (volume := self.network.start(compartment)) < math.inf:
            species.setHasOnlySubstanceUnits(True)
            self.factors[name] = self.concentration_unit(compartment, volume, size)
        elif size != 1:
            self.factors[name] = constant(size)

    def concentration_unit(self, compartment: str, volume: float, size: float) -> Any:
        """Molecules at a concentration of 1, exactly 100 where the volume was chosen for that."""
        if size == 1:
            return formula("volume", volume=compartment)
        if (compartment, size) not in self.per_unit:
            rule = formula(
                "molecules * (volume / written)",
                molecules=constant(float(f"{size * volume:.12g}")),
                volume=compartment,
                written=constant(volume),
            )
            name = add_parameter(self.sbml, f"molecules_per_unit_in_{compartment}", rule=rule)
            self.per_unit[compartment, size] = formula("unit", unit=name)
        return self.per_unit[compartment, size]

    def keep_start(self, name: str, start: Any) -> None:
        written = add_parameter(self.sbml, name + AS_WRITTEN, start=start)
        set_start(self.sbml, name, formula("x * factor", x=written, factor=self.factors[name]))
        if (species := self.sbml.getSpecies(name)) is not None:
            species.unsetInitialConcentration()
            species.unsetInitialAmount()
        else:
            self.sbml.getParameter(name).unsetValue()

    def restated(self, owner: Any) -> Any:
        kind, local = owner.getElementName(), set()
        if kind == "kineticLaw":
            local = {owner.getParameter(i).getId() for i in range(owner.getNumParameters())}
            target = owner.getParentSBMLObject().getId()
        else:
            target = owner.getVariable() if kind.endswith(("Rule", "tAssignment")) else ""
        tree = self.reading(owner.getMath(), local)
        if target in self.factors:
            tree = formula("x * factor", x=tree, factor=self.factors[target])
        if kind in ("rateRule", "delay"):
            tree = self.timed(tree, 1 if kind == "delay" else -1)
        return tree

    def timed(self, tree: Any, power: int) -> Any:
        if self.seconds == 1 or not power:
            return tree
        return formula("x * t" if power > 0 else "x / t", x=tree, t=constant(self.seconds))

    def reading(self, node: Any, local: set[str]) -> Any:
        """A tree that has the old value, from the restated ids."""
        kind, copy = node.getType(), node.deepCopy()
        if kind == libsbml.AST_NAME_TIME:
            return self.timed(copy, -1)
        slope = node.getNumChildren() == 1 and self.is_rate_of(node)
        if slope or kind == libsbml.AST_NAME:
            name = (node.getChild(0) if slope else node).getName()
            if name in self.factors and name not in local:
                copy = formula("x / factor", x=copy, factor=self.factors[name])
            return self.timed(copy, 1) if slope else copy
        binomial = kind == libsbml.AST_DISTRIB_FUNCTION_BINOMIAL and node.getNumChildren() == 2
        if binomial and (share := self.share_of_molecules(node, local)) is not None:
            return share
        for index, child in enumerate(children(node)):
            copy.replaceChild(index, self.reading(child, local), True)
        return copy

    def share_of_molecules(self, node: Any, local: set[str]) -> Any:
        """A binomial of a species, or of it times its volume, goes on drawing among molecules."""
        total, chance = children(node)
        parts = children(total) if total.getType() == libsbml.AST_TIMES else [total]
        names = [part.getName() if part.getType() == libsbml.AST_NAME else "" for part in parts]
        for name in set(names) & self.network.amounts.keys():
            home = (
                self.sbml.getSpecies(name).getCompartment()
                if name in self.network.volumes
                else None
            )
            if names in ([name], [name, home], [home, name]):
                kept = node.deepCopy()
                kept.replaceChild(0, formula("x", x=name), True)
                kept.replaceChild(1, self.reading(chance, local), True)
                if name in self.factors:
                    kept = formula("x / factor", x=kept, factor=self.factors[name])
                if len(names) == 1:
                    return kept
                return formula("x * size", x=kept, size=self.reading(formula("x", x=home), local))
        if read := {n.getName() for n in nodes(total) if n.isName()} & self.factors.keys():
            log.warning(
                "A binomial's n is a formula of '%s', so it counts the units as written, and not "
                "molecules. To share out molecules, give it a species or a sum of species.",
                min(read),
            )
        return None

    def is_rate_of(self, node: Any) -> bool:
        if node.getType() != libsbml.AST_FUNCTION:
            return bool(node.getType() == libsbml.AST_FUNCTION_RATE_OF)
        function = self.sbml.getFunctionDefinition(node.getName())
        return function is not None and "wiki/Derivative" in function.getAnnotationString()

    def restate_stoichiometries(self) -> None:
        for (reaction, name), ratio in self.scales.stoichiometries.items():
            element = self.sbml.getReaction(reaction)
            factor = self.sbml.getSpecies(name).getConversionFactor()
            factor = factor or self.sbml.getConversionFactor()
            signed = math.copysign(ratio, self.network.start(factor) if factor else 1)
            for reference in (*element.getListOfReactants(), *element.getListOfProducts()):
                if reference.getSpecies() == name and signed != 1:
                    _multiply(self.sbml, reference, signed)
        for element in (self.sbml, *self.sbml.getListOfSpecies()):
            element.unsetConversionFactor()

    def declare(self, constants: Mapping[str, Like]) -> None:
        sbml = self.sbml
        for name in constants.keys() & self.factors.keys():
            sbml.getParameter(name).unsetUnits()
        declare_substance(sbml, 1)
        if self.seconds != 1:
            _set_unit(sbml, ("Time",), ("time", "time_unit"), "second")


def _multiply(sbml: Any, reference: Any, factor: float) -> None:
    if reference.isSetStoichiometryMath():
        holder = reference.getStoichiometryMath()
        holder.setMath(formula("x * factor", x=holder.getMath(), factor=constant(factor)))
    elif sbml.getLevel() > 2 and reference.isSetId():
        # Whatever sets or reads the id goes on doing so, for a parameter.
        name, parameter = reference.getId(), sbml.createParameter()
        reference.setId(unused_id(sbml, f"{name}_in_molecules"))
        parameter.setId(name)
        parameter.setConstant(reference.getConstant())
        parameter.setValue(reference.getStoichiometry())
        reference.setConstant(False)
        add_rule(sbml, reference.getId(), formula("x * factor", x=name, factor=constant(factor)))
    else:
        reference.setStoichiometry(reference.getStoichiometry() * factor)


def declare_substance(sbml: Any, molecules: float) -> None:
    """Make one unit of every amount and extent of a libSBML model so many molecules."""
    for species in sbml.getListOfSpecies():
        species.unsetSubstanceUnits()
    _set_unit(sbml, ("Substance", "Extent"), ("substance", "extent"), "item", molecules)


def _set_unit(
    sbml: Any, attributes: tuple[str, ...], names: tuple[str, ...], unit: str, multiple: float = 1
) -> None:
    """Replace a unit of the whole model. Parameters that have the old one keep it."""
    for name in names:
        if (definition := sbml.getUnitDefinition(name)) is not None:
            kept = name + AS_WRITTEN
            while sbml.getUnitDefinition(kept) is not None:
                kept += "_"
            definition.setId(kept)
            for element in sbml.getListOfAllElements():
                element.renameUnitSIdRefs(name, kept)
    if sbml.getLevel() == 2 or multiple != 1:
        definition = sbml.createUnitDefinition()
        definition.setId(names[0])
        part = definition.createUnit()
        part.setKind(libsbml.UnitKind_forName(unit))
        if multiple != 1:
            part.initDefaults()
            part.setMultiplier(float(multiple))
        unit = names[0]
    for attribute in attributes if sbml.getLevel() > 2 else ():
        getattr(sbml, f"set{attribute}Units")(unit)
