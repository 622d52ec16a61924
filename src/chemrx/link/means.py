"""The channel's exact mean, as a table."""

import pandas as pd

from chemrx.channel import Channel
from chemrx.channel.prepared import medium_findings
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
        A table of `symbol, time, mean`. Several kinds of molecule add `kind`.
    """
    warn_of_unused(config, "channel")
    link, kinds = Link(config, channel=channel), list(config.channel.kinds)
    if channel is None:
        enforce(medium_findings(config.channel))
        enforce(channel_doubts(config.channel, link.emissions, link.times, link.horizon))
    tables = []
    for symbol, routed in enumerate(map(link.channel.routed, link.emissions)):
        for index, (part, sent) in enumerate(zip(link.channel.parts, routed, strict=True)):
            labels = {"symbol": symbol} | ({"kind": kinds[index]} if kinds else {})
            tables.append(
                pd.DataFrame(labels | {"time": link.times, "mean": part.mean(sent, link.times)})
            )
    return pd.concat(tables, ignore_index=True)
