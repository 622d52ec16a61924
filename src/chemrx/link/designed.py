"""One designed receiver, for a user to take away."""

from chemrx.channel import Channel
from chemrx.circuit.clocked import with_clock
from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.link.checks import checked
from chemrx.link.prepared import Link
from chemrx.sbml import Model


def design_receiver(
    config: Config,
    receptors: int | None = None,
    model: Model | None = None,
    channel: Channel | None = None,
) -> Model:
    """The receiver with its receptor count, volume, design and `receiver.parameters` written in.

    By default, it is the config's model and channel, with the first of its receptor counts.
    """
    warn_of_unused(config, "circuit")
    count = receptors or config.receiver.receptors[0]
    link = Link(config, receptors=[count], written=model, channel=channel)
    return checked(link, scored=False).models[count]


def stream_receiver(config: Config, period: float | None = None, clock: bool = True) -> Model:
    """The receiver with its reset, for the first receptor count, and by default the first period.

    With `clock`, events in the model raise `Clock`. Without, that is an input, and stays at 0.
    """
    period, count = period or config.stream.periods[0], config.receiver.receptors[0]
    model = checked(Link(config, period, receptors=[count]), scored=False).models[count]
    return with_clock(config, model, count, period) if clock else model
