"""The decision-feedback equaliser: a weighted sum of samples, less what earlier decisions left."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from chemrx.detection.base import Counts, Scene
from chemrx.detection.counting.expectation import expected
from chemrx.detection.counting.linear import Counting, Ladder, fitted_ladder
from chemrx.detection.counting.observer import seen_in
from chemrx.detection.counting.weighted_sum import Largest, discriminants, smooth_basis
from chemrx.engines import Trace
from chemrx.signals import Array
from chemrx.support.compiling import jit

# The lags at which a weight starts. Late ones change slowly, so each of those serves an octave.
_FEEDBACK = (1, 2, 3, 4, 5, 6, 7, 9, 13, 21, 33, 65, 129, 257, 513, 1025, 2049)
_TRACKING = (2, 3, 5, 9, 17, 33, 65)
_BURST, _LISTED = 6, 6

Stream = tuple[Counts, Array]
"""Some consecutive symbols, and each one's feed-forward inputs."""


class Taps(NamedTuple):
    """An equaliser's weights. Each symbol gets a score, and the largest decides."""

    forward: Array
    """By symbol scored and input."""
    offsets: Array
    feedback: Array
    """By lag from 1, symbol decided and symbol scored."""

    @classmethod
    def fitted(
        cls,
        streams: Sequence[Stream],
        priors: Array,
        lags: Sequence[int],
        plain: Array | None = None,
    ) -> Self:
        """Fisher's discriminant on known symbols. Feedback has a weight from each of the `lags`.

        It is left out if wrong decisions, once fed back, cost more errors than it saves. Any
        `plain` weights are kept, with their best thresholds, if they err less.
        """
        found = [taps for own in ((*lags,), (1,)) for taps in cls._of(streams, priors, own)]
        if plain is not None:
            labels, inputs = map(np.concatenate, zip(*streams, strict=True))
            ladder = fitted_ladder(plain, labels, inputs, priors)
            # A count that just reaches a threshold has to win.
            rule = _as_scores(ladder._replace(cuts=ladder.cuts - 1e-9))
            found.append(cls(*rule, np.zeros((0, priors.size, priors.size))))
        return min(found, key=lambda t: sum((t.decide(x, k[:0]) != k).sum() for k, x in streams))

    @classmethod
    def _of(cls, streams: Sequence[Stream], priors: Array, lags: Sequence[int]) -> Iterator[Self]:
        symbols, inputs = priors.size, streams[0][1].shape[1]
        labels, sent = np.concatenate([k for k, _ in streams]), np.eye(symbols)[:, 1:]
        flat = np.vstack([np.hstack([x, earlier_sums(sent[k], lags)]) for k, x in streams])
        scales = flat.std(axis=0) + 1e-9 * (np.abs(flat).max() + 1)
        weights, each = discriminants(labels, flat / scales, priors)
        ladder = fitted_ladder(weights / scales, labels, flat, priors)
        for rule in filter(
            None, (_as_scores(ladder), each and each._replace(weights=each.weights / scales))
        ):
            blocks = rule.weights[:, inputs:].T.reshape(len(lags) - 1, symbols - 1, symbols)
            feedback = np.pad(blocks, [(0, 0), (1, 0), (0, 0)]).repeat(np.diff(lags), axis=0)
            yield cls(rule.weights[:, :inputs], rule.offsets, feedback)

    def scores(self, inputs: Array) -> Array:
        """By window and symbol, before any feedback."""
        return inputs @ self.forward.T + self.offsets

    def decide(self, inputs: Array, earlier: Counts) -> Counts:
        """The symbol of each window in turn, after the `earlier` decisions."""
        return np.asarray(_fed_back(self.scores(inputs), self.feedback, earlier))


def _as_scores(ladder: Ladder) -> Largest:
    ranks = np.argsort(ladder.order)
    offsets = -np.append(0, ladder.cuts).cumsum()[ranks]
    return Largest(np.outer(ranks, ladder.weights), offsets)


def earlier_sums(values: Array, lags: Sequence[int]) -> Array:
    """For each row: the sums of the rows from each lag up to the next, side by side."""
    totals, rows = np.pad(values.cumsum(axis=0), [(1, 0), (0, 0)]), np.arange(len(values)) + 1
    ends = [totals[np.maximum(rows - lag, 0)] for lag in lags]
    return np.hstack([values[:, :0], *(near - far for near, far in itertools.pairwise(ends))])


def neighbours(windows: Array, before: int, after: int) -> Array:
    """For each row that has so many before and after it: all those rows side by side."""
    count = max(len(windows) - before - after, 0)
    return np.hstack([windows[first : first + count] for first in range(before + 1 + after)])


