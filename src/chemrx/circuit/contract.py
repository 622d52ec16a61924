"""What the link expects of a receiver model. Each check is a unit of its own."""

import math
from collections.abc import Iterable, Iterator, Sequence

from chemrx.circuit.ids import CLOCK_HIGH
from chemrx.errors import Finding, nearest
from chemrx.sbml import Model
from chemrx.sbml.units import time_scale

INPUT = "S"
ACTIVE = "X_active"
READOUT = "receiver_readout"
"""The parameter that follows `receiver.readout`, in the unit that the model's file gives it."""
# The values that detectors and designs look up, whether or not the chemistry uses them.
LOOKED_UP = ("M", "g_plus", "g_minus", CLOCK_HIGH)
# The start of every id in the pulse that an exported receiver carries.
PULSE = "pulse_"
SHAPE, CLAMP = f"{PULSE}for_symbol_", f"{PULSE}clamps_input"
ARRIVALS = f"{PULSE}arrivals"


def outputs(symbols: int) -> tuple[str, ...]:
    """The output species, one a symbol."""
    return tuple(f"Y{symbol}" for symbol in range(symbols))


def is_coupled(model: Model, inputs: Sequence[str] = (INPUT,)) -> bool:
    """Whether the chemistry takes molecules from the medium, or gives it some."""
    return not model.network.reacting.isdisjoint(inputs)


def likely_inputs(model: Model) -> tuple[str, ...]:
    """Of a model that comes without a config: `S`, or else its `S_A`, `S_B`, …"""
    species = model.network.amounts
    kinds = tuple(name for name in species if name.startswith(f"{INPUT}_"))
    return kinds if kinds and INPUT not in species else (INPUT,)


def looks_like_receiver(model: Model) -> bool:
    """Whether a model that comes without a config has enough of a receiver's names to be one."""
    network = model.network
    names = network.values.keys() & {INPUT, ACTIVE, *outputs(2)}
    # Outputs alone make a receiver only with something that could be its input.
    driven = network.values.keys() & {ACTIVE, *likely_inputs(model)}
    driven |= network.amounts.keys() - network.reacting
    return len(names) > 1 and bool(driven)


def without_pulse(model: Model) -> Model:
    """An exported receiver without the pulse that stands in for the channel. Others are as is."""
    pulsed = {
        name: amount.names
        for name, amount in model.network.amounts.items()
        if name in likely_inputs(model) and any(part.startswith(PULSE) for part in amount.names)
    }
    sources = {r.name: r.rate.names for r in model.network.reactions if r.name.startswith(ARRIVALS)}
    if not (pulsed or sources):
        return model
    document = model.document()
    sbml = document.getModel()
    shapes = [name for name in model.network.values if name.startswith(SHAPE)]
    for name in (*pulsed, *shapes):
        sbml.removeRuleByVariable(name)
    for name in sources:
        sbml.removeReaction(name)
    for name in {*shapes}.union(*pulsed.values(), *sources.values()):
        if name.startswith((PULSE, "symbol")):
            sbml.removeParameter(name)
    for name in pulsed:
        sbml.getSpecies(name).setInitialAmount(0)
        # The pulse clamps an input that the chemistry would otherwise take from the medium.
        clamp = sbml.removeParameter(CLAMP + name.removeprefix(INPUT))
        sbml.getSpecies(name).setBoundaryCondition(clamp is None)
    return model.with_document(document)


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
            mend += " For one reporter, name it in receiver.readout." * (name == "Y0")
            problem = f"the model has no {kind} '{name}', which {purpose} needs."
            yield Finding(problem, mend, model.name)


def output_findings(model: Model, symbols: int) -> Iterator[Finding]:
    """Outputs that can never change, and so cannot tell one symbol from another."""
    network = model.network
    for name in outputs(symbols):
        if name in network.amounts and _is_inert(model, name):
            problem = f"nothing makes the output '{name}', so it never leaves 0."
            mend = "Check its spelling in the reaction that should."
            yield model.finding(name, problem, mend, "warning")


def _is_inert(model: Model, name: str) -> bool:
    network = model.network
    made = any(reaction.changes.get(name, 0) > 0 for reaction in network.reactions)
    driven = name in network.assigned or name in network.drifts or name in network.unset
    return network.initial.get(name) == 0 and not made and not driven


def input_findings(
    model: Model, inputs: Sequence[str] = (INPUT,), held: bool = False
) -> Iterator[Finding]:
    """Whether the medium can drive this model. A `held` input is meant to stay as it is."""
    yield from missing(model, "the channel", species=inputs)
    document = model.document()
    if math.isnan(time_scale(document.getModel())):
        problem = "the model's unit of time is no multiple of the second, which the channel uses."
        yield Finding(problem, "Define it so, as in `unit time_unit = 60 second`.", model.name)
    for name in inputs:
        yield from _changes_of_input(model, name, held)


def _changes_of_input(model: Model, name: str, held: bool) -> Iterator[Finding]:
    network = model.network
    for event in network.events:
        if name in event.assignments:
            problem = f"'{event.name}' sets the input {name}, which the channel drives."
            yield model.finding(event.name, problem, "Remove that assignment.")
    for reaction in network.reactions if not (held or is_coupled(model, [name])) else ():
        if reaction.reactants.get(name, 0) != reaction.products.get(name, 0):
            problem = (
                f"reaction '{reaction.name}' uses up or makes {name}, but {name} is a boundary "
                "species, so the medium does not change."
            )
            mend = f"To couple them, write {name} for ${name}; or else put it on both sides."
            yield model.finding(reaction.name, problem, mend, "warning")
