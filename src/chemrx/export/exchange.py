"""Make a model fit for other tools: level 3 version 2, with units, SBO terms and notes."""

import math
import re
from collections.abc import Iterable, Iterator

import libsbml
import numpy as np

from chemrx.errors import ChemrxError, Finding
from chemrx.export.annotation import add_notes, add_terms
from chemrx.export.units import declare_units
from chemrx.promoter.model.editing import editable
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.trees import inline_functions, list_modifiers

# libSBML's remarks on annotations, which are the author's, and which every COPASI file gets.
_RDF = range(99400, 99500)
_OWN_NOTES = re.compile(r"<p>A chemical receiver for .*?Written by chemrx [^<]*</p>", re.S)


def exchangeable(model: Model) -> Model:
    """The same chemistry, with its functions written out and a unit on everything."""
    original, document = model.document(), editable(model)
    sbml = document.getModel()
    if original.getLevel() == 2 and original.getModel().getUnitDefinition("substance") is None:
        # Converting spells out level 2's default of moles, but chemrx simulated counts.
        unit = sbml.getUnitDefinition("substance")
        if unit is not None:
            unit.getUnit(0).setKind(libsbml.UNIT_KIND_ITEM)
        else:
            sbml.setSubstanceUnits("item")
            sbml.setExtentUnits("item")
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
    old, new = before.network, after.network
    random = np.random.default_rng(0)
    state = {name: random.uniform(2, 30, 8) for name in (TIME, *old.amounts)}
    pairs = [(name, old.start(name), new.start(name)) for name in old.values if name in new.values]
    for first, second in zip(old.reactions, new.reactions, strict=True):
        rates = (
            evaluate(first.rate, old.initial | state),
            evaluate(second.rate, new.initial | state),
        )
        pairs += [(first.name, *rates), (first.name, first.changes == second.changes, True)]
    for name, was, now in pairs:
        if not np.allclose(was, now, rtol=1e-9, atol=0, equal_nan=True):
            raise ChemrxError(
                f"{before.name}: converting it for export would change '{name}'. "
                "Write that part more simply, as SBML level 3 or Antimony."
            )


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
