"""Make a model fit for other tools: level 3 version 2, with units, SBO terms and notes."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import libsbml
import numpy as np

from chemrx.errors import ChemrxError, Finding
from chemrx.export.annotation import add_notes, add_terms
from chemrx.export.units import declare_units
from chemrx.promoter.model.editing import editable
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.scales import scales_of
from chemrx.sbml.trees import inline_functions, list_modifiers

# libSBML's remarks on annotations, which are the author's, and which every COPASI file gets.
_RDF = range(99400, 99500)
_OWN_NOTES = re.compile(r"<p>A chemical receiver for .*?Written by chemrx [^<]*</p>", re.S)


def in_level_3(model: Model) -> Any:
    """An `editable` document, which says of undeclared amounts what chemrx takes them for."""
    original, document = model.document(), editable(model)
    sbml, sizes = document.getModel(), scales_of(model, original.getModel()).species
    counts = [name for name, size in sizes.items() if size == 1]
    undeclared = original.getLevel() == 2 and not original.getModel().getUnitDefinition("substance")
    if undeclared and len(counts) == len(sizes):
        # Converting spells out level 2's default of moles, but chemrx simulated counts.
        unit = sbml.getUnitDefinition("substance")
        if unit is not None:
            unit.getUnit(0).setKind(libsbml.UNIT_KIND_ITEM)
        else:
            sbml.setSubstanceUnits("item")
            sbml.setExtentUnits("item")
    for name in counts if len(counts) < len(sizes) else ():
        sbml.getSpecies(name).setSubstanceUnits("item")
    return document


def exchangeable(model: Model) -> Model:
    """The same chemistry, with its functions written out and a unit on everything."""
    document = in_level_3(model)
    sbml = document.getModel()
    restated = any(name.endswith(AS_WRITTEN) for name in model.network.values)
    for parameter in sbml.getListOfParameters() if restated else ():
        # Its value is in a unit that the model no longer states, and must not pass for seconds.
        name = parameter.getId()
        computed = sbml.getRuleByVariable(name) or sbml.getInitialAssignmentBySymbol(name)
        if not (parameter.isSetUnits() or computed):
            parameter.setUnits("dimensionless")
    inline_functions(sbml)
    declare_units(sbml)
    for name, value in model.network.initial.items():
        # Some tools want a number even where an initial assignment replaces it.
        species, parameter = sbml.getSpecies(name), sbml.getParameter(name)
        if species and not (species.isSetInitialAmount() or species.isSetInitialConcentration()):
            species.setInitialAmount(value)
        elif parameter and not parameter.isSetValue() and math.isfinite(value):
            parameter.setValue(value)
    for reaction in sbml.getListOfReactions():
        list_modifiers(reaction, sbml.getSpecies)
    result = model.with_document(document)
    require_same_math(model, result)
    return result


def described(model: Model, name: str, paragraphs: Iterable[str]) -> Model:
    """An `exchangeable` model under a name, with notes and SBO terms."""
    document = model.document()
    sbml = document.getModel()
    sbml.setId(name if sbml.getElementBySId(name) is None else f"{name}_model")
    if _OWN_NOTES.search(earlier := sbml.getNotesString()):
        # A receiver that was exported before still describes that design.
        sbml.setNotes(_OWN_NOTES.sub("", earlier))
    add_notes(sbml, paragraphs)
    add_terms(sbml)
    return model.with_document(document)


def require_same_math(before: Model, after: Model) -> None:
    """Refuse a conversion that has changed a start value, a rate or a stoichiometry."""
    shared = (name for name in before.network.values if name in after.network.values)
    if name := first_difference(before, after, shared):
        raise ChemrxError(
            f"{before.name}: converting it for export would change '{name}'. "
            "Write that part more simply, as SBML level 3 or Antimony."
        )


def first_difference(before: Model, after: Model, starts: Iterable[str]) -> str | None:
    """One of `starts` that differs at time 0, or else a reaction that differs, in any order."""
    old, new = before.network, after.network
    random = np.random.default_rng(0)
    state = {name: random.uniform(2, 30, 8) for name in (TIME, *old.amounts)}
    pairs = [(n, old.start(n), new.start(n) if n in new.values else -math.inf) for n in starts]
    # Antimony puts an underscore after an id that it reserves.
    others = {r.name.removesuffix("_"): r for r in new.reactions} | {
        r.name: r for r in new.reactions
    }
    for first in old.reactions:
        second = others.get(first.name)
        if second is None or first.changes != second.changes:
            return first.name
        rates = (
            evaluate(first.rate, old.initial | state),
            evaluate(second.rate, new.initial | state),
        )
        pairs.append((first.name, *rates))
    if len(new.reactions) != len(old.reactions):
        return min(others.keys() - {reaction.name for reaction in old.reactions})
    unequal = (n for n, a, b in pairs if not np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True))
    return next(unequal, None)


def sbml_findings(model: Model, name: str) -> Iterator[Finding]:
    """All that libSBML's validators say about a model. Units that contradict are a warning."""
    document = model.document()
    document.checkConsistency()
    for error in map(document.getError, range(document.getNumErrors())):
        detail = error.getMessage().strip().split("\n")[-1].strip()
        problem = f"libSBML: {error.getShortMessage().rstrip('.')}."
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            yield Finding(problem, detail, name)
        elif error.getSeverity() == libsbml.LIBSBML_SEV_WARNING and error.getErrorId() not in _RDF:
            yield Finding(problem, detail, name, severity="warning")
