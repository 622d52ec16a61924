"""Whether a model is one of whole molecules, with rates that are chances per unit time."""

import math
from collections.abc import Iterator

from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, evaluate
from chemrx.sbml.network import Network, Reaction
from chemrx.sbml.units import substance_scale

_KEEP_SIGN = ("symbol", "plus", "times", "divide", "power", "sqrt", "min", "max", "floor", "ceil")
_NEVER_NEGATIVE = ("exp", "abs", "and", "or", "xor", "not", *COMPARISONS)


def stochastic_findings(model: Model, input: str | None) -> Iterator[Finding]:
    """Why Gillespie's algorithm does not apply."""
    for check in (_reversible, _units, _concentrations, _fractions, _overdrafts):
        yield from check(model)
    yield from _first_rates(model, input)


def is_count(value: float) -> bool:
    """Whether an amount is a whole number of molecules, up to rounding."""
    return 0 <= value < 2**53 and abs(value - round(value)) <= 1e-12 * max(value, 1e3)


def initial_counts(network: Network) -> dict[str, float]:
    """The variables at time 0, with the rounding of concentration times volume taken out."""
    return network.initial | {
        name: float(round(network.initial[name])) for name in network.reacting
    }


def never_negative(expression: Expression, network: Network) -> bool:
    """Whether the form of an expression alone shows that it cannot be negative."""
    # A boundary species may be driven from outside, so its initial value proves nothing.
    if not any(
        n == TIME or n in network.amounts or n in network.assigned for n in expression.names
    ):
        return bool(evaluate(expression, network.initial) >= 0)
    arguments = expression.arguments
    if expression.operator == "piecewise":
        arguments = (*arguments[:-1:2], arguments[-1])
    elif expression.operator not in _KEEP_SIGN:
        return expression.operator in _NEVER_NEGATIVE
    return all(never_negative(argument, network) for argument in arguments)


def _reversible(model: Model) -> Iterator[Finding]:
    for reaction in model.network.reactions:
        if not reaction.reversible:
            continue
        name = reaction.name
        if never_negative(reaction.rate, model.network):
            problem = f"reaction '{name}' is marked reversible, but its rate only runs forwards."
            yield model.finding(name, problem, "In Antimony, write => for ->.", "warning")
        else:
            problem = f"reaction '{name}' is reversible, and one net rate has the wrong noise."
            yield model.finding(name, problem, "Write each direction as a reaction, with =>.")


def _units(model: Model) -> Iterator[Finding]:
    document = model.document()
    for name in model.network.amounts:
        scale = substance_scale(document.getModel(), name)
        if name in model.network.reacting and not math.isclose(scale, 1):
            problem = f"species '{name}' is not counted in molecules: its unit holds {scale:.4g}."
            mend = "Use the unit item, and rescale the amounts and the rate constants."
            yield model.finding(name, problem, mend)


def _concentrations(model: Model) -> Iterator[Finding]:
    network = model.network
    for name in network.amounts:
        volumes = network.values[name].names - {name} if name in network.initial else ()
        for volume in volumes:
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
        rate = float(evaluate(reaction.rate, network.initial | {TIME: 0.0}))
        if not 0 <= rate < math.inf:
            problem = f"the rate of reaction '{reaction.name}' is {rate:.6g} at the start."
            mend = "A stochastic rate must be finite and not negative, in every state."
            yield model.finding(reaction.name, problem, mend)


def _fractions(model: Model) -> Iterator[Finding]:
    network = model.network
    for name, value in network.initial.items():
        if name in network.reacting and math.isfinite(value) and not is_count(value):
            problem = f"species '{name}' starts at {value:.12g} molecules, which is not a count."
            mend = "Give a whole amount. A concentration is multiplied by its compartment's size."
            yield model.finding(name, problem, mend)
    for reaction in network.reactions:
        if not all(is_count(abs(change)) for change in reaction.changes.values()):
            problem = f"reaction '{reaction.name}' has a stoichiometry that is not a whole number."
            yield model.finding(reaction.name, problem, "Give whole numbers.")


def _overdrafts(model: Model) -> Iterator[Finding]:
    """Reactions that still fire when a species that they use up has run out."""
    network = model.network
    plenty = network.initial | {TIME: 0.0}
    plenty |= {name: plenty[name] + 3 for name in network.amounts if name in plenty}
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
                guarded = reaction.rate.names & (linked[name] - {name} | network.assigned | {TIME})
                yield model.finding(reaction.name, problem, mend, "warning" if guarded else "error")


def _fires(reaction: Reaction, values: dict[str, float], name: str, count: float) -> bool:
    own = {used: values[used] for used in reaction.rate.names}
    return bool(evaluate(reaction.rate, own | {name: count}) > 0)
