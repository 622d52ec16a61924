"""How many samples give the counting detectors a fair chance."""

import math

from chemrx.channel import Channel, prepare_channel
from chemrx.channel.particles.medium import ParticleMedium
from chemrx.link.limits.limit import decided_at
from chemrx.link.prepared import Link

_FEWEST, _MOST = 20, 1000
_SAMPLES_A_STAY = 4
# For one symbol: the molecules that are followed, times the samples at which each may be moved.
_MOST_LOOKS = 1e6


def enough_samples(link: Link) -> int:
    """The `detection.samples` that lose next to nothing of `S`, as far as their cost allows.

    A passive receiver needs several in each stay of a molecule. A surface misses none between them.
    """
    until = decided_at(link)
    channel = link.channel if link.period else prepare_channel(link.config.channel, until)
    wanted = max(until / _spacing(part) for part in channel.parts)
    followed = max(
        sum(
            part.medium.molecules_kept(part, own, until, False)
            for part, own in zip(channel.parts, channel.routed(sent), strict=True)
        )
        for sent in link.emissions
    )
    allowed = min(_MOST, _MOST_LOOKS / max(followed, 1))
    return max(_FEWEST, min(math.ceil(wanted - 1e-9), int(allowed)))


def _spacing(part: Channel) -> float:
    """The time over which `S` changes little. On a surface, it is infinite."""
    if part.laws is not None:
        return float(part.laws.stays.min()) / _SAMPLES_A_STAY
    assert isinstance(part.medium, ParticleMedium)
    return part.medium.motion(part.horizon).resolution or math.inf
