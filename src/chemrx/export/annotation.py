"""Terms of the Systems Biology Ontology, and notes for the reader."""

import html
import re
from collections.abc import Iterable
from typing import Any

from chemrx.circuit.contract import ACTIVE, INPUT
from chemrx.sbml.dimensions import dimension_of

PROCESS, BIOCHEMICAL_REACTION, CONVERSION, TRANSPORT = 375, 176, 182, 655
PRODUCTION, DEGRADATION, BINDING, DISSOCIATION = 393, 179, 177, 180
MATERIAL_ENTITY, SIMPLE_CHEMICAL, MACROMOLECULE, COMPARTMENT = 240, 247, 245, 290
PARAMETER, KINETIC_CONSTANT, HILL_COEFFICIENT, RATE_LAW = 2, 9, 190, 1
REACTANT, PRODUCT = 10, 11

_RECEIVER_ROLES = (
    (INPUT, SIMPLE_CHEMICAL, "The signalling molecules in the receiver."),
    ("X", MACROMOLECULE, "Inactive receptors."),
    (ACTIVE, MACROMOLECULE, "Active receptors."),
    (r"Y(\d+)", MATERIAL_ENTITY, r"The output for symbol \1. The most abundant output decides."),
    ("M", PARAMETER, "The number of receptors."),
    ("g_plus", KINETIC_CONSTANT, "Activation, for each receptor and signalling molecule."),
    ("g_minus", KINETIC_CONSTANT, "Deactivation, for each active receptor."),
    ("k_a", KINETIC_CONSTANT, "Annihilation, for each pair of rival outputs."),
    (r"h_(\d+)", PARAMETER, r"The height of the filter for symbol \1."),
    (r"H_(\d+)", PARAMETER, r"The input at which the filter for symbol \1 is at half height."),
    (r"n_(\d+)", HILL_COEFFICIENT, r"The Hill exponent of the filter for symbol \1."),
)


def add_notes(element: Any, paragraphs: Iterable[str]) -> None:
    """Add plain text after any notes that an element has."""
    body = "".join(f"<p>{html.escape(text, quote=False)}</p>" for text in paragraphs)
    element.appendNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{body}</body>')


def describe_receiver(sbml: Any) -> None:
    """Say what each of a receiver's conventional names stands for, unless the author has."""
    for element in (*sbml.getListOfSpecies(), *sbml.getListOfParameters()):
        for pattern, term, text in _RECEIVER_ROLES:
            if match := re.fullmatch(pattern, element.getId()):
                if (element.getElementName() == "species") == (240 <= term <= 247):
                    _set_term(element, term)
                if not element.isSetNotes():
                    add_notes(element, [match.expand(text)])


def add_terms(sbml: Any) -> None:
    """Give an SBO term to each part of a model that has none. It must have its units."""
    _set_term(sbml, PROCESS)
    for compartment in sbml.getListOfCompartments():
        _set_term(compartment, COMPARTMENT)
    for species in sbml.getListOfSpecies():
        _set_term(species, MATERIAL_ENTITY)
    for parameter in sbml.getListOfParameters():
        is_rate = dimension_of(sbml, parameter.getUnits()).get("second") == -1
        _set_term(parameter, KINETIC_CONSTANT if is_rate else PARAMETER)
    for reaction in sbml.getListOfReactions():
        _set_term(reaction, _kind(reaction))
        _set_term(reaction.getKineticLaw(), RATE_LAW)
        for term, references in (
            (REACTANT, reaction.getListOfReactants()),
            (PRODUCT, reaction.getListOfProducts()),
        ):
            for reference in references:
                _set_term(reference, term)


def _kind(reaction: Any) -> int:
    before = {reference.getSpecies() for reference in reaction.getListOfReactants()}
    after = {reference.getSpecies() for reference in reaction.getListOfProducts()}
    used, made = len(before - after), len(after - before)
    if bool(used) != bool(made):
        return DEGRADATION if used else PRODUCTION
    kinds = {(1, 1): CONVERSION, (2, 1): BINDING, (1, 2): DISSOCIATION}
    return kinds.get((used, made), BIOCHEMICAL_REACTION)


def _set_term(element: Any, term: int) -> None:
    if not element.isSetSBOTerm():
        element.setSBOTerm(term)
