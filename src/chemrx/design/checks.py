"""What can be known to stand in the way of a config's design, before any run."""

from collections.abc import Iterator

from chemrx.circuit import ids
from chemrx.circuit.clocked import has_own_clock
from chemrx.circuit.settings import overrides_of, placeholder
from chemrx.circuit.source import receiver_front
from chemrx.design.brief import Brief
from chemrx.design.edge_finder import edge_findings
from chemrx.design.families.own import Own
from chemrx.design.spread import spread_findings
from chemrx.errors import Finding


def design_findings(brief: Brief) -> Iterator[Finding]:
    """The problems of `receiver.design` on a link."""
    config, design, free = brief.config, brief.config.receiver.design, brief.config.receiver.free
    if brief.own_clock:
        yield from _clock_findings(brief)
    if design == "tuned" or (brief.own_clock and design == "paper"):
        yield from tuning_findings(brief)
    elif design == "paper" and config.receiver.spread:
        problem = "receiver.spread: the paper's design does not use it."
        yield Finding(problem, "Set receiver.design: tuned.", severity="warning")
    if design == "none":
        yield from _placeholder_findings(brief)
    if config.chemistry and design == "tuned" and not (brief.obstacle or config.channel.kinds):
        return
    if free or design == "none" or not (config.channel.kinds or brief.own_clock):
        yield from Own(brief).findings()
    elif config.channel.kinds:
        problem = f"channel.kinds: the {design} design is for one kind of molecule."
        yield Finding(problem, "Set receiver.design: none, with a model like models/two_kinds.ant.")


def tuning_findings(brief: Brief) -> Iterator[Finding]:
    """What would stop the tuning of any circuit."""
    yield from spread_findings(brief.config)
    shortest = brief.until * (1 - (brief.stream.jitter if brief.stream else 0))
    for first, second in brief.config.symbols.alike(shortest if brief.own_clock else brief.until):
        problem = f"symbols {first} and {second} do not differ before the decision at "
        yield Finding(f"{problem}{shortest:g} s.", "Decide later, or change their shapes.")


def _clock_findings(brief: Brief) -> Iterator[Finding]:
    config, model = brief.config, brief.link.written
    yield from edge_findings(config, brief.until)
    if config.receiver.design == "none" or config.receiver.free:
        waiting = ids.CLOCK in model.network.amounts and not has_own_clock(model)
        if waiting or receiver_front(config):
            problem = "stream.clock: own, but this circuit needs a clock from outside."
            mend = "Get one that does not from the shipped receiver, with receiver.design: tuned."
            yield Finding(problem, mend, model.name)
    elif brief.obstacle:
        problem = f"stream.clock: own cannot design its circuit, since {brief.obstacle}."
        yield Finding(problem, "If it finds the symbols itself, set receiver.design: none.")
    elif config.receiver.design == "paper":
        problem = "the paper's design has no clock, so stream.clock: own uses the tuned design."
        yield Finding(problem, "Set receiver.design: tuned.", severity="warning")


def _placeholder_findings(brief: Brief) -> Iterator[Finding]:
    network, given = brief.link.written.network, overrides_of(brief.config)
    filters = (ids.coefficient_names(k, network.values) for k in range(brief.symbols))
    left = network.values.keys() - given.keys()
    blank = [
        own for own in filters if all(n in left and network.start(n) == placeholder(n) for n in own)
    ]
    if len(blank) > 1:
        listed = ", ".join(name for names in blank for name in names)
        problem = f"receiver.design: none leaves {listed} at the module's placeholders."
        yield Finding(problem, "Use another design, or set them in receiver.parameters.")