@jit
def _fed_back(scores: Array, feedback: Array, earlier: Counts) -> Counts:
    """Add the feedback to the scores, in place, and give the decisions."""
    decided = np.concatenate((earlier, np.empty(len(scores), np.int64)))
    for row in range(len(scores)):
        now = earlier.size + row
        for symbol in range(scores.shape[1]):
            total = 0.0
            for lag in range(min(len(feedback), now)):
                total += feedback[lag, decided[now - 1 - lag], symbol]
            scores[row, symbol] += total
        decided[now] = scores[row].argmax()
    return decided[earlier.size :]


class Equaliser(Counting):
    """It reads a symbol's own window and both its neighbours, and under fading older ones too."""

    label, colour = "Equaliser (counting)", 3
    lookback, lookahead = 1, _BURST + 1
    _seen: Array
    _decided: Counts

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        observer = self.observer
        streams, samples = observer.training_streams, observer.settings.samples
        runs = sum(labels.size for labels, _ in streams)
        self._basis = smooth_basis(samples, runs // 3 // len(scene.channel.parts))
        self._tracking = _TRACKING if scene.channel.config.fades else ()
        self._history, self._first = max([2, *self._tracking]) - 1, max(observer.lag - 1, 0)
        _, others = expected(observer, float(scene.times[0]), np.arange(2))
        self._silence = self._flat((others[0] - others[1])[None])
        """A window before the stream: what the interferers bring into the first one."""
        self.rest()
        training = [
            (labels, self._inputs(np.vstack([self._seen, self._flat(seen[self._first :])])))
            for labels, seen in streams
        ]
        # A weight that starts past half of a lone stream has hardly any decisions to go by.
        longest = max(streams[0][0].size // (1 if len(streams) > 1 else 2), 2)
        lags = [lag for lag in _FEEDBACK if lag <= longest]
        plain, width = np.zeros(training[0][1].shape[1]), self._seen.shape[1]
        plain[width : 2 * width] = 1
        self.taps = Taps.fitted(training, self.priors, lags, plain)

    def _flat(self, seen: Array) -> Array:
        reduced = seen if self._basis is None else seen @ self._basis.T
        return reduced.reshape(len(seen), reduced.shape[-2] * reduced.shape[-1])

    def _inputs(self, windows: Array) -> Array:
        """For each window that has its history before it, and one after."""
        totals = windows.sum(axis=1, keepdims=True)
        older = earlier_sums(totals, self._tracking)[self._history : -1]
        return np.hstack([neighbours(windows[self._history - 1 :], 1, 1), older])

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        windows = np.vstack([self._seen, self._flat(seen_in(traces))])
        decided = self.taps.decide(self._inputs(windows), self._decided)
        self._seen = windows[decided.size :]
        self._decided = np.append(self._decided, decided)[-len(self.taps.feedback) - 1 :]
        return decided[:, None]

    def rest(self) -> Counts:
        # With no delay, the first symbol's window has none before it.
        self._seen = self._silence.repeat(self._history - min(self.observer.lag, 1), axis=0)
        self._decided = np.empty(0, dtype=np.int64)
        return super().rest()

    def resumed(
        self, earlier: Counts, traces: Sequence[Trace], start: float
    ) -> tuple[Array, Counts]:
        taps, scores = self.taps, self.taps.scores(self._inputs(self._flat(seen_in(traces))))
        # Symbols older than those given count as the alphabet's mean.
        for row, own in enumerate(scores):
            own += self.priors @ taps.feedback[earlier.size + row :].sum(axis=0)
        decided = _fed_back(scores, taps.feedback, np.ascontiguousarray(earlier))
        return scores[0], decided

    def learned(self) -> Iterator[tuple[int, str, Any]]:
        taps, names = self.taps, self.sample_names
        if self._basis is not None:
            names = [f"smooth weight {i + 1}" for i in range(self._seen.shape[1])]
        inputs = [f"{n} of the {w} window" for w in ("previous", "own", "next") for n in names]
        inputs += [f"windows {a} to {b - 1} before" for a, b in itertools.pairwise(self._tracking)]
        for symbol in range(1, self.symbols):
            whose, own = f"for symbol {symbol} against 0", taps.forward[symbol] - taps.forward[0]
            yield 0, f"offset {whose}", taps.offsets[symbol] - taps.offsets[0]
            yield from ((0, f"weight of {n} {whose}", x) for n, x in zip(inputs, own, strict=True))
            for lag, fed in enumerate(taps.feedback[:_LISTED], start=1):
                for k in range(1, self.symbols):
                    yield 0, f"feedback of {k} at lag {lag} {whose}", fed[k, symbol] - fed[k, 0]
