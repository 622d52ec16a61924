"""An equaliser's weights, from what the receiver sensed in each period of some streams.

Each contest sets the present signal against the states of a memory and a fixed pool. That is linear
in the weights. They minimise the errors in training, each smoothed by the chemistry's own noise and
by a kernel, which narrows for as long as enough periods stay near the threshold.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import lsq_linear, minimize
from scipy.special import log_ndtr, logsumexp

from chemrx.design.surrogates.memory import Chain
from chemrx.design.surrogates.sensing import Periods
from chemrx.design.tuning.space import Space
from chemrx.design.tuning.tuner import Surrogate, tune
from chemrx.detection.base import Counts
from chemrx.errors import ChemrxError
from chemrx.signals import Array

ECHO, FEEDBACK = "Echo", "Feedback"
"""What fills a memory: copies of the input, or the circuit's own decisions."""
_PACES, _DEEPEST = (3.0, 1.5, 0.7, 0.3), 3
# The kernel's widths, as shares of the margins' spread; and the errors that a narrower one needs.
_WIDTHS, _ENOUGH = (0.5, 0.25, 0.12, 0.06), 40
# A simpler memory is about as good if its loss, a logarithm, is this share of the best one's.
_ABOUT_AS_GOOD, _NEGLIGIBLE = 0.98, math.log(1e-9)
_NEAREST, _PROPAGATIONS, _REACH = 1500, 6, 0.15
# Roughly the share of the budget that the votes and vetoes get.
_SPENT = 0.6
MEMORY_SHARE = 0.12
"""The share of the budget that fills each memory."""


class Fit(NamedTuple):
    """One memory, with the best weights for it."""

    loss: float
    sources: tuple[str, ...]
    chain: Chain
    weights: Array
    """By contest: those of the early and the late signal, of each state, and of the pool."""
    means: Array
    """The means of what those weigh, in molecules sensed."""


@dataclass(eq=False)
class Cancellation(Surrogate):
    """The search for the simplest memory that does about as well as the best."""

    periods: Periods
    reset_share: float
    budget: float
    whole: bool
    """Whether each molecule sensed casts its votes exactly, as on a surface."""
    variability: float = 0.0
    reads_early: bool = False
    """Whether what is sensed while the clock is high may have a weight of its own."""
    space: Space = field(default_factory=lambda: Space({"pace": (_PACES[-1], _PACES[0])}))

    @cached_property
    def levels(self) -> Array:
        """By symbol: the mean of what it adds to its own period, above the faintest one's."""
        sent, early, late = self.periods
        means = np.array([(early + late)[sent == k].mean() for k in range(sent.max() + 1)])
        if not np.ptp(means):
            raise ChemrxError("no molecule reached the receiver in any training period.")
        return np.asarray(means - means.min())

    @property
    def contests(self) -> list[tuple[int, int]]:
        """Each two neighbouring symbols, the higher first."""
        order = np.argsort(self.levels, kind="stable").tolist()
        return [(high, low) for low, high in itertools.pairwise(order)]

    def richest(self, sources: tuple[str, ...]) -> Fit:
        """The deepest memory at a middling pace. Its fit sets the kernels of all others."""
        self._widths: list[list[float]] = []
        return self._fitted(sources, Chain(_DEEPEST, _PACES[1]))

    def best(self, choices: Sequence[tuple[str, ...]]) -> Fit:
        """Among these choices of what fills the memory, of which the last is the richest."""
        self._fits = [self.richest(choices[-1])]
        for self._sources, self._states in itertools.product(choices, range(1, _DEEPEST + 1)):
            tune(self, [{"pace": pace} for pace in _PACES])
        bar = max(_ABOUT_AS_GOOD * min(fit.loss for fit in self._fits), _NEGLIGIBLE)
        good = (fit for fit in self._fits if fit.loss <= bar)
        return min(good, key=lambda f: (len(f.sources) * (f.chain.states + 1), f.loss))

    def loss(self, point: Array) -> float:
        chain = Chain(self._states, self.space.values(point)["pace"])
        self._fits.append(self._fitted(self._sources, chain))
        return self._fits[-1].loss

    def _features(self, sources: Sequence[str], chain: Chain, decided: Counts) -> Array:
        """By period of all packets: the early and the late signal, each state, and a 1."""
        sent, early, late = self.periods
        columns = [early[..., None], late[..., None]]
        for source in sources:
            before = np.pad(late if source == ECHO else self.levels[decided], [(0, 0), (1, 0)])
            inflows = (before[:, :-1], early) if source == ECHO else (0 * late, before[:, :-1])
            columns.append(chain.readings(*inflows, self.reset_share))
        return np.concatenate([*columns, np.ones_like(columns[0])], axis=2)[sent >= 0]

    def _fitted(self, sources: tuple[str, ...], chain: Chain) -> Fit:
        known, order = self.periods.sent >= 0, np.argsort(self.levels, kind="stable")
        decided, sent = self.periods.sent.copy(), self.periods.sent[known]
        features, sizes = self._features(sources, chain, decided), self._sizes(sources, chain)
        self._means = np.append(features[:, :-1].mean(axis=0), 0)
        weights = self._all_weights(features, sizes)
        # A wrong decision is fed back too, and may cause the next. The weights then allow for it.
        for turn in range(_PROPAGATIONS * (FEEDBACK in sources)):
            decided[known] = order[(features @ weights.T > 0).sum(axis=1)]
            features = self._features(sources, chain, decided)
            if turn == _PROPAGATIONS // 2:
                weights = self._all_weights(features, sizes, weights)
        logs = []
        for (high, low), row, widths in zip(self.contests, weights, self._widths, strict=True):
            for own, sign in ((features[sent == high], 1), (features[sent == low], -1)):
                logs.append(log_ndtr(-sign * own @ row / self._noise(own, row, sizes, widths[-1])))
        loss = float(logsumexp(np.concatenate(logs))) - math.log(sent.size)
        return Fit(loss, sources, chain, weights, features.mean(axis=0))

    def size(self, source: str) -> float:
        """The molecules that a memory can afford for each one sensed."""
        sent, early, late = self.periods
        entering = early + late if source == ECHO else self.levels[sent]
        return MEMORY_SHARE * self.budget / float(entering[sent >= 0].mean())

    def _sizes(self, sources: Sequence[str], chain: Chain) -> Array:
        return np.repeat([self.size(source) for source in sources], chain.states)

    def _noise(self, features: Array, weights: Array, sizes: Array, width: float) -> Array:
        """By period: the deviation of a margin that the kernel and the chemistry add."""
        terms, first = features * np.abs(weights), 2 * self.whole
        votes = _SPENT * self.budget / len(self.contests) / (np.abs(weights) @ self._means)
        variance = terms[:, first:-1].sum(axis=1) / votes
        variance += terms[:, 2:-1] @ (np.abs(weights[2:-1]) / sizes)
        variance += self.variability**2 * (terms[:, first:] ** 2).sum(axis=1)
        return np.asarray(np.sqrt(variance + width**2))

    def _all_weights(self, features: Array, sizes: Array, starts: Array | None = None) -> Array:
        """By contest: the least smoothed errors, from the `starts` or else from least squares."""
        sent, rows = self.periods.sent[self.periods.sent >= 0], []
        for index, (high, low) in enumerate(self.contests):
            pair = (sent == high) | (sent == low)
            own, signs = features[pair], np.where(sent[pair] == high, 1, -1)
            scales = np.abs(own).mean(axis=0)
            scales[0] *= self.reads_early
            row = _least_squares(own, signs, scales) if starts is None else starts[index]
            if learning := len(self._widths) == index:
                spread = math.sqrt(sum((own[signs == s] @ row).var() for s in (-1, 1)) / 2)
                spread += 1e-3 * float(np.abs(row) @ scales)
                self._widths.append([share * spread for share in _WIDTHS])
            widths = self._widths[index] if starts is None else self._widths[index][-1:]
            for step, width in enumerate(widths):
                leads = own * (signs / self._noise(own, row, sizes, width))[:, None]
                row, errors = _fewest_errors(leads, row, scales)
                if learning and errors < _ENOUGH:
                    del widths[step + 1 :]
            rows.append(row)
        return np.array(rows)


