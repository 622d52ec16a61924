"""The unit that a receiver's file gives each of its values, declared or implied by its laws."""

import math
from functools import lru_cache

from scipy.constants import Avogadro

from chemrx.config.units import MOLAR, measure
from chemrx.errors import Finding, InvalidInput
from chemrx.sbml import Model
from chemrx.sbml.dimensions import SCALE, Dimension
from chemrx.sbml.inference import Inference, with_default_units
from chemrx.sbml.trees import inline_functions
from chemrx.sbml.units import time_scale

_TIMES = {1: "s", 60: "min", 3600: "h", 86400: "d"}


@lru_cache(maxsize=8)
def _dimensions(model: Model) -> dict[str, Dimension]:
    document = model.document()
    if document.getLevel() < 3:
        document.setLevelAndVersion(3, 2, False)
    sbml = document.getModel()
    inline_functions(sbml)
    inference = Inference(with_default_units(sbml))
    names = (*model.network.values, *(reaction.name for reaction in model.network.reactions))
    return {name: inference.resolved(inference.of_id(name)) for name in names}


def _unit(model: Model, name: str) -> tuple[float, dict[str | int, float]]:
    """A value's unit, as a size and the powers of base units."""
    powers = dict(_dimensions(model).get(name, {}))
    return 10 ** powers.pop(SCALE, 0), powers


def _in_molecules(size: float, powers: dict) -> tuple[float, dict]:
    """A unit with molecules, which are a pure number, for any moles."""
    rest = {base: round(power, 6) for base, power in powers.items() if base not in ("mole", "item")}
    return size * Avogadro ** powers.get("mole", 0), rest


def in_own_unit(model: Model, name: str, text: str, key: str) -> float:
    """A quantity such as `2 /min`, in the unit that the model has for one of its ids."""
    size, powers = _in_molecules(*measure(text))
    own, own_powers = _in_molecules(*_unit(model, name))
    if powers != own_powers:
        problem = f"{key}: '{text}' does not convert to the model's unit for '{name}', "
        mend = "Give it in such a unit, or as a bare number in the model's own."
        raise InvalidInput(
            [Finding(f"{problem}{unit_of(model, name) or 'none'}.", mend, model.name)]
        )
    return float(f"{size / own:.12g}")


def molar_size(model: Model, name: str) -> float | None:
    """Moles per litre in one unit of a value, or None if it is no concentration."""
    size, powers = _in_molecules(*_unit(model, name))
    return size / Avogadro / 1e3 if powers == {"metre": -3} else None


def unit_of(model: Model, name: str) -> str:
    """A value's unit in symbols, such as `nM`, `molecules` or `1/min`. It is empty for none."""
    size, powers = _unit(model, name)
    if len(powers) > 1 and powers.get("second") == -1:
        rest = {base: power for base, power in powers.items() if base != "second"}
        document = model.shared_document()
        seconds = time_scale(document.getModel())
        seconds = seconds if seconds in _TIMES else 1
        return f"{_in_symbols(size * seconds, rest)}/{_TIMES[int(seconds)]}"
    return _in_symbols(size, powers)


def _in_symbols(size: float, powers: dict[str | int, float]) -> str:
    if powers == {"item": 1} and math.isclose(size, 1):
        return "molecules"
    if powers == {"item": 1, "metre": -3} and math.isclose(size, 1e3):
        return "molecules/L"
    if powers == {"mole": 1}:
        known = (unit for unit, molar in MOLAR.items() if math.isclose(molar, size))
        return next(known, f"{size:g} M").replace("u", "µ").replace("M", "mol")
    if powers == {"mole": 1, "metre": -3}:
        known = (unit for unit, molar in MOLAR.items() if math.isclose(molar * 1e3, size))
        return next(known, f"{size / 1e3:g} M").replace("u", "µ")
    if powers.keys() == {"second"} and abs(power := powers["second"]) == 1:
        known = (unit for seconds, unit in _TIMES.items() if math.isclose(seconds**power, size))
        if unit := next(known, None):
            return unit if power > 0 else f"1/{unit}"
    symbols = {"item": "molecules", "mole": "mol", "metre": "m", "second": "s"}
    parts = [f"{symbols.get(str(b), b)}{f'^{p:g}' * (p != 1)}" for b, p in powers.items()]
    return " ".join([f"{size:.6g}"] * (not math.isclose(size, 1)) + parts)
