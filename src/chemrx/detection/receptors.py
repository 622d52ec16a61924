"""Read the receptor's constants from a model, for the filters that assume the paper's receptor."""

import math
from collections.abc import Iterator

import numpy as np

from chemrx.circuit.contract import ACTIVE, INPUT, missing
from chemrx.config import Config
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate


def activation_constant(model: Model) -> float | None:
    """g such that receptors activate at g·S·X in every state, or None for another law."""
    network = model.network
    total = int(network.start("M"))
    signal, active = np.array([0.0, 1, 2, 7, 50, 900]), np.arange(6.0) % max(total, 1)
    # Everything else that can change is varied too, so that a dependence on it shows.
    moving = sorted({*network.reacting, *network.assigned, *network.drifts, TIME})
    state = network.initial | {name: np.arange(6.0) ** 3 + i for i, name in enumerate(moving)}
    state |= {INPUT: signal, "X": total - active, ACTIVE: active}
    rate, now = np.zeros(6), evaluate(network.amounts[ACTIVE], state)
    for reaction in network.reactions:
        moved = {name: state[name] + change for name, change in reaction.changes.items()}
        rise = evaluate(network.amounts[ACTIVE], state | moved) - now
        rate += np.where(rise > 0, rise * evaluate(reaction.rate, state), 0)
    exposure = signal * (total - active)
    constant = float(rate[1] / exposure[1])
    return constant if np.allclose(rate, constant * exposure, rtol=1e-9, atol=0) else None


def receptor_constants(model: Model) -> tuple[float, float]:
    """M, and the constant at which the receptors really activate, or failing that g_plus."""
    return model.network.start("M"), activation_constant(model) or model.network.start("g_plus")


def receptor_findings(model: Model, purpose: str) -> Iterator[Finding]:
    """Whether the model's receptors are M two-state ones that activate at g_plus·S·X."""
    network = model.network
    if absent := list(missing(model, purpose, ["X", ACTIVE], ["M", "g_plus"])):
        yield from absent
        return
    for name in ("M", "g_plus"):
        if not network.is_constant(name):
            problem = f"'{name}' changes during a run, but {purpose} takes it as constant."
            yield model.finding(name, problem, "Keep it constant, or leave that detector out.")
    if not math.isclose(network.start("X") + network.start(ACTIVE), network.start("M")):
        problem = f"X + {ACTIVE} does not start at M, as {purpose} assumes."
        yield model.finding("X", problem, "Write X = M.")
    elif INPUT in network.initial:
        pooled = {"X", ACTIVE} <= network.initial.keys()
        leaks = any(r.changes.get("X", 0) + r.changes.get(ACTIVE, 0) for r in network.reactions)
        if (pooled and leaks) or activation_constant(model) is None:
            problem = (
                f"the receptors do not activate at exactly g_plus·S·(M − {ACTIVE}). "
                f"{purpose.capitalize()} assumes they do, so it is a mismatched filter here."
            )
            yield model.finding("g_plus", problem, "", "warning")


def one_kind_findings(config: Config, detector: str) -> Iterator[Finding]:
    """The filters take the receptors to see one input."""
    if config.channel.kinds:
        problem = f"channel.kinds: the {detector} detector assumes one kind of molecule."
        yield Finding(problem, "Take it out of the list of detectors.")
