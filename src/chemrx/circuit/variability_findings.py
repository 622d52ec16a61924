"""What is wrong with `receiver.variability` for a circuit, or does less than it seems to."""

from collections.abc import Iterator

from chemrx.circuit.contract import ACTIVE
from chemrx.circuit.inputs import inputs
from chemrx.circuit.settings import OF_A_STREAM
from chemrx.circuit.variability import ALL, Variability, shares_of
from chemrx.circuit.variable_values import invariants, sources
from chemrx.config import Config
from chemrx.errors import Finding, suggestion
from chemrx.sbml import Model
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.rounding import shortened

_KEY = "receiver.variability"


def variability_findings(config: Config, model: Model) -> Iterator[Finding]:
    """An error for each name that cannot vary in a circuit, and warnings of what stays fixed."""
    if not (shares := shares_of(config)):
        return
    network, driven = model.network, inputs(config.channel)
    fixed, variability = invariants(model, driven), Variability(model, shares, driven)
    used = [*(r.rate for r in network.reactions), *network.amounts.values()]
    used += [part for e in network.events for part in (e.trigger, *e.values.values())]
    used += network.drifts.values()
    heeded = sources(network, (name for part in used for name in part.names))
    for name, share in shares.items():
        about = f"{_KEY}: '{config.receiver.names.get(name, name)}'"
        if name == ALL or (name in OF_A_STREAM and name not in network.values):
            continue
        if name not in network.values:
            own = (config.receiver.names.get(n, n) for n in network.initial if n not in fixed)
            known = [ALL, *(n for n in own if not n.endswith(AS_WRITTEN))]
            yield Finding(f"{about} is not in the model.", suggestion(name, known), model.name)
        elif not share:
            continue
        elif name in fixed:
            mend = "Name a rate constant or a starting amount."
            yield Finding(f"{about} {fixed[name]}, so it cannot vary.", mend, model.name)
        elif not network.start(name) and name not in config.receiver.free:
            mend = "Give it a value, or leave it out."
            yield Finding(f"{about} starts at 0, so no share of it varies.", mend, model.name)
        elif name not in heeded:
            problem = f"{about} varies, but no rate or starting amount follows it."
            yield Finding(problem, "Name the constant that the rates use.", severity="warning")
        elif name in network.assigned:
            problem = f"{about} varies only at the start, and an event then sets it."
            yield Finding(problem, "Name the constant that the event uses.", severity="warning")
    if shares.get(ALL):
        constants = {*variability.changed, *shares} - network.amounts.keys()
        left = [f"'{r.name}'" for r in network.reactions if constants.isdisjoint(r.rate.names)]
        if left:
            problem = f"{_KEY}: all finds no constant to vary in the rate of {shortened(left)}."
            mend = "A number or a local parameter stays as it is. Write a global parameter for it."
            yield Finding(problem, mend, model.name, severity="warning")


def optimal_filter_findings(config: Config, model: Model) -> Iterator[Finding]:
    """The optimal filter knows the written receptors, and is not optimal for any others."""
    changed = Variability(model, shares_of(config), inputs(config.channel)).changed
    activations = (r for r in model.network.reactions if r.changes.get(ACTIVE, 0) > 0)
    if {"X", ACTIVE}.union(*(r.rate.names for r in activations)).intersection(changed):
        problem = f"{_KEY}: the optimal detector needs receptors of a known number and rate."
        mend = "Take optimal out of ber.detectors, or give M and g_plus a variability of 0."
        yield Finding(problem, mend)
