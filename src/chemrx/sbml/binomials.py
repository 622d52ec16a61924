"""Write each binomial of molecules directly on its species, where a change of size can find it."""

from functools import reduce
from typing import Any

import libsbml

from chemrx.sbml.mathml import DISTRIBUTION_TYPES
from chemrx.sbml.model import Model
from chemrx.sbml.trees import children, formula, inlined, math_owners, nodes

BINOMIAL = libsbml.AST_DISTRIB_FUNCTION_BINOMIAL


def with_direct_binomials(model: Model) -> Model:
    """The same law, with no function, rule or sum between a binomial and the species it shares."""
    # Reading the network also refuses math that would be too large once it is written out.
    if "distrib/binomial" not in model.sbml or not model.network.draws:
        return model
    document = model.document()
    sbml = document.getModel()
    for owner in math_owners(sbml):
        owner.setMath(_direct(owner.getMath(), sbml))
    return model.with_document(document)


def _direct(node: Any, sbml: Any) -> Any:
    if node.getType() == libsbml.AST_FUNCTION and not any(map(_draws, children(node))):
        body = inlined(node, sbml, {})
        node = body if any(part.getType() == BINOMIAL for part in nodes(body)) else node
    copy = node.deepCopy()
    for index, child in enumerate(children(node)):
        copy.replaceChild(index, _direct(child, sbml), True)
    if copy.getType() != BINOMIAL or copy.getNumChildren() != 2 or _draws(copy.getChild(1)):
        return copy
    shares = []
    for name in _summed_species(copy.getChild(0), sbml) or ():
        shares.append(copy.deepCopy())
        shares[-1].replaceChild(0, formula("x", x=name), True)
    return reduce(lambda a, b: formula("a + b", a=a, b=b), shares) if shares else copy


def _draws(node: Any) -> bool:
    return any(part.getType() in DISTRIBUTION_TYPES for part in nodes(node))


def _summed_species(node: Any, sbml: Any) -> list[str] | None:
    """The species that a tree adds up, through any rules. None if it is anything else."""
    if node.getType() == libsbml.AST_PLUS:
        parts = [_summed_species(child, sbml) for child in children(node)]
        return None if None in parts else [name for part in parts for name in part or ()]
    if node.getType() != libsbml.AST_NAME:
        return None
    if (rule := sbml.getAssignmentRuleByVariable(node.getName())) and rule.isSetMath():
        return _summed_species(rule.getMath(), sbml)
    return [node.getName()] if sbml.getSpecies(node.getName()) else None
