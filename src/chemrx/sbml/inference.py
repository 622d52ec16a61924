"""The unit of every value and number that has none, as the model's equations imply.

Units multiply, so their exponents obey linear equations: one for each rate, rule and sum.
"""

import itertools
from typing import Any

import libsbml

from chemrx.sbml.dimensions import Dimension, combined, dimension_of, ratio, unit_for
from chemrx.sbml.trees import children, math_owners, references

_KEEP_UNITS = (
    *(libsbml.AST_PLUS, libsbml.AST_MINUS, libsbml.AST_FUNCTION_ABS, libsbml.AST_FUNCTION_REM),
    *(libsbml.AST_FUNCTION_FLOOR, libsbml.AST_FUNCTION_CEILING),
    *(libsbml.AST_FUNCTION_MIN, libsbml.AST_FUNCTION_MAX),
)


def with_default_units(sbml: Any) -> Any:
    """A level 3 model, whose species, compartments and time now have a unit.

    Amounts are in the unit that some species has, or else counts. Undeclared time is in seconds.
    """
    declared = [species.getSubstanceUnits() for species in sbml.getListOfSpecies()]
    substance = next(
        (u for u in (*declared, sbml.getExtentUnits()) if u not in ("", "item")), "item"
    )
    for kind, default in (("Substance", substance), ("Time", "second"), ("Volume", "litre")):
        if not getattr(sbml, f"isSet{kind}Units")():
            getattr(sbml, f"set{kind}Units")(default)
    if not sbml.isSetExtentUnits():
        sbml.setExtentUnits(sbml.getSubstanceUnits())
    for species in sbml.getListOfSpecies():
        if species.getSubstanceUnits() == sbml.getSubstanceUnits():
            species.unsetSubstanceUnits()
    for compartment in sbml.getListOfCompartments():
        if not compartment.isSetSpatialDimensions():
            compartment.setSpatialDimensions(3)
        sides = compartment.getSpatialDimensionsAsDouble()
        given = {3: sbml.getVolumeUnits(), 2: sbml.getAreaUnits(), 1: sbml.getLengthUnits()}
        units = compartment.getUnits() or given.get(sides)
        compartment.setUnits(units or unit_for(sbml, combined(({"metre": 1}, sides))))
    return sbml


