"""Follow a recording's clock, baseline and gain along its message, from the decisions so far."""

import math

import numpy as np

from chemrx.detection.base import Counts
from chemrx.recording.model import MARGIN, Rig
from chemrx.recording.search import Match
from chemrx.recording.signal import Signal
from chemrx.signals import Array

# Symbols between two knots; the knots that each step corrects; and the periods that it looks ahead.
_KNOT, _WINDOW, _LOOKAHEAD = 16, 8, 8
# The model of the rig is fitted anew at each step, until it rests on so many symbols.
_LEARNED = 400
_MOST_PLACES, _SHIFT, _LONGEST_MEMORY = 4, 0.1, 12
# How freely each may move from knot to knot, in periods and in the signal's range: the standard
# deviation of its steps, and of their changes.
_STEPS = {"clock": (1.0, 0.04), "baseline": (0.15, 0.05), "gain": (0.04, 1.0)}
_CLOCK, _BASELINE, _GAIN = range(3)
# Silence lies at most this share of the pilot's range below its lowest signal.
_DEEPEST = 0.5


class Tracker:
    """The clock, the baseline and the gain, each linear between knots.

    A place is a time in symbols, from the start of the first one's window.
    """

    def __init__(self, signal: Signal, match: Match, pilot: Counts, levels: Array) -> None:
        self.signal, self._match, self.decided = signal, match, pilot
        self.places = int(np.clip(signal.density, 1, _MOST_PLACES))
        means = signal.means(match.start + match.period * np.arange(0, pilot.size, 1 / self.places))
        self.range = math.copysign(np.ptp(np.quantile(means, [0.02, 0.98])), match.score)
        """From the baseline to the pilot's highest signal. It is negative if a symbol dips."""
        self._lowest = float(np.quantile(means, 0.02 if self.range > 0 else 0.98))
        self._knots = np.zeros((3, math.ceil(pilot.size / _KNOT) + 1))
        self._count = self._pilot = pilot.size
        self.rig = self._fitted(levels)
        for _ in range(3):
            self._correct(0)
            self._refit()
        self._pilot_levels = self.rig.levels

    @property
    def pilot_rig(self) -> Rig:
        """The model that rests on the pilot's symbols alone."""
        return self._fitted(self._pilot_levels, self._pilot)

    def _at(self, row: int, places: Array) -> Array:
        """One of the three at some places. Past the last knot, the clock keeps its rate."""
        knots = self._knots[row, : math.ceil(self._count / _KNOT) + 1]
        left = np.clip(places // _KNOT, 0, knots.size - 2).astype(int)
        shares = places / _KNOT - left
        shares = shares if row == _CLOCK else np.clip(shares, 0, 1)
        return np.asarray(knots[left] + shares * (knots[left + 1] - knots[left]))

    def times(self, places: Array) -> Array:
        """The times of some places, by the logger's clock."""
        return self._match.start + self._match.period * (places + self._at(_CLOCK, places))

    def baseline(self, places: Array) -> Array:
        """The reading that counts as 0 at some places."""
        return self._lowest + self.range * self._at(_BASELINE, places)

    def gain(self, places: Array) -> Array:
        """The strength of the symbols at some places, beside that in the pilot."""
        return np.exp(self._at(_GAIN, places))

    def samples(self, first: float, count: int, places: int) -> Array:
        """By period from `first`, and even part of it: the signal, as a share of its range."""
        edges = first + np.arange(count * places + 1) / places
        middles = (edges[1:] + edges[:-1]) / 2
        above = self.signal.means(self.times(edges)) - self.baseline(middles)
        return (above / self.range / self.gain(middles)).reshape(count, places)

    def whitened(self, first: float, count: int) -> Array:
        """The samples of these periods, as the model of the rig takes them."""
        return self.rig.whitened(self.samples(first - 2, count + 2, self.places))[2:]

    def likeliest(self, count: int, log_priors: Array) -> Counts:
        """The first symbols, by Viterbi's algorithm with none of them known."""
        whitened = self.whitened(-self.rig.ahead, count + self.rig.ahead)
        return self.rig.likeliest(whitened, self.decided[:0], len(whitened), log_priors)[:count]

    def follow(self, length: int, log_priors: Array) -> None:
        """Decide the rest of so many symbols, or those that the recording covers."""
        length = min(length, self._count + int(2 * np.ptp(self.signal.times) / self._match.period))
        decided = np.append(self.decided, np.zeros(length - self._count, dtype=np.int64))
        self._knots = np.pad(self._knots, [(0, 0), (0, length // _KNOT + 2)])
        while (done := self._count) < length:
            end = min((done // _KNOT + (1 if done < _LEARNED else 3)) * _KNOT, length)
            ends = self.times(np.arange(done + 0.5, end))
            if (covered := done + int((ends <= self.signal.times[-1]).sum())) < end:
                end = length = covered
            if end == done:
                break
            new = np.arange(math.ceil(done / _KNOT) + 1, math.ceil(end / _KNOT) + 1)
            self._knots[:, new] = [self._at(row, new.astype(float) * _KNOT) for row in range(3)]
            self._count = end
            # The second pass has the corrected clock, and decides the last step's end anew.
            for first in (done, max(done - _LOOKAHEAD, self._pilot)):
                whitened = self.whitened(first - self.rig.ahead, end - first + _LOOKAHEAD)
                count = min(len(whitened), length - first)
                decided[first : first + count] = self.rig.likeliest(
                    whitened, decided[:first], count, log_priors
                )
                self.decided = decided[:end]
                self._correct(max(end // _KNOT - _WINDOW, 0))
            if done < _LEARNED:
                self._refit()

    def _fitted(self, levels: Array, count: int = 0) -> Rig:
        sent = self.decided[: count or None]
        return Rig.fitted(self.samples(-MARGIN, sent.size + MARGIN, self.places), sent, levels)

    def _refit(self) -> None:
        """Fit the model anew, with silence at 0, and the pilot's gain and highest signal at 1.

        The model could take up any common shift or factor, and the knots would drift with it.
        """
        rig, levels = self.rig, self._levels()
        low, high = np.quantile(self.samples(0, self._pilot, self.places), [0.02, 0.98])
        silent = rig.taps[-1].mean() / max(1 - rig.history.sum(), 1e-3)
        low = float(np.clip(silent, low - _DEEPEST * (high - low), low))
        gain = float(self.gain(np.arange(self._pilot, dtype=float)).mean())
        self._knots[_BASELINE] = (self._knots[_BASELINE] + low * gain) / (
            size := (high - low) * gain
        )
        self._knots[_GAIN] -= math.log(gain)
        self.range *= size
        self.rig = self._fitted(levels)

    def _levels(self) -> Array:
        """With more than two symbols: the levels that suit the model's taps best."""
        rig, levels = self.rig, self.rig.levels
        if levels.size == 2:
            return levels
        used, count = np.flatnonzero(levels), self._count - MARGIN
        each = (rig._replace(levels=np.eye(levels.size)[k]).expected(self.decided)[0] for k in used)
        columns = np.column_stack([(own - rig.taps[-1])[:count].ravel() for own in each])
        found = np.zeros(levels.size)
        found[used] = np.linalg.lstsq(columns, (self.whitened(0, count) - rig.taps[-1]).ravel())[0]
        return np.maximum(found / found.max(), 1e-3 * (levels > 0))

    def _correct(self, fixed: int) -> None:
        """One step of Gauss and Newton for the knots past the first `fixed`."""
        rig, size = self.rig, math.ceil(self._count / _KNOT) + 1
        first = max(fixed - 1, 0) * _KNOT
        count, earlier = self._count - rig.ahead - first, min(first, _LONGEST_MEMORY)
        means, variances = (
            x[earlier:][:count] for x in rig.expected(self.decided[first - earlier :])
        )
        seen, late, early = (self.whitened(first + s, count) for s in (0, _SHIFT, -_SHIFT))
        # The slope in time is taken from the symbols, since the noise has a slope of its own.
        basis = np.column_stack(
            [means, np.roll(means, 1, 0), np.roll(means, -1, 0), np.ones(count)]
        )
        slopes = basis @ np.linalg.lstsq(basis, (late - early) / (2 * _SHIFT))[0]
        places = np.arange(first + 0.5, first + count)
        level = np.full(means.shape, 1 - rig.history.sum()) / self.gain(places)[:, None]
        hats = np.maximum(1 - np.abs(places[:, None] / _KNOT - np.arange(fixed, size)), 0)
        # A pulse that is far off, as after a gap or a bubble, counts for less.
        errors = (seen - means) / np.sqrt(variances)
        weights = 1 / np.sqrt(
            variances * np.maximum((errors**2).mean(axis=1, keepdims=True) / 3, 1)
        )
        blocks = [
            ((x * weights)[..., None] * hats[:, None]).reshape(x.size, -1)
            for x in (-slopes, level, means)
        ]
        rows, targets, start = (
            [np.hstack(blocks)],
            [((seen - means) * weights).ravel()],
            max(fixed - 2, 0),
        )
        for index, deviations in enumerate(_STEPS.values()):
            for order, deviation in enumerate(deviations, start=1):
                steps = np.diff(np.eye(size - start), order, axis=0) / deviation
                rows.append(np.kron(np.eye(3)[index], steps[:, fixed - start :]))
                targets.append(-steps @ self._knots[index, start:size])
        rows.append(np.eye(rows[0].shape[1]) / 0.3)
        changes = np.linalg.lstsq(np.vstack(rows), np.concatenate([*targets, 0 * rows[-1][0]]))[0]
        self._knots[:, fixed:size] += np.clip(changes.reshape(3, -1), -0.3, 0.3)
