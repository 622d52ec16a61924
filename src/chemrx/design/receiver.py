"""From a config to the receiver model that is simulated."""

import math
from collections.abc import Iterator, Mapping
from functools import cache

from chemrx.channel import Channel, prepare_channel
from chemrx.config import Config
from chemrx.design.contract import ACTIVE, INPUT, input_findings, missing
from chemrx.design.paper import hill_names, paper_coefficients, paper_findings
from chemrx.design.source import load_receiver
from chemrx.errors import Finding, enforce, log, suggestion
from chemrx.resources import bundle
from chemrx.sbml import Model, load_model


def design_findings(config: Config, model: Model) -> Iterator[Finding]:
    """What would stop `design_receiver`, found without simulating."""
    yield from input_findings(model)
    if config.receiver.design == "paper":
        yield from paper_findings(config)
        needed = [name for symbol in range(config.symbols.count) for name in hill_names(symbol)]
        if absent := [name for name in needed if name not in model.network.values]:
            problem = f"the model has no {', '.join(absent)} for the paper's design to set."
            mend = "Add them, map them in receiver.names, or set receiver.design: none."
            yield Finding(problem, mend, model.name)
    for name in _overrides(config):
        if name == "M":
            yield Finding("receiver.parameters: M has a key of its own.", "Use receiver.receptors.")
        elif name not in model.network.values:
            problem = f"receiver.parameters: the model has no '{name}'."
            yield Finding(problem, suggestion(name, model.network.values), model.name)
    if "M" not in model.network.values:
        problem = "the model has no M, so receiver.receptors only labels the results."
        yield Finding(problem, file=model.name, severity="warning")


def design_receiver(
    config: Config,
    receptors: int | None = None,
    model: Model | None = None,
    channel: Channel | None = None,
) -> Model:
    """The receiver with its receptor count, volume, design and `receiver.parameters` written in.

    By default, it is the config's model and channel, with the first of its receptor counts.
    """
    model = model or load_receiver(config)
    enforce(design_findings(config, model))
    designed = configured(config, model, receptors or config.receiver.receptors[0])
    if config.receiver.design == "none":
        return designed
    channel = channel or prepare_channel(config.channel, config.ber.until)
    coefficients, overrides = paper_coefficients(config, channel), _overrides(config)
    kept = {name: value for name, value in coefficients.items() if name not in overrides}
    return _replaced(designed, kept, f"receiver.design: {config.receiver.design}")


def configured(config: Config, model: Model, receptors: int) -> Model:
    """The model with all that the config sets, short of the design."""
    known, overrides = model.network.values, _overrides(config)
    if INPUT in model.network.initial and model.network.initial[INPUT] != 0:
        model = _replaced(model, {INPUT: 0}, "the medium, which starts empty,")
    if "voxel_volume" in known and "voxel_volume" not in overrides:
        model = _replaced(model, {"voxel_volume": config.channel.receiver_volume}, "the channel")
    if "M" in known:
        model = _with_receptors(model, receptors)
    return _replaced(model, overrides, "receiver.parameters")


def _overrides(config: Config) -> dict[str, float]:
    ours = {own: name for name, own in config.receiver.names.items()}
    return {ours.get(name, name): value for name, value in config.receiver.parameters.items()}


def _with_receptors(model: Model, receptors: int) -> Model:
    changed = _replaced(model, {"M": receptors}, "receiver.receptors")
    before, after = model.network, changed.network
    followed = any(
        after.start(name) != before.start(name) for name in before.amounts if name != "M"
    )
    if followed or before.start("M") == receptors:
        return changed
    # Other tools save X = M as a plain number.
    pooled = not any(missing(model, "", species=["X", ACTIVE]))
    if pooled and before.start("X") + before.start(ACTIVE) == before.start("M"):
        return _replaced(changed, {"X": receptors - after.start(ACTIVE)}, "receiver.receptors")
    if not any("M" in reaction.rate.names for reaction in after.reactions):
        problem = "no initial amount or rate follows M, so receiver.receptors would have no effect."
        enforce([model.finding("M", problem, "Write X = M.")])
    return changed


def _replaced(model: Model, values: Mapping[str, float], cause: str) -> Model:
    """Set values, and say so. Replacing what differs from the shipped model gets a warning."""
    changed = model.with_values(values) if values else model
    for name, value in values.items():
        old = model.network.start(name)
        if not math.isclose(old, value, rel_tol=1e-9):
            problem = f"{cause} replaces {name} = {old:.6g} with {value:.6g}."
            if math.isnan(old) or math.isclose(old, _shipped().get(name, math.nan), rel_tol=1e-9):
                log.info("%s", problem)
            else:
                enforce([model.finding(name, problem, "", "warning")])
    return changed


@cache
def _shipped() -> dict[str, float]:
    return load_model(bundle() / "models" / "receiver.ant").network.initial
