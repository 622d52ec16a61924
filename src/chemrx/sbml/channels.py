"""Rewrite a model's reactions as the separate events that a stochastic run draws."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from chemrx.errors import Finding
from chemrx.sbml.directions import directions
from chemrx.sbml.expressions import Expression, symbol
from chemrx.sbml.model import Model, unused_id
from chemrx.sbml.network import Network, Reaction
from chemrx.sbml.pairs import by_pairs, needs
from chemrx.sbml.products import never_negative
from chemrx.sbml.trees import add_parameter, add_rule, formula, list_modifiers, tree_of


class Rewrite(NamedTuple):
    """The new rate of a reaction, with that of its way back if it has one."""

    rates: tuple[Expression, ...]
    findings: list[Finding]


def rewrites(model: Model, inputs: Collection[str] = ()) -> dict[str, Rewrite]:
    """By reaction, what has to change: a net rate becomes two, and a square counts pairs.

    A boundary species is the mean level of a bath, whose pairs go with its square. The exception
    is one of the `inputs`, which a channel counts molecule by molecule.
    """
    baths = model.network.boundary.difference(inputs)
    found = {r.name: _rewrite(model, r, baths) for r in model.network.reactions}
    return {name: rewrite for name, rewrite in found.items() if rewrite is not None}


def _rewrite(model: Model, reaction: Reaction, baths: frozenset[str]) -> Rewrite | None:
    network, name = model.network, reaction.name
    rates, notes = [reaction.rate], []
    signed = bool(reaction.changes) and not never_negative(reaction.rate, network)
    two = directions(reaction, network) if signed else None
    if two and (reaction.reversible or two.evident):
        rates = [two.forward, two.backward]
        if not reaction.reversible:
            problem = f"reaction '{name}' is marked irreversible, but its law also runs backwards."
            notes.append((problem, "It is simulated as two reactions. In Antimony, write ->."))
        elif not (reaction.reactants and reaction.products):
            problem = (
                f"reaction '{name}' is simulated as two: what its law adds, and what it takes."
            )
            notes.append((problem, "If the difference is one rate, write => for ->."))
    for index, sign in enumerate((1, -1)[: len(rates)]):
        needed = {
            species: n for species, n in needs(reaction, sign).items() if species not in baths
        }
        rates[index], squared = by_pairs(rates[index], needed, network)
        for species in squared:
            problem = (
                f"reaction '{name}' needs several '{species}' at once, so its rate is simulated "
                f"with {species}*({species} - 1) for {species}^2, and so on."
            )
            notes.append((problem, "Write that, to say so."))
    if rates == [reaction.rate]:
        return None
    return Rewrite(tuple(rates), [model.finding(name, *note, "warning") for note in notes])


def rewritten(model: Model, changes: dict[str, Rewrite]) -> Model:
    """The model with its `rewrites`. The id of a reaction that became two is their net rate."""
    document = model.document()
    sbml = document.getModel()
    known = dict(_known(model.network, sbml))
    order = [reaction.getId() for reaction in sbml.getListOfReactions()]
    reactions = [sbml.removeReaction(name) for name in order]
    net = {}
    for name, reaction in zip(order, reactions, strict=True):
        rates, parts = changes[name].rates if name in changes else (), [reaction]
        if len(rates) > 1:
            parts.append(_reversed(sbml, reaction))
            # In front, since a finding is placed by the end of an id.
            ids = [_free(sbml, f"{way}_{name}", order) for way in ("forward", "backward")]
            net[name] = formula("a - b", a=ids[0], b=ids[1])
            for part, own in zip(parts, ids, strict=True):
                part.setId(own)
                part.setReversible(False)
        for part, rate in zip(parts, rates, strict=False):
            part.unsetKineticLaw()
            part.createKineticLaw().setMath(tree_of(rate, known))
            list_modifiers(part, model.network.amounts.get)
        for part in parts:
            sbml.getListOfReactions().append(part)
    for name, difference in net.items():
        add_parameter(sbml, name, rule=difference)
    return model.with_document(document)


def _free(sbml: Any, name: str, reactions: list[str]) -> str:
    while (name := unused_id(sbml, name)) in reactions:
        name += "_"
    return name


def _known(network: Network, sbml: Any) -> Iterator[tuple[Expression, Any]]:
    """The ids that stand for parts of a rate, so that a law stays about as it was written."""
    for name, value in network.values.items():
        if value.arguments and value.names:
            yield value, name
    for name in network.volumes.keys() & network.initial.keys():
        form = "floor(x * volume + 0.5)" if name in network.reacting else "x * volume"
        yield symbol(name), formula(form, x=name, volume=sbml.getSpecies(name).getCompartment())


def _reversed(sbml: Any, reaction: Any) -> Any:
    back = reaction.clone()
    back.unsetAnnotation()
    back.unsetNotes()
    back.unsetMetaId()
    back.getListOfReactants().clear()
    back.getListOfProducts().clear()
    back.getListOfModifiers().clear()
    sides = (
        (reaction.getListOfProducts(), back.createReactant),
        (reaction.getListOfReactants(), back.createProduct),
    )
    for references, create in sides:
        for reference in references:
            copy = create()
            copy.setSpecies(reference.getSpecies())
            copy.setConstant(reference.getConstant())
            if reference.isSetStoichiometryMath():
                copy.createStoichiometryMath().setMath(reference.getStoichiometryMath().getMath())
            elif sbml.getLevel() > 2 and _is_computed(sbml, reference):
                copy.setId(unused_id(sbml, f"backward_{reference.getId()}"))
                copy.setConstant(False)
                add_rule(sbml, copy.getId(), formula("x", x=reference.getId()))
            else:
                copy.setStoichiometry(reference.getStoichiometry())
    return back


def _is_computed(sbml: Any, reference: Any) -> bool:
    assigned = sbml.getInitialAssignmentBySymbol(reference.getId()) is not None
    return bool(reference.isSetId() and (assigned or not reference.getConstant()))
