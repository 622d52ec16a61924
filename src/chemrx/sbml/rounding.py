"""Start a model from whole molecules, unless that would make it another model."""

import math
from collections.abc import Iterator
from typing import Any

from chemrx.errors import Finding
from chemrx.sbml.distributions import shared_out
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.model import Model
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.network import Network
from chemrx.sbml.trees import formula, set_start

# Below two thirds of a molecule, rounding changes an amount by more than half.
LEAST = 2 / 3
# Past this, a float no longer tells one count from the next.
_MOST = 2**53
# Beside a species of this many molecules, a trace of another is no sign of a wrong unit.
_MANY = 10
RESIZE = "scale the model with --volume or --molecules, or use the method ode."
"""The end of the mend for a model whose molecules are too many or too few."""
_LISTED, _RESIDUE = 5, 1e-7


def is_count(value: float) -> bool:
    """Whether an amount is a whole number of molecules, up to rounding."""
    return 0 <= value < _MOST and abs(value - round(value)) <= 1e-12 * max(value, 1e3)


def rounded(model: Model) -> tuple[Model, list[Finding]]:
    """The model with the nearest counts, and a notice of them; or as it is, with the refusals."""
    network = model.network
    values = (value for event in network.events if network.draws for value in event.values.values())
    whole = network.reacting | (set().union(*map(shared_out, values)) & network.amounts.keys())
    starts = {
        name: value
        for name, value in network.initial.items()
        if math.isfinite(value)
        and name not in network.random_starts
        and (name in whole or (name in network.amounts and _is_nearly_whole(value)))
    }
    # Only what a difference of the other amounts may leave over passes for 0.
    residue = 1e-15 * max(starts.values(), default=0)
    odd = {n: value for n, value in starts.items() if not is_count(value) or residue < value < 0.5}
    # Other simulators would cut a converted 9.999999999999998 down to 9.
    if not odd and not (AS_WRITTEN in model.sbml and any(value % 1 for value in starts.values())):
        return model, []
    if refusals := list(_refusals(model, starts, odd)):
        return model, refusals
    document = model.document()
    sbml = document.getModel()
    for name, value in starts.items():
        # In the math, so that what is computed from other values goes on following them.
        if (assignment := sbml.getInitialAssignmentBySymbol(name)) and assignment.isSetMath():
            set_start(sbml, name, _whole(sbml, name, assignment.getMath()))
        elif name in odd:
            sbml.getSpecies(name).setInitialAmount(math.floor(value + 0.5))
    result = model.with_document(document)
    counts = result.network.initial
    moved = [n for n in starts if not math.isclose(starts[n], counts[n], rel_tol=_RESIDUE)]
    if not moved:
        return result, []
    moved.sort(key=lambda name: -abs(counts[name] - starts[name]) / max(starts[name], 1))
    listed = [f"'{name}' from {starts[name]:.9g} to {counts[name]:.0f}" for name in moved]
    problem = f"initial amounts are rounded to whole molecules: {shortened(listed)}."
    return result, [model.finding(moved[0], problem, "", "warning")]


def _is_nearly_whole(value: float) -> bool:
    """Whether only a conversion's last digits keep an amount from a count, and so from a tie."""
    return 0 < abs(value - round(value)) < min(_RESIDUE * value, 1e-3)


def _whole(sbml: Any, name: str, value: Any) -> Any:
    """The tree of a species' value, rounded to whole molecules."""
    species = sbml.getSpecies(name)
    compartment = sbml.getCompartment(species.getCompartment())
    if species.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0:
        return formula("floor(x + 0.5)", x=value)
    return formula("floor(x * volume + 0.5) / volume", x=value, volume=compartment.getId())


def _refusals(model: Model, starts: dict[str, float], odd: dict[str, float]) -> Iterator[Finding]:
    for name in (name for name, value in odd.items() if value < 0):
        problem = f"species '{name}' starts at {odd[name]:.6g} molecules, which is negative."
        yield model.finding(name, problem, "Give it an amount of 0 or more.")
    if huge := [name for name, value in odd.items() if value >= _MOST]:
        name = max(huge, key=odd.__getitem__)
        problem = f"species '{name}' starts at {odd[name]:.3g} molecules, too many to count."
        mend = f"For fewer, as in a cell of 1fL, {RESIZE}"
        yield model.finding(name, problem, mend)
    traces = [name for name, value in odd.items() if 0 < value < LEAST]
    if traces and max(starts.values()) >= _MANY:
        made = _made(model.network, traces)
        traces = [name for name in traces if name not in made]
    if traces:
        listed = [f"'{name}' from {odd[name]:.6g} to {int(odd[name] + 0.5)}" for name in traces]
        problem = f"rounding to whole molecules would change the model: {shortened(listed)}."
        mend = f"For more molecules, {RESIZE} "
        mend += "Amounts are counts unless a unit is declared, as in `unit substance = mole`."
        yield model.finding(traces[0], problem, mend)


def _made(network: Network, traces: list[str]) -> set[str]:
    """The species that reactions come to make, if the traces start at 0."""
    state = network.initial | dict.fromkeys(traces, 0.0) | {TIME: 0.0}
    made: set[str] = set()
    waiting = list(network.reactions)
    while firing := [reaction for reaction in waiting if evaluate(reaction.rate, state) > 0]:
        waiting = [reaction for reaction in waiting if all(reaction is not r for r in firing)]
        made |= {name for r in firing for name, change in r.changes.items() if change > 0}
        state |= {name: max(state[name], 3.0) for name in made}
    return made


def shortened(items: list[str]) -> str:
    """The first few of a list, for a message."""
    more = f", and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more
