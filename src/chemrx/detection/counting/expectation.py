"""What the samples are expected to hold, from the channel's exact means.

Periods are counted from a symbol's own window, so after a delay some are negative. Far ones are
taken in blocks, over which little changes, so that every period of the longest stream has its part.
"""

import math

import numpy as np

from chemrx.channel import Channel
from chemrx.channel.emissions import SILENCE
from chemrx.detection.base import Counts
from chemrx.detection.counting.observer import Observer
from chemrx.signals import Array, Steps

_GROWTH = 1.04


def block_edges(length: int, singly: int = 50) -> Counts:
    """Blocks that cover so many periods. The first `singly` are one period each."""
    later = singly * _GROWTH ** np.arange(math.log(max(length / singly, 1)) / math.log(_GROWTH))
    return np.unique(np.minimum(np.r_[:singly, later, length], length).astype(np.int64))


def flows(
    part: Channel, source: int, sent: Steps, period: float, samples: int, edges: Counts
) -> Array:
    """The mean numbers of molecules that add one to a sample, and that take one from it.

    By that direction, block and sample. Only a molecule that desorbs takes one.
    """
    mean, sizes = part.responses[source].to_emission, np.diff(edges)[:, None]
    middles = (edges[:-1, None] + edges[1:, None] - 1) / 2
    levels = mean(sent, (middles + np.linspace(0, 1, samples + 1)) * period)
    if not part.medium.holds:
        areas = np.diff(mean(sent, (edges + 0.5 / samples) * period, True))[:, None]
        gains = np.where(sizes > 1, areas / sizes / (period or 1), levels[:, 1:])
        return np.maximum([gains, 0 * gains], 0)
    whole = np.diff(mean(sent, edges * period))[:, None]
    net = np.where(sizes > 1, whole / sizes / samples, np.diff(levels))
    losses = levels[:, :-1] * (1 - part.medium.still_held(period / samples) if period else 0)
    return np.maximum([net + losses, losses], 0)


def background(part: Channel, period: float, samples: int, edges: Counts) -> Array:
    """The `flows` of all the interferers together."""
    sources = [(0, SILENCE), *enumerate(part.interference, start=1)]
    return np.sum([flows(part, *source, period, samples, edges) for source in sources], axis=0)


def expected(observer: Observer, period: float, edges: Counts) -> tuple[Array, Array]:
    """The `flows` of each symbol, and the `background`, with the kinds on the last axis but one."""
    channel, grid = observer.channel, (period, observer.settings.samples, edges)
    own = [
        np.stack(
            [flows(part, 0, s, *grid) for part, s in zip(channel.parts, routed, strict=True)], -2
        )
        for routed in map(channel.routed, observer.emissions)
    ]
    return np.array(own), np.stack([background(part, *grid) for part in channel.parts], -2)


def lasting(observer: Observer, share: float) -> int:
    """For how many periods a stream's symbol adds at least `share` of what it adds at most."""
    edges = block_edges(observer.length)
    own, _ = expected(observer, float(observer.times[0]), edges)
    effects = own.sum(axis=(1, 3, 4)).max(axis=0)
    return int(edges[1:][effects >= share * effects.max()].max()) if effects.any() else 1


def periods_ahead(observer: Observer) -> int:
    """How many later symbols of a stream bring any molecules into a symbol's own window."""
    if not observer.lag:
        return 0
    own, _ = expected(observer, float(observer.times[0]), np.arange(-observer.lag, 2))
    effects = own.sum(axis=(1, 3, 4)).max(axis=0)
    return observer.lag - int(np.argmax(effects > 1e-12 * effects.max()))
