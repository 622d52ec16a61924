"""The species by which a channel drives a circuit: `S`, or `S_A`, `S_B`, … for several kinds."""

from chemrx.circuit.contract import INPUT
from chemrx.config import ChannelConfig


def inputs(channel: ChannelConfig) -> tuple[str, ...]:
    """In the order of the channel's kinds."""
    return tuple(f"{INPUT}_{kind}" for kind in channel.kinds) or (INPUT,)


def input_of(channel: ChannelConfig) -> str | tuple[str, ...]:
    """The same, as an engine takes it for the channel's signals."""
    return inputs(channel) if channel.kinds else INPUT
