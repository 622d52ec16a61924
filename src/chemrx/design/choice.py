"""From a config to the receiver model that is simulated."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import cache

from threadpoolctl import threadpool_limits

from chemrx.channel import Channel, prepare_channel
from chemrx.circuit import ids
from chemrx.circuit.composition import MODULES
from chemrx.circuit.contract import ACTIVE, INPUT, input_findings, missing
from chemrx.circuit.source import decision_time, load_receiver
from chemrx.config import Config
from chemrx.design import tuned
from chemrx.design.paper import paper_coefficients, paper_findings
from chemrx.errors import Finding, InvalidInput, enforce, log, suggestion, without_warnings
from chemrx.sbml import Model, load_model
from chemrx.support.resources import bundle

_NOT_COMPOSED = (
    "Only the paper's own circuit is composed anew. Write the one you need with `chemrx circuit`, "
    "and make your edits there."
)


def design_findings(
    config: Config, model: Model, decided_at: float | None = None
) -> Iterator[Finding]:
    """What would stop `design_receiver`, found without simulating."""
    yield from input_findings(model)
    if config.receiver.design == "paper":
        yield from paper_findings(config)
    if problems := list(_filter_findings(config, model)):
        yield from problems
    elif config.receiver.design == "tuned":
        ready = _quietly_configured(config, model)
        yield from tuned.tuned_findings(config, ready, decided_at or decision_time(config))
    for name in overrides_of(config):
        if name == "M":
            yield Finding("receiver.parameters: M has a key of its own.", "Use receiver.receptors.")
        elif name not in model.network.values:
            problem = f"receiver.parameters: the model has no '{name}'."
            yield Finding(problem, suggestion(name, model.network.values), model.name)
    if "M" not in model.network.values:
        problem = "the model has no M, so receiver.receptors only labels the results."
        yield Finding(problem, file=model.name, severity="warning")


def _filter_findings(config: Config, model: Model) -> Iterator[Finding]:
    network, design = model.network, config.receiver.design
    filters = [ids.coefficient_names(k, network.values) for k in range(config.symbols.count)]
    elementary = bool(ids.site_names(0, network.values))
    absent = [name for names in filters for name in names if name not in network.values]
    if config.receiver.filter == "elementary" and not elementary:
        problem = "receiver.filter: elementary, but the model has no binding sites (K1_0, …)."
        yield Finding(problem, _NOT_COMPOSED, model.name)
    elif design == "tuned" and elementary:
        problem = "receiver.design: tuned needs Hill blocks, since a gate's counts are not Poisson."
        yield Finding(problem, "Use receiver.design: paper, or receiver.filter: hill.")
    elif design != "none" and absent:
        problem = f"the model has no {', '.join(absent)} for receiver.design: {design} to set."
        mend = "Add them, map them in receiver.names, or set receiver.design: none."
        yield Finding(problem, mend if absent[0] in filters[0] else _NOT_COMPOSED, model.name)
    elif design == "none" and not absent:
        given = overrides_of(config)
        blank = [
            names
            for names in filters
            if all(n not in given and network.start(n) == _placeholder(n) for n in names)
        ]
        if len(blank) > 1:
            listed = ", ".join(name for names in blank for name in names)
            problem = f"receiver.design: none leaves {listed} at the module's placeholders."
            yield Finding(problem, "Use another design, or set them in receiver.parameters.")


def _quietly_configured(config: Config, model: Model) -> Model:
    """A value that the config sets may change the circuit's form. Its faults are told elsewhere."""
    try:
        with without_warnings():
            return configured(config, model, config.receiver.receptors[0])
    except InvalidInput:
        return model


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
    ready = configured(config, model, receptors or config.receiver.receptors[0])
    if config.receiver.design == "none":
        return ready
    until = decision_time(config)
    if config.receiver.design == "tuned":
        # A channel of its own keeps the design the same whatever the experiment's length.
        channel = tuned.training_channel(config, until)
    channel = channel or prepare_channel(config.channel, config.ber.until)
    return designed(config, ready, channel, tuned.lone_symbols(config, channel, until))


def designed(config: Config, model: Model, channel: Channel, training: tuned.Training) -> Model:
    """A configured model with the config's design. Only the tuned one uses `training`."""
    design, pinned = config.receiver.design, overrides_of(config)
    values: dict[str, float] = {}
    # Linear algebra rounds differently with more threads, and the design would follow it.
    with threadpool_limits(1):
        if design == "paper":
            values = paper_coefficients(config, channel, model, pinned)
        elif design == "tuned":
            reference = tuned.reference_coefficients(config, channel)
            values = tuned.tuned_coefficients(config, model, reference, training, pinned)
    return replaced(model, values, f"receiver.design: {design}")


def configured(config: Config, model: Model, receptors: int) -> Model:
    """The model with all that the config sets, short of the design."""
    known, overrides = model.network.values, overrides_of(config)
    if INPUT in model.network.initial and model.network.initial[INPUT] != 0:
        model = replaced(model, {INPUT: 0}, "the medium, which starts empty,")
    if "voxel_volume" in known and "voxel_volume" not in overrides:
        model = replaced(model, {"voxel_volume": config.channel.receiver_volume}, "the channel")
    if "M" in known:
        model = _with_receptors(model, receptors)
    return replaced(model, overrides, "receiver.parameters")


def overrides_of(config: Config) -> dict[str, float]:
    """`receiver.parameters`, under chemrx's names."""
    ours = {own: name for name, own in config.receiver.names.items()}
    return {ours.get(name, name): value for name, value in config.receiver.parameters.items()}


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
    if pooled and before.start("X") + before.start(ACTIVE) == before.start("M"):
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
            problem = f"{cause} replaces {name} = {old:.6g} with {value:.6g}."
            if math.isnan(old) or _is_shipped(name, old):
                log.info("%s", problem)
            else:
                enforce([model.finding(name, problem, "", "warning")])
    return changed


def _is_shipped(name: str, value: float) -> bool:
    basic = _shipped("receiver").get(name, math.nan)
    return math.isclose(value, basic, rel_tol=1e-9) or value == _placeholder(name)


def _placeholder(name: str) -> float:
    """The value that a shipped module gives an id, such as `h` for h_3, or else NaN."""
    stem = re.sub(r"_\d+$", "", name)
    return next((_shipped(m)[stem] for m in MODULES if stem in _shipped(m)), math.nan)


@cache
def _shipped(name: str) -> dict[str, float]:
    return load_model(bundle() / "models" / f"{name}.ant").network.initial
