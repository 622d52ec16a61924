"""What can go wrong during a run, in the same words on every engine."""

from collections.abc import Mapping

import numpy as np

from chemrx import limits
from chemrx.errors import ChemrxError, InvalidInput
from chemrx.sbml import Model
from chemrx.sbml.distributions import requirements
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.rounding import is_count
from chemrx.signals import Array


def _fault(model: Model, name: str, time: float, problem: str, mend: str) -> ChemrxError:
    return InvalidInput([model.finding(name, f"at time {time:.6g}, {problem}", mend)])


def negative_count(model: Model, time: float, reaction: str, species: str) -> ChemrxError:
    """A reaction fired without its reactant."""
    problem = f"reaction '{reaction}' drove '{species}' negative."
    return _fault(model, reaction, time, problem, "Make its rate zero when too few are left.")


def _rates(model: Model, values: Mapping[str, float]) -> Array:
    return np.array([evaluate(r.rate, values) for r in model.network.reactions], dtype=float)


def bad_rate(model: Model, values: Mapping[str, float]) -> ChemrxError:
    """One of the rates was negative, infinite or undefined, at these values and their time."""
    time, rates = values[TIME], _rates(model, values)
    index = int(np.argmax(np.where(rates >= 0, rates, np.inf)))
    reaction = model.network.reactions[index].name
    problem = f"the rate of reaction '{reaction}' is {rates[index]:.6g}."
    mend = "A stochastic rate must be finite and not negative, in every state."
    return _fault(model, reaction, time, problem, mend)


def bad_assignment(model: Model, time: float, event: str, name: str, value: float) -> ChemrxError:
    """An event gave a reacting species what no rounding makes a count, or drew no value."""
    (written,) = (own.values[name] for own in model.network.events if own.name == event)
    if np.isnan(value) and (needs := requirements(written)):
        return _fault(model, event, time, f"'{event}' draws no value for '{name}'.", needs)
    problem = f"'{event}' sets species '{name}' to {value:.12g}, which is not a count."
    return _fault(model, event, time, problem, "Keep it finite, and at 0 or more.")


def bad_start(model: Model, name: str, value: float) -> ChemrxError:
    """A start that a run drew is undefined, or no count where it has to be one."""
    needs = requirements(model.network.random_starts[name]) if np.isnan(value) else ""
    name = name.removesuffix(AS_WRITTEN)
    problem = f"a run draws {value:.6g} as the start of '{name}', which it cannot be."
    mend = needs or "Bound the distribution, as in normal(mean, sd, 0, inf)."
    return InvalidInput([model.finding(name, problem, mend)])


def bad_drift(model: Model, time: float, name: str) -> ChemrxError:
    """A rate rule has no finite solution from here on."""
    problem = f"the rate rule of '{name}' is undefined, or grows without bound."
    return _fault(model, name, time, problem, "Keep its rate finite in every state.")


def crawl(model: Model, time: float, name: str) -> ChemrxError:
    """The steps of the rate rules are too short for the run to end."""
    problem = (
        f"the rate rule of '{name}' would take more than the limit of {limits.ODE_STEPS:,} steps. "
        "It is stiff, or a condition holds it at a threshold."
    )
    mend = "Write a fast variable as an assignment rule, or use the method ode."
    return _fault(model, name, time, problem, mend)


def bad_stoichiometry(model: Model, time: float, reaction: str, value: float) -> ChemrxError:
    """A stoichiometry that varies was not a whole number when its reaction fired."""
    problem = f"reaction '{reaction}' changes a species by {value:.12g}, not by a whole number."
    return _fault(model, reaction, time, problem, "Round it, with floor() for example.")


def bad_delay(model: Model, time: float, event: str) -> ChemrxError:
    """An event was triggered with a delay that is negative or undefined."""
    problem = f"the delay of '{event}' is negative or undefined."
    return _fault(model, event, time, problem, "Keep it at 0 or more, with max() for example.")


def undecided(model: Model, time: float, event: str) -> ChemrxError:
    """A trigger stays too close to its threshold for its bounds to tell."""
    problem = f"the trigger of '{event}' stays too close to switching to be sure when it does."
    mend = "Move its threshold, or write it so that time occurs only once."
    return _fault(model, event, time, problem, mend)


def event_cascade(model: Model, time: float, event: str) -> ChemrxError:
    """Events set each other off without end."""
    problem = (
        f"'{event}' is in a cascade of more than the limit of {limits.EVENTS_AT_ONE_INSTANT:,} "
        "events at one instant."
    )
    return _fault(model, event, time, problem, "Keep the events from triggering each other.")


def pile_up(model: Model, time: float, event: str) -> ChemrxError:
    """An event fires ever faster, as a ball bounces."""
    problem = (
        f"the firings of '{event}' pile up: their gaps shrink towards 0, as for a bouncing ball, "
        "so the model does not say what comes after."
    )
    return _fault(model, event, time, problem, "Add a state of rest, or end the run sooner.")


def runaway(model: Model, values: Mapping[str, float], limit: int) -> ChemrxError:
    """The run has used up its events."""
    time, rates = values[TIME], _rates(model, values)
    reaction = model.network.reactions[int(np.argmax(rates))].name if rates.size else ""
    problem = f"the run passed the limit of {limit:,} events"
    problem += f"; the fastest reaction is '{reaction}'." if reaction else "."
    mend = "Look for runaway growth, or shorten the run. For fewer molecules, lower --volume or "
    mend += "--molecules, or a cell's receiver.volume."
    return _fault(model, reaction, time, problem, mend)


def checked_count(model: Model, name: str, value: float) -> float:
    """A value that is set from outside, which must be a count if reactions change it."""
    if name not in model.network.reacting:
        return value
    if not is_count(value):
        raise ChemrxError(f"{model.name}: '{name}' cannot be {value:.12g}. Give a whole count.")
    return float(round(value))


def overflow(what: str, limit: int) -> ChemrxError:
    """A record of one stretch would not fit in memory."""
    return ChemrxError(f"one run has more than the limit of {limit:,} {what}. Shorten the run.")
