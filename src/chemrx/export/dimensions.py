"""Units as exponents, so that they can be solved for."""

import math
from typing import Any

import libsbml

# The exponent of each base unit, of ten under SCALE, and of each unknown unit under its number.
Dimension = dict[str | int, float]
SCALE = "ten"
ITEM: Dimension = {"item": 1}

_DERIVED: dict[str, Dimension] = {
    "dimensionless": {},
    "litre": {"metre": 3, SCALE: -3},
    "hertz": {"second": -1},
}


def combined(*terms: tuple[Dimension, float]) -> Dimension:
    """The product of dimensions, each raised to a power."""
    total: Dimension = {}
    for dimension, power in terms:
        for base, exponent in dimension.items():
            total[base] = total.get(base, 0) + exponent * power
    return {base: exponent for base, exponent in total.items() if abs(exponent) > 1e-9}


def ratio(above: Dimension, below: Dimension) -> Dimension:
    """One dimension over another. It is empty if they are the same."""
    return combined((above, 1), (below, -1))


def dimension_of(sbml: Any, units: str) -> Dimension:
    """What a unit's id means in a libSBML model."""
    definition = sbml.getUnitDefinition(units)
    if definition is None:
        return _DERIVED.get(units, {units: 1})
    terms = []
    for unit in definition.getListOfUnits():
        kind, power = libsbml.UnitKind_toString(unit.getKind()), unit.getExponentAsDouble()
        size: Dimension = {SCALE: math.log10(unit.getMultiplier()) + unit.getScale()}
        terms += [(_DERIVED.get(kind, {kind: 1}), power), (size, power)]
    return combined(*terms)


def unit_for(sbml: Any, dimension: Dimension) -> str:
    """The id of a unit of this dimension, which is defined if the model has none."""
    defined = [definition.getId() for definition in sbml.getListOfUnitDefinitions()]
    for name in ("dimensionless", "item", "second", "litre", *defined):
        if not ratio(dimension, dimension_of(sbml, name)):
            return name
    bases = {str(base): round(power, 9) for base, power in dimension.items() if base != SCALE}
    bases = dict(sorted(bases.items())) or {"dimensionless": 1}
    words = [_word(base, power) for base, power in bases.items() if power > 0]
    if below := [_word(base, -power) for base, power in bases.items() if power < 0]:
        words += ["per", *below]
    name = "_".join(["scaled", *words] if SCALE in dimension else words)
    while name in defined:
        name += "_"
    definition = sbml.createUnitDefinition()
    definition.setId(name)
    scale = dimension.get(SCALE, 0)
    for base, power in reversed(bases.items()):
        unit = definition.createUnit()
        unit.initDefaults()
        unit.setKind(libsbml.UnitKind_forName(base))
        unit.setExponent(float(power))
        unit.setMultiplier(float(f"{10 ** (scale / power):.13g}"))
        scale = 0
    return name


def _word(base: str, power: float) -> str:
    return base if power == 1 else f"{base}{power:g}".replace(".", "_")
