"""When a link can have a circuit with a sense of time, and that circuit."""

from collections.abc import Iterator

from chemrx.circuit import ids
from chemrx.circuit.clocked import has_own_clock
from chemrx.circuit.contract import ACTIVE
from chemrx.circuit.settings import overrides_of
from chemrx.circuit.source import load_receiver, receiver_front
from chemrx.config import Config
from chemrx.design.timed.bench import Bench, keeps_molecules
from chemrx.design.timed.edge import best_clock, edge_findings
from chemrx.design.timed.timer import best_timer
from chemrx.design.training import training_channel
from chemrx.errors import Finding, log
from chemrx.sbml import Model


def may_be_timed(config: Config, model: Model) -> bool:
    """Whether the tuned design tries a timer. In the box, steady rates have no use for one."""
    steady = config.symbols.rates and config.channel.medium == "box"
    if config.receiver.design != "tuned" or steady or _hindrance(config, model):
        return False
    # A model that a caller has changed is not the one that the modules would give.
    written = {reaction.name: reaction.rate for reaction in load_receiver(config).network.reactions}
    return all(
        written.get(reaction.name) == reaction.rate or ids.CLOCK in reaction.rate.names
        for reaction in model.network.reactions
    )


def must_be_timed(config: Config, model: Model, period: float | None) -> bool:
    """Whether Hill filters cannot carry a stream: they find no start, and use no molecule up."""
    if not period or config.receiver.design == "none" or _hindrance(config, model):
        return False
    if config.stream.clock == "own":
        return True
    return may_be_timed(config, model) and keeps_molecules(training_channel(config, period))


def clock_findings(config: Config, model: Model, period: float) -> Iterator[Finding]:
    """What stands in the way of `stream.clock: own`, for a receiver as it is written."""
    yield from edge_findings(config, period)
    design, network = config.receiver.design, model.network
    if design == "none" or config.receiver.free:
        if receiver_front(config) or (ids.CLOCK in network.amounts and not has_own_clock(model)):
            problem = "stream.clock: own, but this circuit needs a clock from outside."
            mend = "Get one that does not from the shipped receiver, with receiver.design: tuned."
            yield Finding(problem, mend, model.name)
    elif reason := _hindrance(config, model):
        problem = f"stream.clock: own cannot design its circuit, since {reason}."
        yield Finding(problem, "If it finds the symbols itself, set receiver.design: none.")
    elif design == "paper":
        problem = "the paper's design has no clock, so stream.clock: own uses the tuned design."
        yield Finding(problem, "Set receiver.design: tuned.", severity="warning")


def _hindrance(config: Config, model: Model) -> str | None:
    """Why the Hill filters of a receiver may not be replaced by a timer and its taps."""
    if receiver_front(config) is None or "M" not in model.network.values:
        return "receiver.model is a circuit of your own, which is not composed anew"
    if config.receiver.free:
        return "receiver.free names the constants to tune"
    filters = ids.designed_names(config.symbols.count, model.network.values)
    for name in overrides_of(config):
        if name in filters or name.startswith(("filter", "baseline", "votes", "k_vote", "gate_")):
            return f"receiver.parameters sets {name}, which belongs to the filters"
    return None


def timed_circuit(config: Config, model: Model, period: float | None) -> tuple[Model, float]:
    """The circuit in place of a configured model, and its error rate in training."""
    bench = Bench(config, model, period)
    chosen = best_clock(bench) if bench.clock == "own" else best_timer(bench)
    circuit, rate, molecules = bench.finished(chosen)
    log.info(
        "A timed circuit of %d reactions reads %s, makes %.0f molecules, and errs in about %.1g of "
        "its simulated training runs.",
        len(circuit.network.reactions),
        "the receptors" if chosen.sensor == ACTIVE else "S itself",
        molecules,
        rate,
    )
    return circuit, rate
