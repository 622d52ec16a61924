"""Let each catalysed reaction also run without its catalyst, as `chemistry.leak` asks."""

from dataclasses import replace

from chemrx.circuit.mass_action import mass_action
from chemrx.sbml import Model
from chemrx.sbml.model import unused_id
from chemrx.sbml.trees import add_parameter, become, constant, formula, inline_functions, nodes

LEAK = "catalyst_leak"
"""The parameter that stands in for the missing catalyst, as a share of one molecule."""


def with_leak(model: Model, share: float) -> Model:
    """The model with a further reaction for each catalyst of a mass-action reaction.

    A model that has those already, as a written design does, only gets the share.
    """
    network = model.network
    if LEAK in network.initial:
        return model.with_values({LEAK: share})
    document = model.document()
    inline_functions(sbml := document.getModel())
    sbml.getParameter(add_parameter(sbml, LEAK, start=constant(share))).setUnits("item")
    for reaction in network.reactions:
        law = mass_action(network, reaction)
        for name, order in law.orders.items() if law else ():
            if order > 1 or reaction.changes.get(name, 0) < 0:
                continue
            copy = sbml.getReaction(reaction.name).clone()
            copy.setId(unused_id(sbml, f"{reaction.name}_without_{name}"))
            for element in (copy, *copy.getListOfAllElements()):
                element.unsetMetaId()
            for node in nodes(copy.getKineticLaw().getMath()):
                if node.isName() and node.getName() == name:
                    become(node, formula(LEAK))
            for remove in (copy.removeReactant, copy.removeProduct, copy.removeModifier):
                while remove(name):
                    pass
            if made := reaction.changes.get(name):
                product = copy.createProduct()
                product.setSpecies(name)
                product.setStoichiometry(made)
                product.setConstant(True)
            sbml.addReaction(copy)
    # Its reactions are no longer those of any earlier form.
    return replace(model.with_document(document), origin=None)
