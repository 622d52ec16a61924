"""Units as exponents, so that they can be solved for."""

import math
from typing import Any

import libsbml

# The exponent of each base unit, of ten under SCALE, and of each unknown unit under its number.
Dimension = dict[str | int, float]
SCALE = "ten"
ITEM: Dimension = {"item": 1}

# A kind of unit, its multiplier and its exponent.
_Part = tuple[str, float, float]
_PREFIXES = {0: "", -3: "milli", -6: "micro", -9: "nano", -12: "pico", -15: "femto"}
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


def own_powers(sbml: Any, dimension: Dimension) -> list[tuple[str, float]]:
    """The model's units of substance, volume and time, with their powers in a dimension."""
    sizes = (c.getUnits() for c in sbml.getListOfCompartments())
    solid = (name for name in sizes if dimension_of(sbml, name).get("metre") == 3)
    powers = (
        (sbml.getSubstanceUnits(), dimension.get("mole", 0) + dimension.get("item", 0)),
        (next(solid, sbml.getVolumeUnits()), dimension.get("metre", 0) / 3),
        (sbml.getTimeUnits(), dimension.get("second", 0)),
    )
    return [(name, round(power, 9)) for name, power in powers if abs(power) > 1e-9]


def beyond_own(sbml: Any, dimension: Dimension) -> Dimension:
    """What is left of a dimension once the model's own units are divided out."""
    own = ((dimension_of(sbml, name), -power) for name, power in own_powers(sbml, dimension))
    return combined((dimension, 1), *own)


def unit_for(sbml: Any, dimension: Dimension) -> str:
    """The id of a unit of this dimension, which is defined if the model has none."""
    defined = [definition.getId() for definition in sbml.getListOfUnitDefinitions()]
    for name in ("dimensionless", "item", "second", "litre", *defined):
        if not ratio(dimension, dimension_of(sbml, name)):
            return name
    parts = _in_own_units(sbml, dimension) or _in_base_units(dimension)
    words = [_word(_spelt(kind, size), power) for kind, size, power in parts if power > 0]
    if below := [_word(_spelt(kind, size), -power) for kind, size, power in parts if power < 0]:
        words += ["per", *below]
    name = "_".join(words)
    while name in defined or sbml.getElementBySId(name) is not None:
        name += "_"
    definition = sbml.createUnitDefinition()
    definition.setId(name)
    for kind, size, power in reversed(parts):
        unit = definition.createUnit()
        unit.initDefaults()
        unit.setKind(libsbml.UnitKind_forName(kind))
        unit.setExponent(float(power))
        unit.setMultiplier(float(f"{size:.13g}"))
    return name


def _in_own_units(sbml: Any, dimension: Dimension) -> list[_Part]:
    """So that a constant per minute reads as one. Empty if the model's units do not make it up."""
    parts = []
    for name, power in () if beyond_own(sbml, dimension) else own_powers(sbml, dimension):
        own = dict(dimension_of(sbml, name))
        scale = own.pop(SCALE, 0)
        if own == {"metre": 3}:
            own, scale = {"litre": 1}, scale + 3
        if list(own.values()) != [1]:
            return []
        parts.append((str(*own), 10.0**scale, power))
    return parts


def _in_base_units(dimension: Dimension) -> list[_Part]:
    bases = {str(base): round(power, 9) for base, power in dimension.items() if base != SCALE}
    *others, (last, power) = sorted(bases.items()) or [("dimensionless", 1)]
    scaled = (last, 10 ** (dimension.get(SCALE, 0) / power), power)
    return [*((base, 1.0, exponent) for base, exponent in others), scaled]


def _spelt(kind: str, size: float) -> str:
    names = {10.0**power: prefix + kind for power, prefix in _PREFIXES.items()}
    names |= {60: "minute", 3600: "hour", 86400: "day"} if kind == "second" else {}
    return next((n for known, n in names.items() if math.isclose(size, known)), f"scaled_{kind}")


def _word(base: str, power: float) -> str:
    return base if power == 1 else f"{base}{power:g}".replace(".", "_")
