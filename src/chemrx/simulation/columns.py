"""Which columns a time course has."""

import re
from collections.abc import Iterator, Sequence

from chemrx.engines.readouts import readouts
from chemrx.errors import ChemrxError, Finding, enforce
from chemrx.sbml import Model

_INDEX = ("run", "time")


def columns(model: Model, select: str | Sequence[str] | None) -> dict[str, str]:
    """The id to observe, by the name of its column."""
    chosen = (
        {name: name for name in _default(model)} if select is None else _selected(model, select)
    )
    enforce(_without_value(model, list(chosen.values())))
    return {_heading(model, word, name): name for word, name in chosen.items()}


def _heading(model: Model, word: str, name: str) -> str:
    kind = "species" if name in model.network.amounts else "variable"
    return f"{word} ({kind})" if word in _INDEX else word


def _default(model: Model) -> list[str]:
    network = model.network
    names = list(network.amounts | network.drifts)
    # A model of rules or events alone would otherwise give an empty table.
    changing = (name for name in network.values if not network.is_constant(name))
    return names or list(changing) or [n for n in network.values if n not in network.unset]


def _selected(model: Model, select: str | Sequence[str]) -> dict[str, str]:
    """The id for each thing that is asked for, by its id, its SBML name or its heading."""
    network, chosen = model.network, {}
    ids = {*network.values, *(reaction.name for reaction in network.reactions)}
    for entry in [select.strip()] if isinstance(select, str) else map(str, select):
        if (own := entry.partition(" (")[0]) in _INDEX and entry == _heading(model, own, own):
            words = [own]
        elif entry not in ids and _named(model, entry):
            # A name may hold spaces and commas.
            words = [entry]
        else:
            words = re.findall(r"[^\s,]+", re.sub(r"\[\s*(\w+)\s*\]", r"[\1]", entry))
        for word in words:
            # Users of libRoadRunner ask for the time, which is always there.
            if word.strip("[]") in ids:
                chosen[word] = word
            elif word not in _INDEX:
                chosen[word] = _only(model, word)
    if chosen:
        return chosen
    raise ChemrxError("select names none of the model's ids. Name some, or leave it out.")


def _named(model: Model, word: str) -> list[str]:
    """The ids that have this SBML name. Brackets that are no part of it ask for a concentration."""
    document = model.shared_document()
    sbml = document.getModel()
    species, others = (
        sbml.getListOfSpecies(),
        (sbml.getListOfParameters(), sbml.getListOfCompartments(), sbml.getListOfReactions()),
    )
    found = [e.getId() for kind in (species, *others) for e in kind if word and e.getName() == word]
    return found or [f"[{e.getId()}]" for e in species if f"[{e.getName()}]" == word]


def _only(model: Model, word: str) -> str:
    if len(found := _named(model, word)) > 1:
        raise ChemrxError(
            f"{model.name}: '{word}' is the name of {', '.join(found)}. Select one by its id."
        )
    return found[0] if found else word


def _without_value(model: Model, names: list[str]) -> Iterator[Finding]:
    network = model.network
    read = {used for readout in readouts(model, names) for used in readout.names}
    for name in sorted(read & network.unset - network.amounts.keys()):
        yield model.finding(name, f"'{name}' has no value.", "Give it one, or do not select it.")
