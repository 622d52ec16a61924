"""Write what the config sets into a receiver, and say what that replaces."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

from chemrx.circuit.cell import as_cell, has_receptor_count, in_bath, is_cell, our_name
from chemrx.circuit.composition import MODULES
from chemrx.circuit.contract import ACTIVE, READOUT, missing
from chemrx.circuit.conversion import VOLUME, in_channel_units, senses_concentration, written_id
from chemrx.circuit.inputs import inputs
from chemrx.circuit.leak import with_leak
from chemrx.circuit.own_values import in_own_unit
from chemrx.circuit.source import own_receiver
from chemrx.config import Config
from chemrx.errors import Finding, InvalidInput, enforce, log, suggestion, without_warnings
from chemrx.sbml import Model, load_model
from chemrx.sbml.counting import counted
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.support.resources import bundle

# The constants of the reset and of a timer's start, which only the circuit of a stream has.
OF_A_STREAM = frozenset(("k_reset", "k_start", "k_pass"))


def setting_findings(config: Config, model: Model, stream: bool) -> Iterator[Finding]:
    """The settings that have nothing to act on. One config serves single symbols and streams."""
    counts = has_receptor_count(config, model)
    for name in (our_name(config, given) for given in config.receiver.parameters):
        if name == "M" and (counts or not is_cell(config)):
            yield Finding("receiver.parameters: M has a key of its own.", "Use receiver.receptors.")
        elif name not in model.network.values and (stream or name not in OF_A_STREAM):
            problem = f"receiver.parameters: the model has no '{name}'."
            yield Finding(problem, suggestion(name, model.network.values), model.name)
    # One receptor, and no M to say otherwise, labels nothing wrongly.
    if not counts and config.receiver.receptors != (1,):
        problem = "the model has no M, so receiver.receptors only labels the results."
        yield Finding(problem, file=model.name, severity="warning")


def configured(config: Config, model: Model, receptors: int) -> Model:
    """The model with all that the config sets, short of the design, in whole molecules."""
    bath = in_bath(config)
    if config.receiver.readout and READOUT not in model.network.values:
        model = as_cell(config, model)
    given, model = model, in_channel_units(model, inputs(config.channel))
    converted = model is not given
    known, overrides = model.network.values, overrides_of(config)
    if filled := [name for name in inputs(config.channel) if model.network.initial.get(name, 0)]:
        # A bath's levels may be in the file's unit, so the count has to go on following that.
        emptied = {written_id(model, name) if bath else name: 0 for name in filled}
        model = replaced(model, emptied, "the medium, which starts empty,")
    volume, senses = config.channel.receiver_volume, senses_concentration(model)
    follows = VOLUME in known and VOLUME not in overrides
    if follows and math.isfinite(volume) and not senses:
        model = replaced(model, {VOLUME: volume}, "the channel")
    if has_receptor_count(config, model):
        model = _with_receptors(model, receptors)
    absent = OF_A_STREAM - known.keys()
    written = {written_id(model, n): value for n, value in overrides.items() if n not in absent}
    model = replaced(model, written, "receiver.parameters")
    if follows and senses:
        model = _at_volume(model, model.network.start(VOLUME) if bath else volume)
    ready, _, findings = counted(model, () if bath else inputs(config.channel))
    enforce(findings)
    if config.chemistry and config.chemistry.leak:
        return with_leak(ready, config.chemistry.leak)
    return replace(ready, origin=given.origin or given) if converted or ready != model else ready


def _at_volume(model: Model, volume: float) -> Model:
    """A model in concentrations, with the receiver's volume for its input, and a notice of it."""
    own = model.network.start(VOLUME)
    if not math.isfinite(volume):
        problem = (
            "the channel's receiver has no volume, so the model sees the concentration that its "
            f"molecules would have in {own:.6g} fL."
        )
        mend = f"For another volume, set {VOLUME} in receiver.parameters, in fL."
        enforce([Finding(problem, mend, model.name, severity="warning")])
        return model
    if not math.isclose(own, volume, rel_tol=1e-3):
        problem = (
            f"the model's input is written for {own:.6g} fL, and the channel's receiver holds "
            f"{volume:.6g} fL. The model sees the receiver's concentration, and not its count."
        )
        enforce([Finding(problem, file=model.name, severity="warning")])
    return model.with_values({VOLUME: volume})


def overrides_of(config: Config) -> dict[str, float]:
    """`receiver.parameters`, under chemrx's names and in the units of the model's file."""
    pairs = config.receiver.parameters.items()
    return {our_name(config, n): own_value(config, n, x, "receiver.parameters") for n, x in pairs}


def own_value(config: Config, name: str, value: float | str, key: str) -> float:
    """A value for one of the model's ids, in the unit that the model's file gives it."""
    if not isinstance(value, str):
        return value
    with without_warnings():
        model, ours = own_receiver(config), our_name(config, name)
    if ours not in model.network.values:
        problem = f"{key}: the model has no '{name}'."
        raise InvalidInput([Finding(problem, suggestion(name, model.network.values), model.name)])
    return in_own_unit(model, ours, value, key)


def _with_receptors(model: Model, receptors: int) -> Model:
    changed = replaced(model, {"M": receptors}, "receiver.receptors")
    before, after = model.network, changed.network
    followed = any(
        after.start(name) != before.start(name) for name in before.amounts if name != "M"
    )
    if followed or before.start("M") == receptors:
        return changed
    # Other tools save X = M as a plain number.
    pooled = not any(missing(model, "", species=["X", ACTIVE]))
    if pooled and math.isclose(before.start("X") + before.start(ACTIVE), before.start("M")):
        return replaced(changed, {"X": receptors - after.start(ACTIVE)}, "receiver.receptors")
    if not any("M" in reaction.rate.names for reaction in after.reactions):
        problem = "no initial amount or rate follows M, so receiver.receptors would have no effect."
        enforce([model.finding("M", problem, "Write X = M.")])
    return changed


def replaced(model: Model, values: Mapping[str, float], cause: str) -> Model:
    """Set values, and say so. Replacing what differs from the shipped model gets a warning."""
    changed = model.with_values(values) if values else model
    for name, value in values.items():
        old = model.network.start(name)
        if not math.isclose(old, value, rel_tol=1e-9):
            own = name.removesuffix(AS_WRITTEN).removesuffix("_original")
            problem = f"{cause} replaces {own} = {old:.6g} with {value:.6g}."
            if math.isnan(old) or _is_shipped(name, old):
                log.info("%s", problem)
            else:
                enforce([model.finding(own, problem, "", "warning")])
    return changed


def _is_shipped(name: str, value: float) -> bool:
    basic = _shipped("receiver").get(name, math.nan)
    return math.isclose(value, basic, rel_tol=1e-9) or value == placeholder(name)


def placeholder(name: str) -> float:
    """The value that a shipped module gives an id, such as `h` for h_3, or else NaN."""
    stem = re.sub(r"_\d+$", "", name)
    return next((_shipped(m)[stem] for m in MODULES if stem in _shipped(m)), math.nan)


@cache
def _shipped(name: str) -> dict[str, float]:
    return load_model(bundle() / "models" / f"{name}.ant").network.initial
