"""The stream's counting detectors, on the samples of a recording."""

import numpy as np

from chemrx.detection.base import Counts
from chemrx.detection.counting.equaliser import Taps, neighbours
from chemrx.detection.counting.linear import fitted_ladder
from chemrx.recording.tracking import Tracker
from chemrx.signals import Array

# Where a window may start, in periods from where the pilot was found.
OFFSETS = np.arange(-4, 11) / 8
# The equaliser's windows before and after a symbol's own, its samples in each, and its feedback.
_BEFORE, _AFTER, _SAMPLES, _LAGS = 2, 1, 2, (1, 2, 3)
_ONE = np.ones(1)


def by_threshold(tracker: Tracker, pilot: Counts, priors: Array) -> tuple[Counts, float]:
    """Thresholds on the mean over one period, and the offset of that window. Both suit the pilot."""

    def misfit(offset: float) -> tuple[int, float]:
        means = tracker.samples(offset, pilot.size, 1)
        wrong = fitted_ladder(_ONE, pilot, means, priors).decide(means) != pilot
        return int(wrong.sum()), sum(means[pilot == k].var() for k in set(pilot)) / means.var()

    means = tracker.samples(offset := min(OFFSETS, key=misfit), tracker.decided.size, 1)
    return fitted_ladder(_ONE, pilot, means[: pilot.size], priors).decide(means), float(offset)


def by_equaliser(tracker: Tracker, pilot: Counts, priors: Array) -> tuple[Counts, Array]:
    """The decisions of an equaliser that is trained on the pilot, and the sum that it decides by."""
    samples = tracker.samples(-_BEFORE, tracker.decided.size + _BEFORE + _AFTER, _SAMPLES)
    inputs = neighbours(samples, _BEFORE, _AFTER)
    taps = Taps.fitted([(pilot, inputs[: pilot.size])], priors, _LAGS)
    return taps.decide(inputs, pilot[:0]), inputs
