"""Give Antimony the units that a file means.

It forgets those that are defined outside a model, takes `minute` and `nM` for pure numbers, and
lets a submodel's units replace those of the model around it.
"""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import libsbml

from chemrx.errors import Finding
from chemrx.sbml.outline import Outline, finding
from chemrx.sbml.statements import OUTSIDE, TEXT, Statement, statements
from chemrx.sbml.units import unit_size

_MODEL_WIDE = ("substance", "extent", "time_unit", "volume")
_PREFIXES = {"m": "1e-3", "u": "1e-6", "n": "1e-9", "p": "1e-12", "f": "1e-15"}
_STEMS = {"M": "mole / litre", "mol": "mole", "mole": "mole", "L": "litre", "l": "litre"}
_USUAL = {
    **{"minute": "60 second", "hour": "3600 second", "day": "86400 second"},
    **{"M": "mole / litre", "mol": "mole", "L": "litre", "molecule": "item"},
    **{
        p + stem: f"{size} {unit}" for p, size in _PREFIXES.items() for stem, unit in _STEMS.items()
    },
}
# After `has`, or after a number.
_UNIT_USED = re.compile(
    r"(?:\bhas\s+|(?<![\w.])[\d.]+(?:[eE][-+]?\d+)?\s*)(?![eE][-+\d])([A-Za-z]\w*)"
)


def in_singular(code: str, file: Path) -> str:
    """The code with `minute` for the unit `minutes`, which Antimony loses even if it is defined."""
    for word in _unit_words(statements(code, file)):
        if word.endswith("s") and word[:-1] in _USUAL:
            code = re.sub(rf"{TEXT}|(\b{word}\b)", _without_s, code, flags=re.S)
    return code


def _without_s(match: re.Match[str]) -> str:
    return match[0][:-1] if match[1] else match[0]


def with_units(code: str, file: Path, outline: Outline) -> str:
    """The code of one file, with the definitions that its models lack. No line moves."""
    edits = []
    for scope in outline.used:
        header, own = outline.models.get(scope), outline.scopes[scope]
        first = next((s for s in own if s.kind != "note"), None)
        if first is None or first.file != file:
            continue
        at = header.span[1] if header else first.span[0]
        if lacking := _lacking(scope, outline):
            edits.append((at, at, f" {_written(lacking)}; "))
        if scope != outline.main and _is_converted(scope, outline):
            given = {s.name for s in outline.scopes[outline.main] if s.kind == "unit"}
            shadows = (s for s in own if s.kind == "unit" and s.name in given & {*_MODEL_WIDE})
            edits += ((*s.span, "") for s in shadows)
    for start, end, text in sorted(edits, reverse=True):
        code = code[:start] + text + code[end:]
    return code


def mixed_units(outline: Outline, flatten: Callable[[str], str]) -> Iterator[Finding]:
    """Parts of one model that count in different units. `flatten` turns Antimony into SBML."""
    scopes = [scope for scope in outline.used if not _is_converted(scope, outline)]

    def size(unit: Statement) -> float:
        own = {s.name: s.body for s in outline.scopes[unit.scope] if s.kind == "unit"}
        text = _written(_lacking(unit.scope, outline) | own | {"compared": unit.body})
        document = libsbml.readSBMLFromString(flatten(text))
        return unit_size(document.getModel(), "compared")[0]

    for name in _MODEL_WIDE:
        found = [s for n in scopes for s in outline.scopes[n] if (s.kind, s.name) == ("unit", name)]
        for other in found[1:]:
            first = found[0]
            alike = other.scope == first.scope or other.body == first.body
            if not (alike or math.isclose(size(first), size(other))):
                problem = (
                    f"the unit {name} is {other.body} here, but {first.body} on "
                    f"{first.place(other)}, and the parts would be joined without conversion."
                )
                mend = "Use one unit in both, or give the submodel timeconv and extentconv."
                yield finding(other, problem, mend)


def mend_units(model: Any, path: Path) -> Iterator[Finding]:
    """Repair the units that Antimony writes into a libSBML model, and name those that are empty."""
    seen = set()
    # It defines a unit twice when `has` is used on a species in a submodule.
    for index in reversed(range(model.getNumUnitDefinitions())):
        name = model.getUnitDefinition(index).getId()
        if name in seen:
            model.removeUnitDefinition(index)
        seen.add(name)
    amounts = {species.getSubstanceUnits() for species in model.getListOfSpecies()}
    # It never defines a concentration times the volume of a compartment that has no unit.
    for name in sorted(amounts - seen):
        if name.endswith("_volume") and name.removesuffix("_volume") in seen:
            _times_volume(model, name)
    wide = {model.getSubstanceUnits(), model.getExtentUnits(), model.getTimeUnits()}
    for name in sorted((amounts | wide) & seen):
        if not model.getUnitDefinition(name).getNumUnits():
            problem = f"the unit '{name}' rests on one that is not defined, and so counts as 1."
            mend = "Define it from mole, item, litre and second, as in `unit minute = 60 second`."
            yield Finding(problem, mend, str(path), severity="warning")


def _times_volume(model: Any, name: str) -> None:
    product = model.getUnitDefinition(name.removesuffix("_volume")).clone()
    product.setId(name)
    if (volume := model.getUnitDefinition(model.getVolumeUnits())) is not None:
        for unit in volume.getListOfUnits():
            product.addUnit(unit)
    elif product.getNumUnits():
        unit = product.createUnit()
        unit.initDefaults()
        unit.setKind(libsbml.UnitKind_forName(model.getVolumeUnits() or "litre"))
    model.getListOfUnitDefinitions().append(product)


def _is_converted(scope: str, outline: Outline) -> bool:
    calls = (s.body for n in outline.used for s in outline.scopes[n] if s.kind == "submodel")
    return any(re.match(rf"{scope}\s*\(.*\b(timeconv|extentconv)\b", call) for call in calls)


def _lacking(scope: str, outline: Outline) -> dict[str, str]:
    """What a scope takes from outside every model, and from the usual names."""
    own = outline.scopes[scope]
    defined = {s.name for s in own if s.kind == "unit"}
    outside = {s.name: s.body for s in outline.scopes[OUTSIDE] if s.kind == "unit"}
    # A submodel that says nothing follows the model around it.
    taken = {
        name: body
        for name, body in outside.items()
        if name not in defined and (scope == outline.main or name not in _MODEL_WIDE)
    }
    words = _unit_words([*own, *(s for s in outline.scopes[OUTSIDE] if s.name in taken)])
    unknown = sorted(words & _USUAL.keys() - defined - taken.keys())
    return {name: _USUAL[name] for name in unknown} | taken


def _unit_words(found: list[Statement]) -> set[str]:
    """The names that stand where only a unit can."""
    definitions = " ".join(f"{s.name} {s.body}" for s in found if s.kind == "unit")
    used = (word for s in found for word in _UNIT_USED.findall(s.body))
    return {*re.findall(r"[A-Za-z]\w*", definitions), *used}


def _written(units: dict[str, str]) -> str:
    return "; ".join(f"unit {name} = {body}" for name, body in units.items())
