"""The size of a model's units. Simulators ignore them, so chemrx has to look."""

import math
from collections import Counter
from typing import Any

import libsbml
from scipy.constants import Avogadro

LARGEST_CELL = 1e-6
"""In litres. A compartment past this size is a default, and no real volume."""
# Each kind as a size and powers of the kinds that remain. A count is a pure number.
_KINDS: dict[str, tuple[float, dict[str, float]]] = {
    "item": (1, {}),
    "dimensionless": (1, {}),
    "mole": (Avogadro, {}),
    "avogadro": (Avogadro, {}),
    "litre": (1e-3, {"metre": 3}),
}


def unit_size(model: Any, name: str) -> tuple[float, dict[str, float]]:
    """A unit of a libSBML model, as a size and the powers of base units such as the second."""
    definition = model.getUnitDefinition(name)
    parts = [(name, 1.0, 1.0)]
    if definition is not None:
        parts = [
            (
                libsbml.UnitKind_toString(unit.getKind()),
                unit.getMultiplier() * 10.0 ** unit.getScale(),
                unit.getExponentAsDouble(),
            )
            for unit in definition.getListOfUnits()
        ]
    size = 1.0
    powers: Counter[str] = Counter()
    for kind, multiplier, exponent in parts:
        own, bases = _KINDS.get(kind, (1, {kind: 1}))
        size *= (own * multiplier) ** exponent if multiplier > 0 else math.nan
        powers.update({base: power * exponent for base, power in bases.items()})
    return size, {base: power for base, power in powers.items() if power}


def molecules_in(model: Any, name: str) -> float | None:
    """Molecules in a unit: None if it is not declared, and NaN if it is no amount of substance."""
    if not name or (name == "substance" and model.getUnitDefinition(name) is None):
        return None
    size, powers = unit_size(model, name)
    return math.nan if powers else _tidied(size)


def substance_unit(model: Any, species: str) -> str:
    """The id of the unit of a species' amount. Level 2 calls the model's own `substance`."""
    own = model.getSpecies(species).getSubstanceUnits()
    return str(own or model.getSubstanceUnits() or "substance")


def litres_in(model: Any, compartment: Any) -> float:
    """Litres in one unit of a compartment's size, which is 1 by default. NaN if it is no volume."""
    if compartment.isSetSpatialDimensions() and compartment.getSpatialDimensionsAsDouble() != 3:
        return math.nan
    name = compartment.getUnits() or model.getVolumeUnits() or "volume"
    if name == "volume" and model.getUnitDefinition(name) is None:
        return 1.0
    size, powers = unit_size(model, name)
    return _tidied(1e3 * size) if powers == {"metre": 3} else math.nan


def time_scale(model: Any) -> float:
    """Seconds in one unit of a libSBML model's time. Undeclared units are seconds."""
    name = model.getTimeUnits() or "time"
    if name == "time" and model.getUnitDefinition(name) is None:
        return 1.0
    size, powers = unit_size(model, name)
    return _tidied(size) if powers in ({}, {"second": 1}) else math.nan


def _tidied(size: float) -> float:
    """Without the rounding of 1e-3 / 1e-3, and of an older value of Avogadro's number."""
    return 1.0 if math.isclose(size, 1, rel_tol=1e-5) else float(f"{size:.14g}")
