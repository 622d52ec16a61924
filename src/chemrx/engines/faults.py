"""What can go wrong during a stochastic run, in the same words on every engine."""

import numpy as np

from chemrx import limits
from chemrx.errors import ChemrxError, InvalidInput
from chemrx.sbml import Model
from chemrx.signals import Array


def _fault(model: Model, name: str, time: float, problem: str, mend: str) -> ChemrxError:
    return InvalidInput([model.finding(name, f"at time {time:.6g}, {problem}", mend)])


def negative_count(model: Model, time: float, reaction: str, species: str) -> ChemrxError:
    """A reaction fired without its reactant."""
    problem = f"reaction '{reaction}' drove '{species}' negative."
    return _fault(model, reaction, time, problem, "Make its rate zero when too few are left.")


def bad_rate(model: Model, time: float, rates: Array) -> ChemrxError:
    """One of the rates was negative, infinite or undefined."""
    index = int(np.argmax(np.where(rates >= 0, rates, np.inf)))
    reaction = model.network.reactions[index].name
    problem = f"the rate of reaction '{reaction}' is {rates[index]:.6g}."
    mend = "A stochastic rate must be finite and not negative, in every state."
    return _fault(model, reaction, time, problem, mend)


def bad_assignment(model: Model, time: float, event: str, name: str, value: float) -> ChemrxError:
    """An event gave a reacting species something other than a count."""
    problem = f"'{event}' sets species '{name}' to {value:.12g}, which is not a count."
    return _fault(model, event, time, problem, "Round it, with floor() for example.")


def event_cascade(model: Model, time: float, event: str) -> ChemrxError:
    """Events set each other off without end, or one was triggered twice before its turn."""
    problem = (
        f"'{event}' is in a cascade that triggers it again before it has run, or that has more "
        f"than the limit of {limits.EVENTS_AT_ONE_INSTANT:,} events."
    )
    return _fault(model, event, time, problem, "Keep the events from triggering each other.")


def runaway(model: Model, time: float, rates: Array, limit: int) -> ChemrxError:
    """The run has used up its events."""
    reaction = model.network.reactions[int(np.argmax(rates))].name if rates.size else ""
    problem = f"the run passed the limit of {limit:,} events; the fastest reaction is '{reaction}'."
    mend = "Look for runaway growth, or shorten the run."
    return _fault(model, reaction, time, problem, mend)


def overflow(what: str, limit: int) -> ChemrxError:
    """A record of one stretch would not fit in memory."""
    return ChemrxError(f"one run has more than the limit of {limit:,} {what}. Shorten the run.")
