"""When the symbols of a stream start and end, if its periods vary."""

import itertools
from collections.abc import Iterator

import numpy as np


def slots(period: float, jitter: float, seed: int) -> Iterator[tuple[float, float]]:
    """Each symbol's start and end. The periods vary evenly and independently by ±`jitter`."""
    generator, drift, start = np.random.default_rng(seed), 0.0, 0.0
    for index in itertools.count(1):
        drift += generator.uniform(-jitter, jitter) if jitter else 0.0
        yield start, (start := (index + drift) * period)
