"""The filter Z_k with decision feedback: it expects what the decided symbols have left behind."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from chemrx import limits
from chemrx.channel import Channel
from chemrx.channel.emissions import SILENCE, delayed
from chemrx.channel.timing import memory, periods_waited
from chemrx.config import Config
from chemrx.detection.base import Counts, Detector, Scene, decide
from chemrx.detection.posterior import Template
from chemrx.detection.receptors import one_kind_findings, receptor_constants, receptor_findings
from chemrx.engines import Trace
from chemrx.errors import ChemrxError, Finding
from chemrx.sbml import Model
from chemrx.signals import Array, Steps

# A symbol is forgotten once all but this share of its effect has passed.
_FORGOTTEN = 1e-6
_EVEN_POINTS, _POINTS_A_CHANGE, _LONGEST_BURST = 150, 50, 6


def remembered(channel: Channel, period: float) -> tuple[float, int]:
    """The time and the symbols that the detector looks back, or a refusal if they are too many."""
    settling = memory(channel, _FORGOTTEN)
    if (lags := math.ceil(settling / period)) > limits.FEEDBACK_SYMBOLS:
        raise ChemrxError(
            f"the medium remembers {lags:,} symbols of {period:g} s, past the feedback "
            f"detector's limit of {limits.FEEDBACK_SYMBOLS:,}. Drop it from stream.detectors."
        )
    return settling, lags


class Feedback(Detector):
    """Decides one symbol after another. Arrays of means hold σ, then its integral in the period."""

    label, colour = "Filter Zₖ with decision feedback", 1
    watches = True

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        channel, pulses, period = scene.channel, scene.emissions, float(scene.times[0])
        self._channel, self._period = channel, period
        self._receptors, self._g_plus = receptor_constants(scene.model)
        settling, lags = remembered(channel, period)
        changes = np.unique(np.concatenate([pulse.times for pulse in pulses]))
        # The mean bends most just after a change of emission.
        after = np.append(0, np.geomspace(1e-4, 1, _POINTS_A_CHANGE))
        bends = changes[:-1, None] + np.diff(changes)[:, None] * after
        self._grid = np.unique(np.append(bends, np.linspace(0, period, _EVEN_POINTS)))
        times, response = period * np.arange(lags + 1)[:, None] + self._grid, channel.responses[0]
        self._effects = np.array(
            [_means(*(response.to_emission(p, times, i) for i in (False, True))) for p in pulses]
        )
        """By symbol and the number of periods since it began."""
        self._priors = np.exp(self.log_priors) / len(pulses)
        times = self._grid - period * np.arange(1, periods_waited(channel, period) + 1)[:, None]
        later = [
            _means(*(response.to_emission(p, times, i) for i in (False, True))) for p in pulses
        ]
        self._later = np.tensordot(self._priors, later, 1).sum(axis=0)
        """After a delay: what later symbols bring into a window, on average."""
        switches = [other.times[-1] for other in channel.interference]
        self._steady_from = settling + channel.delay + max(switches, default=-np.inf)
        self.rest()
        self.lookahead = min(math.ceil(memory(channel, 0.05) / period) + 1, _LONGEST_BURST)

    @staticmethod
    def findings(model: Model, symbols: int) -> Iterator[Finding]:
        return receptor_findings(model, "the feedback detector in stream.detectors")

    @classmethod
    def refusals(cls, config: Config) -> Iterator[Finding]:
        return one_kind_findings(config, "feedback")

    def rest(self) -> Counts:
        self._expected = np.zeros(self._effects.shape[1:])
        """What earlier symbols leave in each coming period, as a ring."""
        self._background, self._index = np.zeros(self._expected.shape[1:]), 0
        return super().rest()

    def scores(self, history: Steps) -> Array:
        """Z_k at the end of the current period, given the active receptors during it."""
        start = self._index * self._period
        if start < self._steady_from + self._period and self._channel.interference:
            self._background = self._interference(start)
        left = self._expected[self._index % len(self._expected)] + self._background
        return self._scores(history, start, left)

    def resumed(
        self, earlier: Counts, traces: Sequence[Trace], start: float
    ) -> tuple[Array, Counts]:
        symbols, scores = earlier[::-1], []
        for index, history in enumerate(filter(None, (trace.watched for trace in traces))):
            known = symbols[: self._effects.shape[1] - 1]
            left = self._effects[known, np.arange(1, known.size + 1)].sum(axis=0)
            scores.append(
                self._scores(history, start + index * self._period, left + self._older[known.size])
            )
            symbols = np.append(np.argmax(scores[-1]), symbols)
        return scores[0], decide(np.array(scores))

    @cached_property
    def _older(self) -> Array:
        """By the number of symbols known: what all else leaves in a steady stream."""
        later = np.pad(np.tensordot(self._priors, self._effects, 1)[1:], [(0, 1), (0, 0), (0, 0)])
        steady = self._interference(self._channel.horizon - self._period)
        return np.asarray(later[::-1].cumsum(axis=0)[::-1] + steady)

    def _interference(self, start: float) -> Array:
        times = np.minimum(start + self._grid, self._channel.horizon)
        return _means(*(self._channel.mean(SILENCE, times, i) for i in (False, True)))

    def _scores(self, history: Steps, start: float, left: Array) -> Array:
        means, integrals = (self._effects[:, 0] + left + self._later).transpose(1, 2, 0)
        with np.errstate(divide="ignore"):
            template = Template(self._grid, np.log(means, order="C"), integrals.copy())
        own = delayed(history, -start)
        scores = template.filter(own, [self._period], self._receptors, self._g_plus)[0]
        return np.asarray(scores + self.log_priors)

    def feed(self, symbol: int) -> None:
        """Take it that this symbol was sent, and go on to the next period."""
        now = self._index % len(self._expected)
        ahead = len(self._expected) - now
        self._expected[now:] += self._effects[symbol, :ahead]
        self._expected[:now] += self._effects[symbol, ahead:]
        self._expected[now] = 0
        self._index += 1

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        scores = []
        for history in filter(None, (trace.watched for trace in traces)):
            scores.append(self.scores(history))
            self.feed(int(np.argmax(scores[-1])))
        return decide(np.array(scores)[:, None])


def _means(means: Array, integrals: Array) -> Array:
    return np.stack([means, integrals - integrals[..., :1]], axis=-2)
