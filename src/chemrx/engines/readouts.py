"""What an id stands for in a table of results."""

from collections.abc import Sequence

from chemrx.errors import ChemrxError, suggestion
from chemrx.sbml import Model
from chemrx.sbml.expressions import Expression, apply


def readouts(model: Model, names: Sequence[str]) -> list[Expression]:
    """`A` is an amount and `[A]` a concentration.

    Any other id is a parameter, a compartment's size, a stoichiometry or a reaction's rate.
    """
    network = model.network
    known = network.values | {r.name: r.rate for r in network.reactions} | network.amounts
    if any(name.startswith("[") for name in names):
        document = model.shared_document()
        for species in document.getModel().getListOfSpecies():
            name, size = species.getId(), network.values[species.getCompartment()]
            divided = apply("divide", network.amounts[name], size)
            known[f"[{name}]"] = network.values[name] if name in network.volumes else divided
    for name in names:
        if name not in known:
            kind = "species for" if name.startswith("[") else "species or other id"
            raise ChemrxError(f"{model.name}: it has no {kind} '{name}'. {suggestion(name, known)}")
    return [known[name] for name in names]
