"""Apply the design that the config names."""

import math
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from chemrx.channel import Channel
from chemrx.circuit import ids
from chemrx.circuit.settings import overrides_of, placeholder, replaced
from chemrx.circuit.source import decision_time
from chemrx.config import Config
from chemrx.design import tuned
from chemrx.design.free import free_findings, tuned_constants
from chemrx.design.paper import paper_coefficients, paper_findings
from chemrx.design.spread import spread_findings
from chemrx.design.timed.circuit import (
    clock_findings,
    may_be_timed,
    must_be_timed,
    timed_circuit,
)
from chemrx.design.training import lone_symbols, stream_training, training_channel
from chemrx.errors import Finding, log
from chemrx.sbml import Model

# Hill filters stay if they err no more than this, or than so many times a timed circuit's rate.
_FEW_ERRORS, _ABOUT_AS_GOOD = 1e-5, 2.0
_POOR = 0.25
_NOT_COMPOSED = (
    "Only the paper's own circuit is composed anew. Write the one you need with `chemrx circuit`, "
    "and make your edits there."
)


def design_findings(
    config: Config, model: Model, configured: Model, decided_at: float, stream: bool = False
) -> Iterator[Finding]:
    """What would stop `designed`, given the model as written and as configured."""
    if own_clock := stream and config.stream.clock == "own":
        yield from clock_findings(config, model, decided_at)
    if config.receiver.design == "tuned":
        yield from spread_findings(config)
    elif config.receiver.design == "paper" and config.receiver.spread:
        problem = "receiver.spread: the paper's design does not use it."
        yield Finding(problem, "Set receiver.design: tuned.", severity="warning")
    if config.receiver.free and config.receiver.design != "none":
        yield from free_findings(config, configured, decided_at)
        return
    if config.channel.kinds and config.receiver.design != "none":
        problem = f"channel.kinds: the {config.receiver.design} design is for one kind of molecule."
        yield Finding(problem, "Set receiver.design: none, with a model like models/two_kinds.ant.")
        return
    if own_clock and config.receiver.design != "none":
        yield from tuned.alike_findings(config, decided_at * (1 - config.stream.jitter))
        return
    if config.receiver.design == "paper":
        yield from paper_findings(config)
    if problems := list(_filter_findings(config, model)):
        yield from problems
    elif config.receiver.design == "tuned":
        yield from tuned.tuned_findings(config, configured, decided_at)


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
            if all(n not in given and network.start(n) == placeholder(n) for n in names)
        ]
        if len(blank) > 1:
            listed = ", ".join(name for names in blank for name in names)
            problem = f"receiver.design: none leaves {listed} at the module's placeholders."
            yield Finding(problem, "Use another design, or set them in receiver.parameters.")


def designed(config: Config, model: Model, channel: Channel, period: float | None) -> Model:
    """A configured model with the config's design, for single symbols or a stream's `period`.

    Where the link needs a sense of time, the result is another circuit with the same receptors.
    """
    # Linear algebra rounds differently with more threads, and the design would follow it.
    with threadpool_limits(1):
        if config.receiver.free and config.receiver.design == "tuned":
            return tuned_constants(config, model, period).model
        if must_be_timed(config, model, period):
            return _doubted(config, period, *timed_circuit(config, model, period))
        if config.receiver.design == "paper":
            values = paper_coefficients(config, channel, model, overrides_of(config))
            return replaced(model, values, "receiver.design: paper")
        optional = may_be_timed(config, model)
        try:
            values, rate = hill_filters(config, model, period)
        except tuned.NothingToTune:
            if not optional:
                raise
            values, rate = {}, math.inf
        if optional and rate > _FEW_ERRORS:
            circuit, timed_rate = timed_circuit(config, model, period)
            if _ABOUT_AS_GOOD * timed_rate < rate or rate > max(_POOR, timed_rate):
                return _doubted(config, period, circuit, timed_rate)
            log.info("The Hill filters, which err in about %.1g, do about as well.", rate)
    return _doubted(config, period, replaced(model, values, "receiver.design: tuned"), rate)


def hill_filters(
    config: Config, model: Model, period: float | None
) -> tuple[dict[str, float], float]:
    """The tuned coefficients of a configured model, and their error rate in training."""
    # A channel of its own keeps the design the same whatever the experiment's length.
    own = training_channel(config, period or decision_time(config))
    training = stream_training(config, own) if period else lone_symbols(config, own)
    reference = tuned.reference_coefficients(config, own)
    return tuned.tuned_filters(config, model, reference, training, overrides_of(config))


def _doubted(config: Config, period: float | None, model: Model, rate: float) -> Model:
    """The model, after a warning if its error rate in training is poor."""
    if rate > _POOR:
        log.warning(
            "with %g s a symbol, the tuned design errs in %.0f%% of its runs. Decide later, raise "
            "receiver.budget, or make the symbols differ more.",
            period or decision_time(config),
            100 * rate,
        )
    return model
