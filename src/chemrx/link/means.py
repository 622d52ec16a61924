"""The channel's exact mean, as a table."""

import pandas as pd

from chemrx.channel import Channel
from chemrx.channel.prepared import medium_findings
from chemrx.circuit.cell import in_bath
from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.errors import enforce
from chemrx.link.doubts import channel_doubts
from chemrx.link.prepared import Link


def channel_means(config: Config, channel: Channel | None = None) -> pd.DataFrame:
    """The medium's own exact mean of `S`, with no receiver that binds the molecule.

    Args:
        config: the link. Its section `ber` gives the times.
        channel: the config's channel, if it is already prepared.

    Returns:
        A table of `symbol, time, mean`. Several kinds of molecule add `kind`. In a bath the mean is
        the level, in the `unit` of the symbols.
    """
    warn_of_unused(config, "channel")
    link, kinds = Link(config, channel=channel), list(config.channel.kinds)
    if channel is None:
        enforce(medium_findings(config.channel))
        enforce(channel_doubts(config.channel, link.sent, link.times, link.horizon))
    tables = []
    for symbol, routed in enumerate(map(link.channel.routed, link.sent)):
        for index, (part, sent) in enumerate(zip(link.channel.parts, routed, strict=True)):
            labels = {"symbol": symbol} | ({"kind": kinds[index]} if kinds else {})
            tables.append(
                pd.DataFrame(labels | {"time": link.times, "mean": part.mean(sent, link.times)})
            )
    table = pd.concat(tables, ignore_index=True)
    return table.assign(unit=config.symbols.unit or "model units") if in_bath(config) else table
