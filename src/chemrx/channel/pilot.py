"""How often `S` changes in one run, judged from a sample of its molecules."""

import numpy as np

from chemrx.channel.emissions import molecules_in, pieces
from chemrx.channel.prepared import Channel
from chemrx.signals import Steps

# The larger sample is for a close call, which it settles to about one percent.
_SAMPLES = (500, 100_000)
# The most changes that a sample may have in memory.
_SAMPLE_CHANGES = 5e6


def expected_changes(channel: Channel, sent: Steps, until: float, near: float) -> float:
    """The mean number of changes up to a time. It is precise only where it is `near` that value."""
    tracker, random = channel.medium.tracker(channel, until, None), np.random.default_rng(0)
    rows = pieces([sent, *channel.interference], channel.begin, until)
    followed = molecules_in(rows) * tracker.chances[rows[:, 0].astype(int)]
    if not (total := float(followed.sum())):
        return 0.0
    each = 1.0
    for wanted in _SAMPLES:
        size = max(_SAMPLES[0], int(min(wanted, _SAMPLE_CHANGES / each)))
        drawn, changes = random.choice(rows, size, p=followed / total), 0
        for source in np.unique(drawn[:, 0]):
            own = drawn[drawn[:, 0] == source]
            births = np.sort(random.uniform(own[:, 1], own[:, 2]))
            times, _ = tracker.follow(int(source), births, int(random.integers(2**63)))
            changes += int(np.count_nonzero(times <= until))
        each = changes / size
        if not near / 3 < total * each < 3 * near:
            break
    return total * each
