"""Check what a user hands to a filter."""

import math
import numbers
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from chemrx.errors import ChemrxError
from chemrx.signals import Array, Steps

Signal = Steps | tuple[ArrayLike, ArrayLike]


def checked_signal(signal: Signal, name: str, start: float = math.inf) -> Steps:
    """A signal that is never negative, and is defined from `start` on."""
    try:
        times, values = (signal.times, signal.values) if isinstance(signal, Steps) else signal
        steps = Steps.of(times, values)
    except ChemrxError as error:
        raise ChemrxError(f"{name}: {error}") from None
    except (TypeError, ValueError):
        raise ChemrxError(f"{name}: give Steps, or a pair (times, values) of numbers.") from None
    if steps.values.min() < 0:
        time = steps.times[steps.values.argmin()]
        raise ChemrxError(f"{name}: it is negative at {time:g} s, which a count or rate cannot be.")
    if steps.times[0] > start:
        raise ChemrxError(
            f"{name}: it starts at {steps.times[0]:g} s. Give its value from {start:g} s on."
        )
    return replace(signal, **vars(steps)) if isinstance(signal, Steps) else steps


def checked_events(history: Signal, receptors: float) -> Steps:
    """A history of whole counts up to `receptors`, which holds every single change."""
    steps = checked_signal(history, "history")
    if checked_constant(receptors, "receptors") % 1:
        raise ChemrxError(f"receptors must be a whole number, not {receptors}.")
    counts, jumps = steps.values, np.abs(np.diff(steps.values, prepend=steps.values[0]))
    faults = {
        "is not a whole number. Give counts, not fractions or means": counts % 1 != 0,
        f"is more than the {receptors:g} receptors. Check `receptors`": counts > receptors,
        "differs from the one before by more than 1, so the trace was sampled. This filter needs "
        "every activation and deactivation, each with its time": jumps > 1,
    }
    for problem, where in faults.items():
        if where.any():
            first = where.argmax()
            raise ChemrxError(
                f"history: the count {counts[first]:g} at {steps.times[first]:g} s {problem}."
            )
    return steps


def checked_times(times: ArrayLike, start: float, end: float = math.inf) -> Array:
    """Rising times from `start` to `end`."""
    try:
        checked = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise ChemrxError("times: give one number, or a list of them.") from None
    finite = checked.ndim == 1 and checked.size and np.isfinite(checked).all()
    if not (finite and (np.diff(checked) >= 0).all()):
        raise ChemrxError("times: give finite times in rising order, and at least one.")
    if checked[0] < start:
        raise ChemrxError(f"times: {checked[0]:g} s is before the history's start at {start:g} s.")
    if checked[-1] > end:
        raise ChemrxError(
            f"times: the channel is prepared up to {end:g} s, not {checked[-1]:g} s. "
            "Give it a later horizon."
        )
    return checked


def checked_constant(value: float, name: str) -> float:
    """A positive, finite number."""
    if not (isinstance(value, numbers.Real) and 0 < value < math.inf):
        raise ChemrxError(f"{name} must be a positive number, not {value!r}.")
    return float(value)
