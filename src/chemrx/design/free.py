"""Tune the constants of `receiver.free`, in a circuit of any form."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chemrx.circuit.conversion import written_id
from chemrx.circuit.inputs import inputs
from chemrx.circuit.settings import overrides_of
from chemrx.config import Config
from chemrx.design.landscape import Landscape
from chemrx.design.optimiser import IDLE, Optimiser
from chemrx.design.space import Space, is_count
from chemrx.design.trials import Trials
from chemrx.design.tuned import alike_findings
from chemrx.errors import Finding, log, suggestion
from chemrx.sbml import Model
from chemrx.support.seeds import derive_seed

OPEN_BUDGET = 20_000.0
"""The molecules that a circuit may make where the config sets no budget."""
_POOR = 0.25


@dataclass(frozen=True)
class Tuning:
    """The tuned model, its values, and for some of them a remark."""

    model: Model
    values: dict[str, float]
    remarks: dict[str, str]


def free_bounds(config: Config, model: Model) -> dict[str, tuple[float, float]]:
    """`receiver.free`, by the ids that set them in a configured model, in its file's units."""
    pairs = config.receiver.free.items()
    return {written_id(model, _ours(config, name)): bounds for name, bounds in pairs}


def _ours(config: Config, name: str) -> str:
    return next((ours for ours, own in config.receiver.names.items() if own == name), name)


def free_findings(config: Config, model: Model, decided_at: float) -> Iterator[Finding]:
    """Why the constants cannot be tuned in a configured model."""
    network, document = model.network, model.document()
    if config.receiver.design != "tuned":
        yield Finding(
            "receiver.free: only the tuned design uses it.", "Set receiver.design: tuned."
        )
        return
    yield from alike_findings(config, decided_at)
    for name, (low, high) in config.receiver.free.items():
        ours = _ours(config, name)
        if ours not in network.values:
            problem, mend = f"the model has no '{name}'.", suggestion(name, network.values)
        elif ours in overrides_of(config):
            problem, mend = f"'{name}' is also fixed by receiver.parameters.", "Remove one."
        elif ours in ("M", *inputs(config.channel)):
            problem, mend = f"the link sets '{name}'.", "Remove it."
        elif document.getModel().getAssignmentRuleByVariable(ours) is not None:
            problem, mend = f"'{name}' is defined by a rule.", "Free what the rule uses."
        elif is_count(model, written_id(model, ours)) and math.floor(high) <= math.ceil(
            max(low, 0)
        ):
            problem = f"'{name}' is a number of molecules, and its bounds leave no choice."
            mend = "Widen them."
        else:
            continue
        yield Finding(f"receiver.free: {problem}", mend, model.name)


_last: dict[tuple, Tuning] = {}


def tuned_constants(config: Config, model: Model, period: float | None) -> Tuning:
    """The constants with the fewest errors within the budget. Any remark is also a warning."""
    trials = Trials(config, model, period)
    # A model with no M is the same for every receptor count.
    sections = (config.receiver, config.symbols, config.stream if period else None)
    key = (model, trials.channel(0, 1), period, config.seed, repr(sections))
    if key not in _last:
        _last.clear()
        _last[key] = _tuning(trials)
    tuning = _last[key]
    for own, (name, value) in zip(config.receiver.free, tuning.values.items(), strict=True):
        if (remark := tuning.remarks.get(name)) == IDLE:
            log.warning(
                "receiver.free: %s has no effect that the runs show, within its bounds.", own
            )
        elif remark:
            log.warning(
                "receiver.free: %s ends %s, at %.4g. A wider one may do better.", own, remark, value
            )
    return tuning


def _tuning(trials: Trials) -> Tuning:
    config, model = trials.config, trials.model
    space = Space(model, free_bounds(config, model))
    land = Landscape(trials, space, config.receiver.budget or OPEN_BUDGET)
    start = space.point({name: np.nan_to_num(model.network.start(name)) for name in space.names})
    optimiser = Optimiser(land, start, derive_seed(config.seed, "free"))
    log.info("Tuning %s: a survey of the bounds.", ", ".join(config.receiver.free))
    point, outcome = optimiser.best()
    remarks, point = optimiser.remarks(point)
    if land.faults:
        problem = f"receiver.free: {len(land.faults)} of the values tried could not be run"
        log.warning("%s, and were left out. The first: %s", problem, land.faults[0])
    rate, made = math.exp(outcome.log_error), outcome.made
    log.info("Tuned: an error rate of about %.1g, for %.4g molecules.", rate, made)
    if not config.receiver.budget and made > 0.8 * OPEN_BUDGET:
        problem = f"the circuit was held to {OPEN_BUDGET:,.0f} molecules."
        log.warning("%s Set receiver.budget for another limit.", problem)
    if rate > _POOR:
        mend = "Widen the bounds, free more constants, or decide later."
        log.warning("the tuned circuit errs in %.0f%% of its runs. %s", 100 * rate, mend)
    values = space.values(point)
    return Tuning(trials.model_at(values), values, remarks)
