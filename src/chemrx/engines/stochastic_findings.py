"""Whether a model is one of whole molecules, with rates that are chances per unit time."""

import math
from collections.abc import Iterator

import numpy as np

from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.counting import counted
from chemrx.sbml.directions import runs_forwards
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.network import Network, Reaction
from chemrx.sbml.pairs import needs
from chemrx.sbml.products import never_negative
from chemrx.sbml.rounding import RESIZE, is_count

# A reactant that starts at this many molecules may well last the run.
_AMPLE = 1000
# Less than one event in this many units of time, from no molecules, is the mark of a molar model.
_AGES = 1e8
# At this rate, one event no longer moves a clock that reads 1.
_TORRENT = 2**53


def stochastic_findings(model: Model, input: str | None) -> Iterator[Finding]:
    """What is changed for Gillespie's algorithm, and why it does not apply even then."""
    ready, scales, findings = counted(model)
    yield from findings
    if not scales:
        yield from (*_concentrations(model), *_stillness(ready, input))
    yield from (*_reversible(ready), *_fractions(ready), *_overdrafts(ready))
    # From amounts that are no counts, the first rates would only repeat that.
    if all(finding.severity == "warning" for finding in findings):
        yield from _first_rates(ready, input)


def initial_counts(network: Network) -> dict[str, float]:
    """The variables at time 0, with the rounding of concentration times volume taken out."""
    return network.initial | {
        name: float(np.rint(network.initial[name])) for name in network.reacting
    }


def _reversible(model: Model) -> Iterator[Finding]:
    """Reactions that are still marked reversible, since their laws are no difference."""
    network = model.network
    marked = [
        reaction for reaction in network.reactions if reaction.reversible and reaction.changes
    ]
    plain = [reaction.name for reaction in marked if never_negative(reaction.rate, network)]
    if plain:
        others = f" The same holds for {len(plain) - 1} more." if len(plain) > 1 else ""
        problem = f"reaction '{plain[0]}' is marked reversible, but its rate only runs forwards."
        yield model.finding(plain[0], problem + others, "In Antimony, write => for ->.", "warning")
    for reaction in (reaction for reaction in marked if reaction.name not in plain):
        name = reaction.name
        problem = f"reaction '{name}' is reversible, but its law is no difference of two rates."
        mend = "Write each direction as a reaction, with =>."
        if runs_forwards(reaction, network):
            problem += " It runs forwards only, and a negative rate stops the run."
            yield model.finding(name, problem, mend, "warning")
        else:
            yield model.finding(name, problem, mend)


def _stillness(model: Model, input: str | None) -> Iterator[Finding]:
    network = model.network
    if (
        input
        or network.assigned
        or network.drifts
        or any(network.initial[name] for name in network.reacting)
    ):
        return
    total = sum(network.start_of(r.rate) for r in network.reactions)
    if 0 < total < 1 / _AGES:
        problem = f"the model starts empty, and makes {total:.3g} molecules in a unit of time."
        mend = "Amounts with no unit are counts. For moles, write `unit substance = mole`. "
        mend += "Or give the molecules in one unit, with --molecules."
        yield Finding(problem, mend, model.name, severity="warning")


def _concentrations(model: Model) -> Iterator[Finding]:
    network = model.network
    for name in network.amounts:
        volumes = network.values[name].names - {name} if name in network.initial else ()
        # A converted receiver has had its units read, and stays a concentration if it grows.
        for volume in () if name + AS_WRITTEN in network.initial else volumes:
            if not math.isclose(size := network.initial.get(volume, 1), 1) and size > 0:
                problem = (
                    f"species '{name}' is a concentration: in the math it means its count divided "
                    f"by {volume} = {size:.6g}, while each rate is in molecules per unit time."
                )
                mend = "That is simulated as written. If you meant counts, use substanceOnly."
                yield model.finding(name, problem, mend, "warning")
                return


def _first_rates(model: Model, input: str | None) -> Iterator[Finding]:
    """Rates that would stop the run at once, unless an event or the input steps in."""
    network = model.network
    for reaction in network.reactions:
        names = reaction.rate.names
        known = all(math.isfinite(network.initial[name]) for name in names - {TIME})
        if not known or input in names or names & network.assigned or reaction.reversible:
            continue
        rate = network.start_of(reaction.rate)
        if not 0 <= rate < math.inf:
            problem = f"the rate of reaction '{reaction.name}' is {rate:.6g} at the start."
            mend = "A stochastic rate must be finite and not negative, in every state."
            yield model.finding(reaction.name, problem, mend)
        elif rate > _TORRENT:
            problem = f"reaction '{reaction.name}' starts at {rate:.3g} events in a unit of time."
            mend = f"For fewer, as in a cell of 1fL, {RESIZE}"
            yield model.finding(reaction.name, problem, mend)


def _fractions(model: Model) -> Iterator[Finding]:
    network = model.network
    for reaction in network.reactions:
        if not all(is_count(abs(change)) for change in reaction.changes.values()):
            problem = f"reaction '{reaction.name}' has a stoichiometry that is not a whole number."
            yield model.finding(reaction.name, problem, "Give whole numbers.")


def _overdrafts(model: Model) -> Iterator[Finding]:
    """Reactions that still fire when a species that they need has run out."""
    network = model.network
    plenty = network.initial | {TIME: 0.0}
    plenty |= {name: plenty[name] + 3 for name in network.amounts if name in plenty}
    moving = {*network.assigned, *network.drifts, TIME}
    linked: dict[str, set[str]] = {}
    for reaction in network.reactions:
        for name in reaction.changes:
            linked.setdefault(name, set()).update(reaction.changes)
    for reaction in network.reactions:
        for name, change in reaction.changes.items():
            if change < 0 and _fires(reaction, plenty, name, -change - 1):
                problem = f"reaction '{reaction.name}' can drive '{name}' negative: its rate is "
                problem += "not zero when there is too little of it."
                mend = (
                    f"Make the rate proportional to {name}, or to {name}*({name} - 1) for a pair."
                )
                # A conservation law or an event may protect it. The run stops if they do not.
                guarded = reaction.rate.names & (linked[name] - {name} | moving)
                spared = guarded or network.initial[name] >= _AMPLE
                yield model.finding(reaction.name, problem, mend, "warning" if spared else "error")
        for name, count in needs(reaction).items():
            kept = name not in network.boundary and count > -reaction.changes.get(name, 0)
            if kept and name in reaction.rate.names and _fires(reaction, plenty, name, count - 1):
                problem = (
                    f"reaction '{reaction.name}' needs {count} '{name}', but fires with fewer."
                )
                mend = f"Make the rate proportional to {name}*({name} - 1) for a pair, and so on."
                yield model.finding(reaction.name, problem, mend, "warning")


def _fires(reaction: Reaction, values: dict[str, float], name: str, count: float) -> bool:
    own = {used: values[used] for used in reaction.rate.names}
    return bool(evaluate(reaction.rate, own | {name: count}) > 0)
