"""Read as other simulators do what published SBML files leave open or state loosely."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scipy.constants import Avogadro

from chemrx.errors import Finding, enforce
from chemrx.sbml.trees import list_modifiers

_PACKAGE = (
    r"""xmlns:([\w.-]+)\s*=\s*["']"""
    r"""(http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+)["']"""
)
_IN_MATH = {"distrib": "symbols/distrib", "arrays": r"<(?:selector|vector)\b"}


def with_valid_avogadro(text: str) -> str:
    """COPASI writes the unit `avogadro` into level 2, which lacks it. It becomes that number."""
    if not re.search(r"<sbml\b[^>]*\slevel=[\"']2", text):
        return text

    def number(tag: re.Match[str]) -> str:
        given = re.search(r'\smultiplier="([-+]?[\d.]+(?:[eE][-+]?\d+)?)"', tag[0])
        size = Avogadro * (float(given[1]) if given else 1)
        rest = tag[0].replace(given[0], "") if given else tag[0]
        return rest.replace('kind="avogadro"', f'kind="dimensionless" multiplier="{size!r}"')

    return re.sub(r'<unit\s[^>]*\bkind="avogadro"[^>]*>', number, text)


def without_uncertainties(text: str, path: Path) -> str:
    """SBML without the uncertainties of its values, and a notice. Every line keeps its number."""
    pattern = r"(?s)<([\w.-]+:listOfUncertainties)>.*?</\1>"
    bare = re.sub(pattern, lambda found: "\n" * found[0].count("\n"), text)
    if bare != text:
        problem = "the uncertainties that it states are left out."
        mend = "Its values vary only as receiver.variability says, and else run as written."
        enforce([Finding(problem, mend, str(path), severity="warning")])
    return bare


def without_unused_packages(text: str) -> str:
    """SBML without the packages that it requires and never uses. Every line keeps its number."""
    if not (root := re.search(r"<sbml\b[^>]*>", text)):
        return text
    tag, body = root[0], text[root.end() :]
    for prefix, address, package in re.findall(_PACKAGE, tag):
        own = re.escape(prefix)
        # Math takes no prefix, so a package's functions show only by their names.
        uses = (rf"<{own}:", rf"\s{own}:\w+\s*=", re.escape(address), _IN_MATH.get(package))
        required = (
            re.search(rf"\s{own}:required\s*=\s*.(true|1)", tag) and package != "l3v2extendedmath"
        )
        if required and not re.search("|".join(filter(None, uses)), body):
            declared = rf"(?<=\s)(?:xmlns:{own}|{own}:required)[ \t]*=[ \t]*([\"']).*?\1"
            tag = re.sub(declared, "", tag)
    return text[: root.start()] + tag + body


def list_all_modifiers(document: Any) -> None:
    """A law may read a species that its reaction does not list. The list has no bearing on it."""
    comp = document.getPlugin("comp")
    for model in filter(
        None, (document.getModel(), *(comp.getListOfModelDefinitions() if comp else ()))
    ):
        species = {element.getId() for element in model.getListOfSpecies()}
        for reaction in model.getListOfReactions():
            list_modifiers(reaction, species.__contains__)


def sized_compartments(model: Any, path: Path) -> Iterator[Finding]:
    """Give the size 1 to a compartment of a libSBML model that needs a size and has none."""
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        return
    needed = {
        species.getCompartment()
        for species in model.getListOfSpecies()
        if species.isSetInitialConcentration() or not species.getHasOnlySubstanceUnits()
    }
    for compartment in model.getListOfCompartments():
        name = compartment.getId()
        computed = model.getInitialAssignmentBySymbol(name) or model.getRuleByVariable(name)
        open_size = not (compartment.isSetSize() or computed)
        if name in needed and open_size and compartment.getSpatialDimensionsAsDouble() != 0:
            compartment.setSize(1)
            problem = f"the compartment '{name}' has no size, so it is taken as 1."
            yield Finding(problem, "Give it one.", str(path), compartment.getLine(), "warning")