class Inference:
    """The dimension of each value and number, in a model `with_default_units` and no functions."""

    def __init__(self, sbml: Any) -> None:
        self.sbml, self.substance = sbml, sbml.getSubstanceUnits()
        self.time = dimension_of(sbml, sbml.getTimeUnits())
        self.rate = ratio(dimension_of(sbml, sbml.getExtentUnits()), self.time)
        self.unknowns = itertools.count()
        self.solved: dict[str | int, Dimension] = {}
        self.numbers: list[tuple[Any, Dimension]] = []
        # Each node with the dimension that it has and the one that it should have, inner first.
        self.demands: list[tuple[Any, Dimension, Dimension, bool]] = []
        self.parameters = {
            p.getId(): dimension_of(sbml, p.getUnits()) if p.isSetUnits() else self.unknown()
            for p in sbml.getListOfParameters()
        }
        # Each holder of math, with its share of the numbers and of the demands.
        self.owners: list[tuple[Any, slice, slice]] = []
        for owner in math_owners(sbml):
            numbers, demands = len(self.numbers), len(self.demands)
            self.demand(owner.getMath(), self.wanted(owner))
            shares = slice(numbers, len(self.numbers)), slice(demands, len(self.demands))
            self.owners.append((owner, *shares))
        # What the equations leave open is dimensionless: arguments first, then plain numbers.
        arguments = [has for _, has, _, is_argument in self.demands if is_argument]
        for open_ended in (*arguments, *(d for _, d in self.numbers), *self.parameters.values()):
            self.equate(open_ended, {})

    def unknown(self) -> Dimension:
        return {next(self.unknowns): 1}

    def resolved(self, dimension: Dimension) -> Dimension:
        while dimension.keys() & self.solved.keys():
            dimension = combined(*((self.solved.get(b, {b: 1}), p) for b, p in dimension.items()))
        return dimension

    def equate(self, first: Dimension, second: Dimension) -> None:
        gap = self.resolved(ratio(first, second))
        if unknowns := [base for base in gap if isinstance(base, int)]:
            power = gap.pop(max(unknowns))
            self.solved[max(unknowns)] = combined((gap, -1 / power))

    def demand(self, node: Any, wanted: Dimension | None) -> None:
        has = self.of(node)
        if wanted is not None:
            self.equate(has, wanted)
            self.demands.append((node, has, wanted, False))

    def wanted(self, owner: Any) -> Dimension | None:
        kind = owner.getElementName()
        if kind in ("assignmentRule", "eventAssignment"):
            return self.of_id(owner.getVariable())
        if kind == "rateRule":
            return ratio(self.of_id(owner.getVariable()), self.time)
        if kind == "initialAssignment":
            return self.of_id(owner.getSymbol())
        if kind == "kineticLaw":
            return self.of_reaction(owner.getParentSBMLObject())
        fixed: dict[str, Dimension] = {"delay": self.time, "priority": {}}
        return fixed.get(kind)

    def of_reaction(self, reaction: Any) -> Dimension:
        """With no conversion factor, a rate counts in its species' unit, whatever the extent's."""
        for species in (self.sbml.getSpecies(r.getSpecies()) for r in references(reaction)):
            converted = species.isSetConversionFactor() or self.sbml.isSetConversionFactor()
            if not (converted or species.getBoundaryCondition()):
                units = species.getSubstanceUnits() or self.substance
                return ratio(dimension_of(self.sbml, units), self.time)
        return self.rate

    def of_id(self, name: str) -> Dimension:
        if name in self.parameters:
            return self.parameters[name]
        if (species := self.sbml.getSpecies(name)) is not None:
            amount = dimension_of(self.sbml, species.getSubstanceUnits() or self.substance)
            counted = species.getHasOnlySubstanceUnits()
            return amount if counted else ratio(amount, self.of_id(species.getCompartment()))
        if (compartment := self.sbml.getCompartment(name)) is not None:
            return dimension_of(self.sbml, compartment.getUnits())
        reaction = self.sbml.getReaction(name)
        return {} if reaction is None else self.of_reaction(reaction)

    def of(self, node: Any) -> Dimension:
        kind, parts = node.getType(), children(node)
        if node.isNumber():
            if node.isSetUnits():
                return dimension_of(self.sbml, node.getUnits())
            self.numbers.append((node, self.unknown()))
            return self.numbers[-1][1]
        if kind == libsbml.AST_NAME:
            return self.of_id(node.getName())
        if kind == libsbml.AST_NAME_TIME:
            return self.time
        if kind == libsbml.AST_TIMES:
            return combined(*((self.of(part), 1) for part in parts))
        if kind in (libsbml.AST_DIVIDE, libsbml.AST_FUNCTION_QUOTIENT):
            return ratio(*map(self.of, parts))
        if kind in _KEEP_UNITS:
            return self.common(parts)
        if node.isRelational():
            self.common(parts)
        elif kind == libsbml.AST_FUNCTION_PIECEWISE:
            for condition in parts[1::2]:
                self.of(condition)
            return self.common(parts[::2])
        elif (power := self.whole_exponent(node)) is not None:
            self.demand(parts[1], {})
            return combined((self.of(parts[0]), power))
        else:
            for part in parts:
                has = self.of(part)
                self.demands.append((part, has, {}, True))
        return {}

    def common(self, parts: list[Any]) -> Dimension:
        shared = self.unknown()
        for part in parts:
            self.demand(part, shared)
        return shared

    def whole_exponent(self, node: Any) -> float | None:
        """The exponent of a power, if it is a whole number that will not change."""
        if node.getType() not in (libsbml.AST_POWER, libsbml.AST_FUNCTION_POWER):
            return None
        exponent = node.getChild(1)
        if exponent.getType() == libsbml.AST_NAME:
            parameter = self.sbml.getParameter(exponent.getName())
            value = parameter.getValue() if parameter and parameter.getConstant() else 0.5
        else:
            value = exponent.getValue() if exponent.isNumber() else 0.5
        return value if float(value).is_integer() else None
