"""Warnings where a channel is valid, but is unlikely to be the one that is meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from chemrx.channel import prepare_channel
from chemrx.channel.emissions import kind_of, molecules_in, pieces
from chemrx.channel.prepared import medium_kind
from chemrx.config import ChannelConfig
from chemrx.errors import Finding
from chemrx.signals import Array, Steps

# A mean count below this is next to nothing.
_FAINT = 0.01


def channel_doubts(
    config: ChannelConfig,
    emissions: Sequence[Steps],
    times: Array,
    horizon: float,
    delay: float = 0.0,
) -> Iterator[Finding]:
    """For the largest symbol of each kind of molecule, at the `times` after any `delay`."""
    kind, times = medium_kind(config), times[times > 0] + delay
    until, horizon = float(times[-1]), horizon + delay
    if kind.is_fixed:
        return
    for name, part in zip(config.kinds or [None], config.parts, strict=True):
        own = [sent for sent in emissions if kind_of(sent) == name]
        sizes = [molecules_in(pieces([sent], 0, until)).sum() for sent in own]
        if not any(sizes):
            continue
        sent = own[int(np.argmax(sizes))]
        yield from kind.doubts(part, sent, times, horizon)
        response = kind.sketch(part, until) or prepare_channel(part, horizon).responses[0]
        if (most := response.to_emission(sent, times).max()) >= _FAINT:
            continue
        ages = np.geomspace(1e-9, 1, 400) * until
        dense = np.minimum(np.add.outer(sent.times[sent.times < until][:20], ages), until).ravel()
        means, what = response.to_emission(sent, dense), f"molecule {name}" if name else "molecule"
        problem = f"next to no {what} is at the receiver at the times asked: the mean is {most:.2g}"
        if means.max() > max(10 * most, _FAINT):
            problem += (
                f" at most, after a peak of {means.max():.3g} at {dense[means.argmax()]:.2g} s."
            )
            yield Finding(problem, "Sample sooner or more often.", severity="warning")
        else:
            yield Finding(f"{problem} at most.", kind.when_faint, severity="warning")
