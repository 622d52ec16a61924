"""The size of a model's units. Simulators ignore them, so chemrx has to look."""

import math
from typing import Any

import libsbml
from scipy.constants import Avogadro

_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": Avogadro, "avogadro": Avogadro}
_SECONDS = {"second": 1.0, "dimensionless": 1.0}


def substance_scale(model: Any, species: str) -> float:
    """Molecules in one unit of a species of a libSBML model. Undeclared units are counts."""
    name = model.getSpecies(species).getSubstanceUnits() or model.getSubstanceUnits()
    return _scale(model, name or "substance", _MOLECULES)


def time_scale(model: Any) -> float:
    """Seconds in one unit of a libSBML model's time. Undeclared units are seconds."""
    return _scale(model, model.getTimeUnits() or "time", _SECONDS)


def _scale(model: Any, name: str, sizes: dict[str, float]) -> float:
    definition = model.getUnitDefinition(name)
    if definition is None:
        return 1.0 if name in ("substance", "time") else sizes.get(name, math.nan)
    return math.prod(
        (
            sizes.get(libsbml.UnitKind_toString(unit.getKind()), math.nan)
            * unit.getMultiplier()
            * 10.0 ** unit.getScale()
        )
        ** unit.getExponentAsDouble()
        for unit in definition.getListOfUnits()
    )
