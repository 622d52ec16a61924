"""Find units that are written on numbers in the belief that they are converted. None is."""

import math
import re
from collections.abc import Iterator
from typing import Any

import libsbml
from scipy.constants import Avogadro

from chemrx.errors import ChemrxError, Finding
from chemrx.sbml.dimensions import SCALE, Dimension, beyond_own, dimension_of, own_powers, ratio
from chemrx.sbml.inference import Inference, with_default_units
from chemrx.sbml.model import Model
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.rounding import shortened
from chemrx.sbml.trees import inline_functions, nodes

_UNIT_ON_A_NUMBER = re.compile(r"<(?:cn|parameter|localParameter)\s[^>]*units=")
# In powers of ten. Avogadro's number is often given to three digits.
_CLOSE = 1e-3


def ignored_units(model: Model) -> Iterator[Finding]:
    """One warning of all the numbers and constants whose unit is not the one of their place."""
    # In a model that chemrx has converted, the math holds the factors.
    if not _UNIT_ON_A_NUMBER.search(model.sbml) or AS_WRITTEN in model.sbml:
        return
    try:
        # This vouches for the size of the math with its functions written out.
        _ = model.network
    except ChemrxError:
        return
    document = model.document()
    options = libsbml.ConversionProperties()
    options.addOption("promoteLocalParameters", True)
    document.convert(options)
    if document.getLevel() < 3 and not document.setLevelAndVersion(3, 2, False):
        return
    sbml = with_default_units(document.getModel())
    inline_functions(sbml)
    if written := list(dict.fromkeys(_Search(sbml).culprits())):
        problem = (
            "SBML converts no unit that is written on a number, so these are taken in the model's "
            f"own units: {shortened([f'`{text}`' for text in written])}."
        )
        mend = "Convert them, or change the model's, as in `unit time_unit = minute`."
        yield Finding(problem, mend, model.name, severity="warning")


class _Search:
    def __init__(self, sbml: Any) -> None:
        self.sbml, self.found = sbml, Inference(sbml)
        self.parameters = {p.getId(): p for p in sbml.getListOfParameters()}
        self.definitions = {a.getSymbol(): a for a in sbml.getListOfInitialAssignments()}
        self.definitions |= {r.getVariable(): r for r in sbml.getListOfRules() if r.isAssignment()}

    def culprits(self) -> Iterator[str]:
        for owner, numbers, demands in self.found.owners:
            gaps = (ratio(has, wanted) for _, has, wanted, _ in self.found.demands[demands])
            leaves = self.leaves(owner)
            if any(map(self.size, gaps)) or self.hides_a_factor(numbers, leaves):
                written = list(self.written(leaves))
                foreign = [text for text, unit in written if self.size(unit)]
                yield from foreign or (text for text, _ in written if "=" not in text)

    def size(self, dimension: Dimension) -> float:
        """The power of ten by which a unit differs from the model's own, or else 0."""
        left = beyond_own(self.sbml, self.found.resolved(dimension))
        power = left.get(SCALE, 0) + left.get("mole", 0) * math.log10(Avogadro)
        return power if abs(power) > _CLOSE and left.keys() <= {SCALE, "mole", "item"} else 0

    def leaves(self, owner: Any) -> list[Any]:
        """The numbers and parameters in some math, and in what defines its undeclared ones."""
        found, owners, seen = [], [owner], set()
        for each in owners:
            for node in nodes(each.getMath()) if each.isSetMath() else ():
                name = node.getName() if node.getType() == libsbml.AST_NAME else None
                if node.isNumber():
                    found.append(node)
                elif name in self.parameters and name not in seen:
                    seen.add(name)
                    found.append(parameter := self.parameters[name])
                    if name in self.definitions and not parameter.isSetUnits():
                        owners.append(self.definitions[name])
        return found

    def hides_a_factor(self, numbers: slice, leaves: list[Any]) -> bool:
        """Whether a bare factor has to be a ratio of two units, as 2 in `2 * T`, and is not."""
        bare = [leaf for leaf in leaves if not leaf.isSetUnits()]
        units = [dimension for _, dimension in self.found.numbers[numbers]]
        units += (
            self.found.parameters[p.getId()] for p in bare if isinstance(p, libsbml.Parameter)
        )
        ratios = (u for u in map(self.found.resolved, units) if not own_powers(self.sbml, u))
        sizes = [abs(math.log10(value)) for leaf in bare if (value := abs(leaf.getValue())) > 0]
        return any(
            all(abs(abs(size) - given) > _CLOSE for given in (*sizes, sum(sizes)))
            for size in filter(None, map(self.size, ratios))
        )

    def written(self, leaves: list[Any]) -> Iterator[tuple[str, Dimension]]:
        for leaf in leaves:
            if leaf.isSetUnits() and leaf.getValue() != 0:
                text = f"{leaf.getValue():g} {leaf.getUnits()}"
                if isinstance(leaf, libsbml.Parameter):
                    text = (
                        f"{leaf.getId()} = {text if leaf.isSetValue() else '… ' + leaf.getUnits()}"
                    )
                yield text, dimension_of(self.sbml, leaf.getUnits())
