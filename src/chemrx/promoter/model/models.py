"""A promoter model, checked against the settings of its fit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from chemrx import limits
from chemrx.circuit.hill import Hill, fit_hill
from chemrx.config import Config
from chemrx.config.fit import PromoterModelConfig
from chemrx.errors import Finding, enforce, suggestion
from chemrx.promoter.folders import model_path
from chemrx.sbml import Model, load_model

AMPLITUDE = "a"


@dataclass(frozen=True)
class PromoterModel:
    """A model with its input, its observable and the bounds of its free parameters."""

    name: str
    model: Model
    input: str
    observable: str
    bounds: Mapping[str, tuple[float, float]]
    hill_range: float | None = None
    """Where the Hill fit ends, as a multiple of `a`. None where `h`, `H` and `n` do not follow."""

    def completed(self, values: Mapping[str, float]) -> dict[str, float]:
        """Values of the free parameters, with the Hill coefficients that follow from them."""
        if self.hill_range is None:
            return dict(values)
        amplitude = values[AMPLITUDE] if AMPLITUDE in values else self.fixed(AMPLITUDE)
        return dict(values) | _hill(float(amplitude), self.hill_range)._asdict()

    def fixed(self, name: str) -> float:
        """The model's own value for an id."""
        return self.model.network.start(name)


# Most columns of a Jacobian leave the amplitude as it is.
@lru_cache(maxsize=16)
def _hill(amplitude: float, reach: float) -> Hill:
    return fit_hill(amplitude, reach * amplitude)


def load_promoter_model(config: Config, name: str) -> PromoterModel:
    """One of `fit.models`, or every reason why it cannot be fitted."""
    settings = config.fit.settings_of(name)
    model = load_model(model_path(config, name)).with_values(settings.parameters)
    result = PromoterModel(
        name=name,
        model=model,
        input=config.fit.input.name,
        observable=config.fit.observable,
        bounds={free: settings.bounds[free] for free in settings.free if free in settings.bounds},
        hill_range=config.fit.hill_range if settings.hill else None,
    )
    checks = (_structure, _ends, _free_parameters, _hill_constraint)
    enforce(finding for check in checks for finding in check(result, settings))
    return result


def _constants(model: Model) -> list[str]:
    document = model.document()
    sbml = document.getModel()
    ids = [parameter.getId() for parameter in sbml.getListOfParameters()]
    return [name for name in ids if sbml.getRuleByVariable(name) is None]


def _structure(promoter: PromoterModel, settings: PromoterModelConfig) -> Iterator[Finding]:
    model, network = promoter.model, promoter.model.network
    for feature in network.features:
        if feature.kind != "rate rule":
            problem = f"the fit does not support the {feature.kind} of '{feature.name}'."
            yield model.finding(feature.name, problem, "Use reactions and rules.")
    for event in network.events:
        problem = f"the fit does not support events, such as '{event.name}'."
        yield model.finding(event.name, problem, "Give switches as an input, in fit.input.table.")
    if len(network.reactions) > limits.FIT_REACTIONS:
        problem = f"it has more than the fit's limit of {limits.FIT_REACTIONS} reactions."
        yield Finding(problem, file=model.name)
    document = model.document()
    sbml = document.getModel()
    for name in (compartment.getId() for compartment in sbml.getListOfCompartments()):
        if sbml.getRuleByVariable(name) or sbml.getInitialAssignmentBySymbol(name):
            problem = f"the size of the compartment '{name}' is computed."
            yield model.finding(name, problem, "The fit needs a plain number.")
    supplied = {promoter.input, *settings.free, *(Hill._fields if settings.hill else ())}
    for name in sorted(network.unset - supplied - set(network.amounts)):
        mend = f"Give it one, or correct the name. {suggestion(name, network.values)}"
        yield model.finding(name, f"'{name}' has no value.", mend)


def _ends(promoter: PromoterModel, _settings: PromoterModelConfig) -> Iterator[Finding]:
    model, network = promoter.model, promoter.model.network
    for key, name in (("input.name", promoter.input), ("observable", promoter.observable)):
        if name not in network.values:
            mend = suggestion(name, network.values)
            yield Finding(f"fit.{key}: the model has no '{name}'.", mend, model.name)
    if promoter.input in network.reacting:
        problem = f"reactions change the input '{promoter.input}'."
        yield model.finding(promoter.input, problem, f"Write it as ${promoter.input}.")


def _free_parameters(promoter: PromoterModel, settings: PromoterModelConfig) -> Iterator[Finding]:
    model, key = promoter.model, f"fit.{promoter.name}"
    constants = [name for name in _constants(model) if name != promoter.input]
    for name in settings.free:
        if name not in model.network.values:
            problem = f"{key}.free: the model has no '{name}'."
            yield Finding(problem, suggestion(name, constants), model.name)
        elif name not in constants:
            problem = f"{key}.free: '{name}' is not a constant parameter."
            yield model.finding(name, problem, "Compute it from a parameter, and fit that.")
        elif name not in settings.bounds:
            problem = f"{key}.bounds: the free parameter '{name}' has no bounds."
            yield Finding(problem, f"Add `{name}: [lower, upper]`.")
    for name, bounds in settings.bounds.items():
        if name not in settings.free and bounds != settings.DEFAULT_BOUNDS.get(name):
            problem = f"{key}.bounds: '{name}' has bounds but is not free."
            if name in constants:
                yield Finding(problem, f"To fit it, add it to {key}.free.", severity="warning")
            else:
                yield Finding(problem, suggestion(name, settings.free))


def _hill_constraint(promoter: PromoterModel, settings: PromoterModelConfig) -> Iterator[Finding]:
    if not settings.hill:
        return
    model, key = promoter.model, f"fit.{promoter.name}"
    turn_off = f"set {key}.hill to false"
    constants = _constants(model)
    if missing := [name for name in (AMPLITUDE, *Hill._fields) if name not in constants]:
        problem = f"the Hill fit needs constant parameters named {', '.join(missing)}."
        yield Finding(problem, f"Add them, or {turn_off}.", model.name)
        return
    for name in Hill._fields:
        if name in settings.free or name in settings.parameters:
            problem = f"{key}: '{name}' follows from 'a', so it can be neither free nor fixed."
            yield Finding(problem, f"Remove it, or {turn_off}.")
    if AMPLITUDE in promoter.bounds:
        lowest = promoter.bounds[AMPLITUDE][0]
    else:
        lowest = promoter.fixed(AMPLITUDE)
        document = model.document()
        if document.getModel().getInitialAssignmentBySymbol(AMPLITUDE):
            problem = "'a' is computed, but the Hill fit needs it free or a plain number."
            yield model.finding(AMPLITUDE, problem, f"Change that, or {turn_off}.")
    if lowest <= math.e:
        problem = f"{key}: 'a' can be {lowest:g}, but the Hill fit needs it above e = 2.718."
        yield Finding(problem, "Raise it, and scale a small input up with fit.input.scale.")
