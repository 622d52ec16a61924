"""A slice of the medium's mean concentration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from chemrx.channel import Channel
from chemrx.signals import Steps
from chemrx.studies.paper.tables import NotApplicable


def medium_slice(channel: Channel, emissions: Sequence[Steps], time: float) -> pd.DataFrame:
    """The layer through the receiver that passes nearest the transmitter, for the fullest symbol.

    Voxel centres are in µm, and concentrations in molecules per µm³. A source or a receiver voxel
    in another layer is marked where it projects onto this one.
    """
    if channel.laws is None:
        raise NotApplicable("only a box with one kind of molecule has voxels to show.")
    config, medium = channel.config, channel.grid
    symbol = int(np.argmax([channel.mean(sent, [time], True)[0] for sent in emissions]))
    places = np.column_stack(np.unravel_index(np.arange(medium.loss.size), config.voxels))
    receiver, transmitter = places[medium.receiver[0]], places[medium.sources[0]]
    normal = min((2, 1, 0), key=lambda a: (abs(receiver[a] - transmitter[a]), config.voxels[a]))
    table = pd.DataFrame((places + 0.5) * config.width, columns=list("xyz"))
    field = channel.mean_field(emissions[symbol], time).ravel() / config.width**3
    table["concentration"] = np.where(medium.blocked, np.nan, field)
    parts = {
        "transmitter": medium.sources[:1],
        "receiver": medium.receiver,
        "interferer": medium.sources[1:],
    }
    for name, voxels in parts.items():
        projected = places[voxels]
        projected[:, normal] = receiver[normal]
        table[name] = table.index.isin(np.ravel_multi_index(tuple(projected.T), config.voxels))
    layer = table[places[:, normal] == receiver[normal]]
    return layer.assign(normal="xyz"[normal], width=config.width, symbol=symbol, time=time)
