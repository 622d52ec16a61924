"""A converted receiver whose constants are in molecules and seconds, with no factor beside."""

from typing import Any

from chemrx.export.exchange import in_level_3
from chemrx.sbml import Model
from chemrx.sbml.expressions import Expression, apply, symbol
from chemrx.sbml.products import Product, summed, terms, varies
from chemrx.sbml.trees import (
    add_parameter,
    constant,
    formula,
    inline_functions,
    math_owners,
    nodes,
    tree_of,
)


def folded(model: Model) -> Model:
    """The same rates, with each product of constants in a law as one, named after its reaction."""
    network, document = model.network, in_level_3(model)
    sbml = document.getModel()
    inline_functions(sbml)
    sbml.getListOfInitialAssignments().clear()
    for name, value in network.initial.items():
        element = sbml.getElementBySId(name)
        setters = ("setInitialAmount", "setSize", "setValue", "setStoichiometry")
        next(getattr(element, setter) for setter in setters if hasattr(element, setter))(value)
    for parameter in sbml.getListOfParameters():
        # What an event still reads is in the file's own units, and must not pass for seconds.
        if not (parameter.isSetUnits() or sbml.getRuleByVariable(parameter.getId())):
            parameter.setUnits("dimensionless")
    amounts = {
        symbol(name): formula("x * volume", x=name, volume=sbml.getSpecies(name).getCompartment())
        for name in network.volumes
    }
    for reaction in network.reactions:
        law = _folded(reaction.rate, model, sbml, f"k_{reaction.name}")
        sbml.getReaction(reaction.name).getKineticLaw().setMath(tree_of(law, amounts))
    _drop_unread(sbml)
    return model.with_document(document)


def _folded(node: Expression, model: Model, sbml: Any, name: str) -> Expression:
    network = model.network
    if not varies(node, network):
        value = constant(network.start_of(node))
        return symbol(add_parameter(sbml, name, start=value)) if node.names else node
    if not node.arguments:
        return node
    term, *others = terms(node, network)
    if others or term == Product(1, (node,)):
        return apply(node.operator, *(_folded(part, model, sbml, name) for part in node.arguments))
    sides = (term.above, term.below)
    fixed = Product(1, *(tuple(f for f in side if not varies(f, network)) for side in sides))
    size = network.start_of(fixed.size)
    factor = [symbol(add_parameter(sbml, name, start=constant(size)))] if fixed != Product() else []
    above, below = (
        [_folded(f, model, sbml, name) for f in side if varies(f, network)] for side in sides
    )
    return summed([Product(term.sign, (*factor, *above), tuple(below))])


def _drop_unread(sbml: Any) -> None:
    """Remove the constants that the folded ones replace, and the rules that only they served."""
    events = sbml.getListOfEvents()
    assigned = {a.getVariable() for event in events for a in event.getListOfEventAssignments()}
    while True:
        read = {n.getName() for o in math_owners(sbml) for n in nodes(o.getMath()) if n.isName()}
        unread = {p.getId() for p in sbml.getListOfParameters()} - read - assigned
        if not unread:
            return
        for name in unread:
            sbml.removeParameter(name)
            sbml.removeRuleByVariable(name)
