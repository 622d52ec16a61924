"""A circuit of any form, with the constants of `receiver.free` to tune."""

import math
from collections.abc import Iterator
from dataclasses import replace

from chemrx.circuit.cell import has_receptor_count, is_cell, our_name
from chemrx.circuit.conversion import written_id
from chemrx.circuit.inputs import inputs
from chemrx.circuit.settings import overrides_of, own_value
from chemrx.config import Config
from chemrx.design.brief import Brief
from chemrx.design.families.filters import Filters
from chemrx.design.family import Designed, Family
from chemrx.design.feasibility import feasible_bounds
from chemrx.design.trials import Trials, Workload
from chemrx.design.tuning.search import IDLE, UPPER
from chemrx.design.tuning.space import Bounds, is_count
from chemrx.errors import Finding, log, suggestion
from chemrx.sbml import Model

# The molecules that it may make where the config sets no budget.
_OPEN_BUDGET = 20_000.0
# A cell may make so many times what it makes as it is written, if that is more.
_ROOM = 4


class Own(Family):
    """The receiver as it is written, with whatever design the config asks for."""

    name, description = "own circuit", "The circuit of receiver.model."

    @classmethod
    def suited(cls, brief: Brief) -> list["Own"]:
        return [cls(brief)]

    def findings(self) -> Iterator[Finding]:
        config = self.brief.config
        if not config.receiver.free or config.receiver.design == "none":
            yield from Filters(self.brief).findings()
            return
        if config.receiver.design != "tuned":
            problem = "receiver.free: only the tuned design uses it."
            yield Finding(problem, "Set receiver.design: tuned.")
            return
        model = self.brief.model
        network, document = model.network, model.document()
        for name, (low, high) in _in_own_units(config).items():
            ours = our_name(config, name)
            if ours not in network.values:
                problem, mend = f"the model has no '{name}'.", suggestion(name, network.values)
            elif ours in overrides_of(config):
                problem, mend = f"'{name}' is also fixed by receiver.parameters.", "Remove one."
            elif low >= high:
                problem, mend = f"the bounds of '{name}' do not rise.", "Give [low, high]."
            elif ours in (*["M"] * has_receptor_count(config, model), *inputs(config.channel)):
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

    def bounds(self, model: Model) -> Bounds:
        return free_bounds(self.brief.config, model)

    def design(self, budget: float | None) -> Designed:
        brief, receiver = self.brief, self.brief.config.receiver
        if receiver.design == "none":
            return Designed(brief.model, brief.text)
        if not receiver.free:
            return Filters(brief).design(budget)
        most = _OPEN_BUDGET
        if is_cell(brief.config) and not budget:
            written = Trials(brief, brief.model).workload({}, Workload()).made
            most = max(most, float(f"{_ROOM * written:.1g}"))
        designed = super().design(budget or most)
        allowed = feasible_bounds(brief, brief.model, given := self.bounds(brief.model))
        for own, name in zip(receiver.free, given, strict=True):
            if (remark := designed.remarks.get(name)) == IDLE:
                log.warning(
                    "receiver.free: %s has no effect that the runs show, within its bounds.", own
                )
            elif remark:
                problem = f"{own} ends {remark}, at {designed.model.network.start(name):.4g}."
                cut = allowed[name][remark == UPPER] != given[name][remark == UPPER]
                mend = "The limits of chemistry set it." if cut else "A wider one may do better."
                log.warning("receiver.free: %s %s", problem, mend)
        if not budget and Trials(brief, designed.model).workload({}, Workload()).made > 0.8 * most:
            problem = f"the circuit was held to {most:,.0f} molecules."
            log.warning("%s Set receiver.budget for another limit.", problem)
        return replace(designed, text=brief.text)


def free_bounds(config: Config, model: Model) -> Bounds:
    """`receiver.free`, by the ids that set them in a configured model, in its file's units."""
    pairs = _in_own_units(config).items()
    return {written_id(model, our_name(config, name)): bounds for name, bounds in pairs}


def _in_own_units(config: Config) -> Bounds:
    return {
        name: (own_value(config, name, low, key), own_value(config, name, high, key))
        for name, (low, high) in config.receiver.free.items()
        for key in ["receiver.free"]
    }
