"""What the link expects of a receiver model. Each check is a unit of its own."""

import math
from collections.abc import Iterable, Iterator

from chemrx.errors import Finding, nearest
from chemrx.sbml import Model
from chemrx.sbml.units import time_scale

INPUT = "S"
ACTIVE = "X_active"


def outputs(symbols: int) -> tuple[str, ...]:
    """The output species, one a symbol."""
    return tuple(f"Y{symbol}" for symbol in range(symbols))


def is_coupled(model: Model) -> bool:
    """Whether the chemistry takes molecules from the medium, or gives it some."""
    return INPUT in model.network.reacting


def missing(
    model: Model, purpose: str, species: Iterable[str] = (), values: Iterable[str] = ()
) -> Iterator[Finding]:
    """A finding for each of the species and values that `purpose` needs and the model lacks."""
    network = model.network
    wanted = [("species", name, network.amounts) for name in species]
    for kind, name, known in wanted + [("value", name, network.values) for name in values]:
        if name in known:
            continue
        if name in network.values:
            yield model.finding(name, f"'{name}' must be a species.", "Declare it as one.")
        else:
            own = nearest(name, known, 0.75) or "its_id"
            mend = f"Add it, or map it in the config: receiver.names: {{{name}: {own}}}."
            problem = f"the model has no {kind} '{name}', which {purpose} needs."
            yield Finding(problem, mend, model.name)


def input_findings(model: Model) -> Iterator[Finding]:
    """Whether the medium can drive this model."""
    network = model.network
    yield from missing(model, "the channel", species=[INPUT])
    document = model.document()
    if not math.isclose(time_scale(document.getModel()), 1):
        problem = "the model's unit of time is not the second, which the channel uses."
        yield Finding(problem, "Use seconds, and rescale the rate constants.", model.name)
    for event in network.events:
        if INPUT in event.assignments:
            problem = f"'{event.name}' sets the input {INPUT}, which the channel drives."
            yield model.finding(event.name, problem, "Remove that assignment.")
    for reaction in network.reactions if not is_coupled(model) else ():
        if reaction.reactants.get(INPUT, 0) != reaction.products.get(INPUT, 0):
            problem = (
                f"reaction '{reaction.name}' uses up or makes {INPUT}, but {INPUT} is a boundary "
                "species, so the medium does not change."
            )
            mend = f"To couple them, write {INPUT} for ${INPUT}; or else put it on both sides."
            yield model.finding(reaction.name, problem, mend, "warning")
