"""A link whose receivers are designed as its config says."""

from collections.abc import Iterable
from functools import cache, cached_property

from chemrx.channel import Channel
from chemrx.circuit.clocked import with_clock
from chemrx.circuit.saving import circuit_files
from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.design.brief import Brief
from chemrx.design.checks import design_findings
from chemrx.design.families.filters import Filters
from chemrx.design.family import Designed
from chemrx.design.selection import designed
from chemrx.errors import Finding
from chemrx.link.checks import checked
from chemrx.link.prepared import Link
from chemrx.sbml import Model


class DesignedLink(Link):
    """What error rates, streams, sweeps, export and the studies take."""

    @cached_property
    def designs(self) -> dict[int, Designed]:
        """The design for each receptor count. A model with no `M` is designed once for all."""
        counts = {model: count for count, model in self.configured.items()}
        design = cache(lambda model: designed(Brief(self, counts[model])))
        return {count: design(model) for count, model in self.configured.items()}

    def designed(self, receptors: int) -> Model:
        return self.designs[receptors].model

    def design_findings(self) -> Iterable[Finding]:
        return design_findings(Brief(self, self.receptors[0]))

    def is_composed_anew(self) -> bool:
        tuned = self.config.receiver.design != "none" and not self.config.channel.kinds
        return tuned and not Filters.suited(Brief(self, self.receptors[0]))


def design_receiver(
    config: Config,
    receptors: int | None = None,
    model: Model | None = None,
    channel: Channel | None = None,
) -> Model:
    """Design the receiver for single symbols, as `receiver.design` says.

    Args:
        config: the link, and how to design for it.
        receptors: the value of `M`. By default it is the first of `receiver.receptors`.
        model: a receiver in place of the config's.
        channel: the config's channel, if it is already prepared.

    Returns:
        The flat model, with its receptor count, volume, design and `receiver.parameters` set.
    """
    warn_of_unused(config, "circuit")
    count = receptors or config.receiver.receptors[0]
    link = DesignedLink(config, receptors=[count], written=model, channel=channel)
    return checked(link, scored=False).models[count]


def stream_receiver(config: Config, period: float | None = None, clock: bool = True) -> Model:
    """The receiver with its reset, for the first receptor count, and by default the first period.

    With `clock`, events in the model raise `Clock`. Without, that is an input, and stays at 0.
    """
    return _first(config, period or config.stream.periods[0], clock)[0]


def receiver_files(config: Config, period: float | None, clock: bool = False) -> dict[str, str]:
    """The Antimony files of the designed receiver, by name."""
    warn_of_unused(config, "circuit --stream" if period else "circuit")
    return circuit_files(config, *_first(config, period, clock))


def _first(config: Config, period: float | None, clock: bool) -> tuple[Model, str | None]:
    count = config.receiver.receptors[0]
    link = checked(DesignedLink(config, period, receptors=[count]), scored=False)
    model, text = link.models[count], link.designs[count].text
    return with_clock(config, model, text, period) if period and clock else (model, text)
