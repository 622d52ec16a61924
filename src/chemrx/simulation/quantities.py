"""What each column of a time course measures, and in which unit, for the axes of a figure."""

import math
from collections.abc import Mapping
from typing import Any

import libsbml

from chemrx.sbml import Model

_SYMBOLS = {
    "mole": "mol",
    "litre": "L",
    "second": "s",
    "metre": "m",
    "gram": "g",
    "item": "molecules",
}
_PREFIXES = {3: "k", 0: "", -2: "c", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", -18: "a"}
_TIMES = {60: "min", 3600: "h", 86400: "d"}


def quantities(model: Model, columns: Mapping[str, str], counted: bool) -> dict[str, str]:
    """A label for `time` and for each column. If `counted`, a bare amount is in molecules."""
    document = model.shared_document()
    sbml = document.getModel()

    def unit(*names: str) -> str:
        return _spelt(sbml, next(filter(None, names), ""))

    def amount(*names: str) -> str:
        return unit(*names, sbml.getSubstanceUnits(), "substance") or "molecules" * counted

    def size(compartment: Any) -> str:
        solid = compartment.getSpatialDimensionsAsDouble() == 3
        return unit(compartment.getUnits(), *([sbml.getVolumeUnits(), "volume"] if solid else []))

    def label(name: str) -> str:
        if (species := sbml.getSpecies(name.strip("[]"))) is not None:
            own = amount(species.getSubstanceUnits())
            volume = size(sbml.getCompartment(species.getCompartment()))
            return _label("Concentration", own, volume) if "[" in name else _label("Amount", own)
        if sbml.getReaction(name) is not None:
            return _label("Rate", amount(sbml.getExtentUnits()), time)
        if (compartment := sbml.getCompartment(name)) is not None:
            return _label("Size", size(compartment))
        parameter = sbml.getParameter(name)
        return _label("Value", unit(parameter.getUnits())) if parameter else "Stoichiometry"

    time = unit(sbml.getTimeUnits(), "time")
    return {column: label(name) for column, name in columns.items()} | {
        "time": _label("Time", time)
    }


def _label(quantity: str, *units: str) -> str:
    return f"{quantity} ({'/'.join(units) if all(units) else 'model units'})"


def _spelt(sbml: Any, name: str) -> str:
    """A unit in symbols, or nothing if it is not declared."""
    definition = sbml.getUnitDefinition(name)
    if definition is None:
        return "" if name in ("substance", "volume", "time") else _SYMBOLS.get(name, name)
    return "·".join(map(_factor, definition.getListOfUnits()))


def _factor(unit: Any) -> str:
    kind = libsbml.UnitKind_toString(unit.getKind())
    size, exponent = unit.getMultiplier() * 10.0 ** unit.getScale(), unit.getExponentAsDouble()
    symbol = _SYMBOLS.get(kind, kind)
    prefix = next((p for power, p in _PREFIXES.items() if math.isclose(size, 10.0**power)), None)
    if kind == "second" and size in _TIMES:
        symbol = _TIMES[size]
    else:
        symbol = f"{size:g} {symbol}" if prefix is None else prefix + symbol
    return symbol if exponent == 1 else f"{symbol}^{exponent:g}"
