"""The channel's exact mean, as a table."""

import pandas as pd

from chemrx.channel import Channel, emission, prepare_channel
from chemrx.config import Config


def channel_means(config: Config, channel: Channel | None = None) -> pd.DataFrame:
    """`symbol, time, mean`: the mean count in the receiver at the decision times.

    It is the medium's own mean, with no receiver that binds the molecule.
    """
    channel, times = channel or prepare_channel(config.channel, config.ber.until), config.ber.times
    means = [channel.mean(emission(config.symbols, k), times) for k in range(config.symbols.count)]
    parts = [pd.DataFrame({"symbol": k, "time": times, "mean": m}) for k, m in enumerate(means)]
    return pd.concat(parts, ignore_index=True)
