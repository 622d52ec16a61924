"""What an engine cannot simulate exactly, found before it runs. Each check is a unit of its own."""

import math
from collections.abc import Iterator

from chemrx.engines.base import Input, input_names
from chemrx.engines.stochastic_findings import stochastic_findings
from chemrx.engines.timing_findings import dynamics, timing_findings
from chemrx.errors import ChemrxError, Finding
from chemrx.sbml import Model
from chemrx.sbml.counting import counted
from chemrx.sbml.distributions import requirements
from chemrx.sbml.expressions import TIME
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.network import NONLINEAR_RULE, OPEN_UNKNOWN, RANDOM_EVENT, RANDOM_START, STRAY_DRAW
from chemrx.sbml.scales import unit_clashes
from chemrx.sbml.spelling import asking, meant, mistyped_parameters, stray_species

ENGINES = ("compiled", "roadrunner")
METHODS = ("ssa", "ode")

_EVERYWHERE = (
    *("event delay", "variable stoichiometry", "conversion factor"),
    "event that sets a concentration and its volume",
)
_IN_ODE = (*_EVERYWHERE, "rate rule", "algebraic rule", RANDOM_START)
_COMPILED = (*_EVERYWHERE, "rate rule", RANDOM_START, RANDOM_EVENT)


def engine_findings(
    model: Model, engine: str = "compiled", method: str = "ssa", input: Input = None
) -> list[Finding]:
    """Every reason why `engine` would refuse the model, and warnings about what it might."""
    if engine not in ENGINES or method not in METHODS:
        raise ChemrxError(f"the engine is one of {ENGINES}, and the method one of {METHODS}.")
    if input is not None and not isinstance(input, str):
        return _with_several(model, engine, method, input_names(input))
    run = counted(model).model if method == "ssa" else model
    found = [*_features(run, engine, method), *_unset_values(model, input, method)]
    found += _ruled_input(model, input, method)
    found += (*stray_species(model, input), *mistyped_parameters(model))
    if method == "ssa":
        found += (*timing_findings(run), *stochastic_findings(model, input))
    elif engine == "compiled":
        problem = "the compiled engine has no method 'ode'; it is stochastic only."
        found.append(Finding(problem, "Use the roadrunner engine."))
    else:
        found += unit_clashes(model)
    return found


def draw_findings(model: Model, obstacle: str, mend: str) -> Iterator[Finding]:
    """An error for each distribution, for work that cannot take any. The `obstacle` says why."""
    for feature in model.network.features:
        if feature.kind in (RANDOM_START, RANDOM_EVENT):
            name = feature.name.removesuffix(AS_WRITTEN)
            yield model.finding(name, f"'{name}' has a {feature.kind}, {obstacle}.", mend)


def _with_several(model: Model, engine: str, method: str, inputs: tuple[str, ...]) -> list[Finding]:
    """Being an input excuses a species, so only what none of them excuses is left."""
    each = [engine_findings(model, engine, method, name) for name in inputs or [None]]
    found = [finding for finding in each[0] if all(finding in others for others in each)]
    found += (finding for name in inputs for finding in _ruled_input(model, name, method))
    if method != "ssa":
        found.append(Finding("only stochastic runs take a tuple of inputs.", "Name one species."))
    return found


def _features(model: Model, engine: str, method: str) -> Iterator[Finding]:
    able = _IN_ODE if method == "ode" else _COMPILED if engine == "compiled" else _EVERYWHERE
    for feature in model.network.features:
        name = feature.name.removesuffix(AS_WRITTEN)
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
        elif feature.kind == STRAY_DRAW:
            problem = f"'{name}' has a {feature.kind}, which does not say when it is drawn."
            yield model.finding(name, problem, "Draw it in an initial assignment or an event.")
        elif feature.kind not in able:
            lacking, mend = f"the {method} method", "Remove it."
            if feature.kind in _COMPILED:
                lacking = lacking if method == "ode" else f"the {engine} engine"
                mend = "Simulate with method ssa, on the compiled engine."
            elif feature.kind in _IN_ODE:
                mend = "Remove it, or simulate with method ode."
            problem = f"'{name}' needs a feature that {lacking} lacks: {feature.kind}."
            yield model.finding(name, problem, mend)


def _unset_values(model: Model, input: str | None, method: str) -> Iterator[Finding]:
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
    if method == "ssa" and not unset:
        # A binomial of a species has its whole n only in molecules. Each run checks its own draws.
        broken = [name for name in broken if name not in network.random_starts]
    # A value that is computed from an unset one has the same cause.
    for name in unset if broken else ():
        match = meant(name, (other for other in network.values if other not in unset))
        yield model.finding(name, f"'{name}' has no value.", asking(match, "give it one"))
    for name in () if unset else broken:
        if math.isnan(network.initial[name]) or name in network.amounts or name in network.drifts:
            problem = f"'{name}' starts at {network.initial[name]}."
            drawn = name in network.random_starts and requirements(network.random_starts[name])
            mend = drawn or "Give it a finite value."
            yield model.finding(name, problem, mend, "error" if name in driving else "warning")
    for reaction in network.reactions:
        for name, change in reaction.changes.items():
            if math.isnan(change) and name not in reaction.stoichiometries:
                problem = f"the stoichiometry of '{name}' in '{reaction.name}' has no value."
                yield model.finding(reaction.name, problem, "Give it one.")


def _ruled_input(model: Model, input: str | None, method: str) -> Iterator[Finding]:
    network = model.network
    drifting = method == "ssa" and input in network.drifts
    if input in network.amounts and (drifting or input not in network.initial):
        problem = f"the input '{input}' is defined by a rule, so no signal can drive it."
        yield model.finding(str(input), problem, "Remove the rule.")