def _least_squares(features: Array, signs: Counts, scales: Array) -> Array:
    """Weights that only subtract, save for the signal's, of which the main one is ±1.

    A feature whose scale is 0 is not used.
    """
    used, upper = scales > 0, np.where(np.arange(scales.size) < 2, np.inf, 0)
    factor: Any = np.linalg.qr(np.column_stack([features[:, used] / scales[used], signs]), mode="r")
    weights = np.zeros(scales.size)
    weights[used] = lsq_linear(factor[:, :-1], factor[:, -1], (-np.inf, upper[used]), "bvls").x
    weights[used] /= scales[used]
    main = int(np.abs(weights[:2] * features[:, :2].std(axis=0)).argmax())
    if not weights[main]:
        raise ChemrxError("the symbols bring the same signal to the receiver in their own periods.")
    return weights / abs(weights[main])


def _fewest_errors(leads: Array, weights: Array, scales: Array) -> tuple[Array, float]:
    """The weights with the least summed chance of error, and that sum. The main one stays.

    `leads` are the features in deviations of the noise, with the sign of the right decision.
    """
    order = np.argsort(leads @ weights)
    # All periods near the threshold count, and a few stand for the many safe ones.
    stride = max(order.size // _NEAREST, 1)
    taken = np.append(order[:_NEAREST], order[_NEAREST::stride])
    counts = np.where(np.arange(taken.size) < _NEAREST, 0, math.log(stride))
    units = np.where(scales > 0, scales, 1) / float(np.abs(weights) @ scales)
    leads, start = leads[taken] / units, weights * units

    def smoothed(point: Array) -> tuple[float, Array]:
        deviations = np.clip(leads @ point, -1e3, 1e3)
        logs = log_ndtr(-deviations) + counts
        total = logs.max() + math.log(np.exp(logs - logs.max()).sum())
        densities = np.exp(counts - deviations**2 / 2 - total) / math.sqrt(2 * math.pi)
        return total, -densities @ leads

    fixed = (scales == 0) | ((np.abs(weights) == 1) & (np.arange(weights.size) < 2))
    # Far from the start, the periods that were left out could matter.
    low, high = start - _REACH * ~fixed, start + _REACH * ~fixed
    high[2:] = np.minimum(high[2:], 0)
    found = minimize(
        smoothed, start, method="L-BFGS-B", jac=True, bounds=np.column_stack([low, high])
    )
    return np.where(fixed, weights, found.x / units), math.exp(found.fun)
