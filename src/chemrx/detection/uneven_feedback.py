"""The filter Z_k with decision feedback, in a stream whose periods vary."""

from collections.abc import Sequence

import numpy as np

from chemrx.channel.emissions import SILENCE, delayed, releases_of
from chemrx.channel.timing import memory
from chemrx.detection.base import Counts, Detector, Scene, decide
from chemrx.detection.feedback import Feedback
from chemrx.detection.posterior import Template
from chemrx.detection.receptors import receptor_constants
from chemrx.engines import Trace
from chemrx.signals import Array, Steps

_FORGOTTEN = 1e-4
_EVEN_POINTS, _POINTS_A_CHANGE, _AGES = 150, 50, 20_000
# What was sent more periods ago than this changes slowly, so a few points will do for it.
_RECENT, _FEW_POINTS = 8, 4


class UnevenFeedback(Detector):
    """It is told when each symbol starts, and watches it for the shortest period there can be."""

    watches, findings = True, staticmethod(Feedback.findings)

    def __init__(self, scene: Scene, jitter: float) -> None:
        super().__init__(scene)
        channel, period = scene.channel, float(scene.times[0])
        self._window, self._memory = period * (1 - jitter), memory(channel, _FORGOTTEN)
        self._constants = receptor_constants(scene.model)
        changes = np.concatenate([pulse.times for pulse in scene.emissions])
        changes = np.unique(np.minimum(changes, self._window))
        after = np.append(0, np.geomspace(1e-4, 1, _POINTS_A_CHANGE))
        bends = changes[:-1, None] + np.diff(changes)[:, None] * after
        self._grid = np.unique(np.append(bends, np.linspace(0, self._window, _EVEN_POINTS)))
        response = channel.responses[0]
        self._own = [
            np.column_stack([response.to_emission(p, self._grid, i) for p in scene.emissions])
            for i in (False, True)
        ]
        oldest = min(self._memory + 4 * period, channel.horizon)
        self._ages = np.append(0, np.geomspace(1e-6 * period, oldest, _AGES))
        self._responses = [response.after(self._ages + channel.delay, i) for i in (0, 1)]
        self.rest()

    def rest(self) -> Counts:
        self._past = [np.empty((0, 2)), np.empty((0, 2))]
        """Rows of a time and a size: the releases, and the changes of the rate."""
        self._forgotten_rate = 0.0
        self._last: tuple[int, float] | None = None
        return super().rest()

    def scores(self, history: Steps) -> Array:
        """Z_k for the symbol that starts with this history of the active receptors."""
        start, channel, grid = float(history.times[0]), self.scene.channel, self._grid
        if self._last:
            self._remember(*self._last, start)
            self._last = None
        left = self._left(start)
        if channel.interference:
            left += channel.mean(SILENCE, np.minimum(start + grid, channel.horizon))
        integral = np.append(0, np.cumsum((left[1:] + left[:-1]) / 2 * np.diff(grid)))
        with np.errstate(divide="ignore"):
            logs = np.log(self._own[0] + left[:, None], order="C")
        template = Template(grid, logs, self._own[1] + integral[:, None])
        own = delayed(history, -start)
        return np.asarray(
            template.filter(own, [self._window], *self._constants)[0] + self.log_priors
        )

    def feed(self, symbol: int, start: float) -> None:
        """Take it that this symbol was sent from that time on."""
        self._last = (symbol, start)

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        scores = []
        for history in filter(None, (trace.watched for trace in traces)):
            scores.append(self.scores(history))
            self.feed(int(np.argmax(scores[-1])), float(history.times[0]))
        return decide(np.array(scores)[:, None])

    def _remember(self, symbol: int, start: float, end: float) -> None:
        pulse = delayed(self.scene.emissions[symbol], start)
        sent = pulse.times < end
        steps = np.diff(pulse.values[sent], prepend=0, append=0)
        changes = np.column_stack([np.append(pulse.times[sent], end), steps])[steps != 0]
        for order, rows in enumerate((releases_of(pulse), changes)):
            past = np.vstack([self._past[order], rows])
            gone = past[:, 0].searchsorted(end - self._memory)
            self._forgotten_rate += order * past[:gone, 1].sum()
            self._past[order] = past[gone:]

    def _left(self, start: float) -> Array:
        """The mean that the decided symbols leave, on the grid."""
        few = np.linspace(0, self._window, _FEW_POINTS)
        settled = np.interp(self._memory + few, self._ages, self._responses[1])
        near, far = np.zeros(self._grid.size), self._forgotten_rate * settled
        for past, response in zip(self._past, self._responses, strict=True):
            old = past[:, 0].searchsorted(start - _RECENT * self._window)
            for total, times, rows in ((far, few, past[:old]), (near, self._grid, past[old:])):
                ages = start - rows[:, :1] + times
                total += rows[:, 1] @ np.interp(ages, self._ages, response)
        return np.asarray(np.maximum(near + np.interp(self._grid, few, far), 0))
