"""The stream's counting detectors, on the samples of a recording."""

import numpy as np

from chemrx.detection.base import Counts
from chemrx.detection.counting.equaliser import Taps, neighbours
from chemrx.detection.counting.linear import fitted_ladder
from chemrx.recording.tracking import Tracker
from chemrx.signals import Array

# Where a window may start, in periods from where the pilot was found.
OFFSETS = np.arange(-4, 11) / 8
# The equaliser's windows before and after a symbol's own, its feedback, and its training.
_BEFORE, _AFTER, _LAGS, _TRAINING = 2, 2, (1, 2, 3, 4, 5), 5000
_ONE = np.ones(1)


def by_threshold(tracker: Tracker, pilot: Counts, priors: Array) -> Counts:
    """Thresholds on the mean over one period. They and that window's start suit the pilot."""

    def misfit(offset: float) -> tuple[int, float]:
        means = tracker.samples(offset, pilot.size, 1)
        wrong = fitted_ladder(_ONE, pilot, means, priors).decide(means) != pilot
        return int(wrong.sum()), sum(means[pilot == k].var() for k in set(pilot)) / means.var()

    means = tracker.samples(min(OFFSETS, key=misfit), tracker.decided.size, 1)
    return fitted_ladder(_ONE, pilot, means[: pilot.size], priors).decide(means)


def by_equaliser(tracker: Tracker, priors: Array, seed: int) -> Counts:
    """An equaliser that is trained on simulated symbols through the model of the rig.

    The pilot itself is too short for that, and would teach it any pattern that the pilot has.
    """
    sent, samples = tracker.rig.simulated(_TRAINING, priors, seed)
    training = (sent[_BEFORE:-_AFTER], neighbours(samples, _BEFORE, _AFTER))
    samples = tracker.samples(-_BEFORE, tracker.decided.size + _BEFORE + _AFTER, tracker.places)
    taps = Taps.fitted([training], priors, _LAGS)
    return taps.decide(neighbours(samples, _BEFORE, _AFTER), sent[:0])
