"""What an engine cannot simulate exactly, found before it runs. Each check is a unit of its own."""

import math
from collections.abc import Iterator

from chemrx.engines.base import Input, input_names
from chemrx.engines.stochastic_findings import stochastic_findings
from chemrx.engines.timing_findings import STOCHASTIC_FEATURES, dynamics, timing_findings
from chemrx.errors import ChemrxError, Finding
from chemrx.sbml import Model
from chemrx.sbml.counting import counted
from chemrx.sbml.expressions import TIME
from chemrx.sbml.network import NONLINEAR_RULE, OPEN_UNKNOWN
from chemrx.sbml.scales import unit_clashes
from chemrx.sbml.spelling import asking, meant, mistyped_parameters, stray_species

ENGINES = ("compiled", "roadrunner")
METHODS = ("ssa", "ode")

_IN_ODE = (
    *("rate rule", "event delay", "conversion factor", "variable stoichiometry"),
    *("algebraic rule", "event that sets a concentration and its volume"),
)


def engine_findings(
    model: Model, engine: str = "compiled", method: str = "ssa", input: Input = None
) -> list[Finding]:
    """Every reason why `engine` would refuse the model, and warnings about what it might."""
    if engine not in ENGINES or method not in METHODS:
        raise ChemrxError(f"the engine is one of {ENGINES}, and the method one of {METHODS}.")
    if input is not None and not isinstance(input, str):
        return _with_several(model, engine, method, input_names(input))
    run = counted(model).model if method == "ssa" else model
    found = [*_features(run, method), *_unset_values(model, input), *_ruled_input(model, input)]
    found += (*stray_species(model, input), *mistyped_parameters(model))
    if method == "ssa":
        found += (*timing_findings(run), *stochastic_findings(model, input))
    elif engine == "compiled":
        problem = "the compiled engine has no method 'ode'; it is stochastic only."
        found.append(Finding(problem, "Use the roadrunner engine."))
    else:
        found += unit_clashes(model)
    return found


def _with_several(model: Model, engine: str, method: str, inputs: tuple[str, ...]) -> list[Finding]:
    """Being an input excuses a species, so only what none of them excuses is left."""
    each = [engine_findings(model, engine, method, name) for name in inputs or [None]]
    found = [finding for finding in each[0] if all(finding in others for others in each)]
    found += (finding for name in inputs for finding in _ruled_input(model, name))
    if method != "ssa":
        found.append(Finding("only stochastic runs take a tuple of inputs.", "Name one species."))
    return found


def _features(model: Model, method: str) -> Iterator[Finding]:
    for feature in model.network.features:
        if feature.kind == "constraint":
            problem = "the model's constraints are not checked during a run."
            yield Finding(problem, file=model.name, severity="warning")
        elif feature.kind == OPEN_UNKNOWN:
            problem = f"an algebraic rule is solved for '{feature.name}', though others would do."
            mend = "Declare const what the rule is not to change."
            yield model.finding(feature.name, problem, mend, "warning")
        elif feature.kind == NONLINEAR_RULE:
            problem = f"an algebraic rule is not linear in '{feature.name}', which it determines."
            yield model.finding(feature.name, problem, "Solve it, and write an assignment rule.")
        elif feature.kind not in (_IN_ODE if method == "ode" else STOCHASTIC_FEATURES):
            problem = f"'{feature.name}' needs a feature that the {method} method lacks: "
            mend = ", or simulate with method ode" if feature.kind in _IN_ODE else ""
            yield model.finding(feature.name, f"{problem}{feature.kind}.", f"Remove it{mend}.")


def _unset_values(model: Model, input: str | None) -> Iterator[Finding]:
    network = model.network
    needed = [expression for _, expression in dynamics(network)] + list(network.drifts.values())
    needed += (count for r in network.reactions for count in r.stoichiometries.values())
    for event in network.events:
        needed += [*event.assignments.values(), *filter(None, [event.priority, event.delay])]
    driving = {name for expression in needed for name in expression.names}
    driving |= {*network.reacting, *network.drifts}
    used = driving | {name for amount in network.amounts.values() for name in amount.names}
    used -= {TIME, input}
    broken = [n for n, value in network.initial.items() if n in used and not math.isfinite(value)]
    unset = [n for n in network.initial if n in network.unset and n not in network.amounts]
    # A value that is computed from an unset one has the same cause.
    for name in unset if broken else ():
        match = meant(name, (other for other in network.values if other not in unset))
        yield model.finding(name, f"'{name}' has no value.", asking(match, "give it one"))
    for name in () if unset else broken:
        if math.isnan(network.initial[name]) or name in network.amounts or name in network.drifts:
            problem = f"'{name}' starts at {network.initial[name]}."
            mend = "Give it a finite value."
            yield model.finding(name, problem, mend, "error" if name in driving else "warning")
    for reaction in network.reactions:
        for name, change in reaction.changes.items():
            if math.isnan(change) and name not in reaction.stoichiometries:
                problem = f"the stoichiometry of '{name}' in '{reaction.name}' has no value."
                yield model.finding(reaction.name, problem, "Give it one.")


def _ruled_input(model: Model, input: str | None) -> Iterator[Finding]:
    if input in model.network.amounts and input not in model.network.initial:
        problem = f"the input '{input}' is defined by a rule, so no signal can drive it."
        yield model.finding(str(input), problem, "Remove the rule.")
