"""The log-likelihood ratio of two symbols, as the windows of a timer can approximate it.

With λ_k(t) the exact mean rate at which an idle receptor is activated, Z_a − Z_b is
∫ ln(λ_a/λ_b) dN − ∫ (λ_a − λ_b) X dt. N counts the activations, and X the idle receptors. On a
surface N counts the arrivals, and X is 1. Runs of the receptors alone show what each fit loses.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import exprel, gammainc, ndtri

from chemrx.channel.emissions import SILENCE
from chemrx.channel.timing import memory
from chemrx.circuit.contract import ACTIVE
from chemrx.circuit.leak import LEAK
from chemrx.circuit.variability import ALL
from chemrx.design.brief import Brief
from chemrx.engines import Engine, Trace
from chemrx.engines.base import Signals
from chemrx.link.loop import Recorder, Slot, run
from chemrx.signals import Array, Steps

Sensing = Literal["relay", "tokens", "occupancy"]
"""How events are counted: each casts whole votes; each makes tokens that catalyse votes for a
short time; or the active receptors stand in for the activations, as in the paper's circuit."""

HEADROOM = 1.4
"""The factor by which the balance of a contest may still raise a weight."""
_BINS, _COARSE, _RUNS, _EARLIER = 96, 12, 2000, 200
_STAGES, _SPANS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32), (1.0, 0.7, 0.5, 0.3, 0.15, 0.07)
_TRIPLINGS, _COPIES = range(4), (200, 1000, 5000)
_TIMER_STEPS = 4000
# No rate counts as less than this share of the largest, so that silence has a finite weight.
_FAINTEST = 0.02
# A tap is left out below this share of its term.
_SLIGHT = 0.02
# Each reaction has to add so much to the quality, or this share of it. Quality counts up to
# errors this far below `design.enough`, were the margins normal.
_PRICE, _BEYOND = (0.008, 0.003), 1e-6


class Fit(NamedTuple):
    """A circuit's structure and weights. Those are by contest and window, in votes."""

    sensing: Sensing
    triplings: int
    stages: int
    """Of the timer. With none, there is one window, which is always open."""
    pace: float
    copies: int
    events: Array
    """For each event. A positive weight votes for the contest's first symbol."""
    idle: Array
    """For each second of an idle receptor."""
    quality: float
    """The squared distance of the hardest pair of symbols, in standard deviations."""

    @property
    def reactions(self) -> int:
        """About how many it has."""
        own = len(self.events) if self.sensing == "relay" else np.count_nonzero(self.events)
        return int(self.triplings + 2 * self.stages + own + np.count_nonzero(self.idle))


@dataclass(eq=False)
class _Events(Recorder):
    """The events in each bin, and then the seconds of active receptors in each."""

    shares: Array = field(kw_only=True)

    def record(self, slot: Slot, signal: Signals, trace: Trace, engine: Engine) -> Array:
        path, edges = trace.watched or signal, slot.fall + (slot.end - slot.fall) * self.shares
        assert isinstance(path, Steps)
        rises = np.maximum(np.diff(path.values, prepend=path.values[0]), 0)
        areas = np.append(0, np.cumsum(path.values * np.diff(path.times, append=slot.end)))
        active = np.diff(np.interp(edges, np.append(path.times, slot.end), areas))
        return np.append(np.histogram(path.times, edges, weights=rises)[0], active)


class LikelihoodRatios:
    """The contests of a link, with the moments of its events in training runs."""

    def __init__(self, brief: Brief, pairs: Sequence[tuple[int, int]]) -> None:
        self.brief, self.pairs, self._holds = brief, pairs, brief.channel.medium.holds
        model = brief.composed(brief.receptors_text())
        self._network, fall = (
            model.network,
            brief.until * (brief.stream.reset_share if brief.stream else 0),
        )
        self._window, fine = (
            brief.until - fall,
            np.union1d(np.linspace(0, 1, 400), np.geomspace(1e-4, 1, 200)),
        )
        # Half of the bins follow the signal, and half are even.
        weight = self._rates(fall + self._window * fine).max(axis=0) * np.diff(fine)
        progress = fine + np.append(0, weight.cumsum()) / weight.sum()
        shares = np.interp(np.linspace(0, 2, _BINS + 1), progress, fine)
        self.edges = self._window * shares
        self.rates = self._rates(fall + self.edges)
        recorder = _Events((ACTIVE,), None if self._holds else ACTIVE, shares=shares)
        receivers, runs = (
            [brief.receiver(model, recorder, clocked=False)],
            min(brief.training_runs, _RUNS),
        )
        rows: list[list[Array]] = [[] for _ in range(brief.symbols)]
        for symbol, (row,) in run(brief.training(runs, "events", receivers), receivers):
            rows[symbol].append(row)
        self._means = np.array([np.mean(own, axis=0) for own in rows])
        self._covariances = np.array([np.cov(own, rowvar=False) for own in rows])
        self.events, self._active = np.split(self._means, 2, axis=1)
        widths = np.diff(self.edges)
        self._room = widths * (1 if self._holds else self._network.start("M"))
        self._idle = self._room - self._active * (not self._holds)

    def _rates(self, edges: Array) -> Array:
        """By symbol and bin: λ, with the mean intersymbol interference."""
        brief, channel = self.brief, next(self.brief.transmitters(_EARLIER)).channel
        response, integrated = channel.responses[0], not self._holds

        def slopes(sent: Steps, times: Array, mean: Any = response.to_emission) -> Array:
            return np.asarray(np.diff(mean(sent, times, integrated)) / np.diff(times))

        rates, lags = np.array([slopes(sent, edges) for sent in brief.link.emissions]), 0
        if brief.stream:
            lags = min(
                _EARLIER, brief.stream.length // 2, math.ceil(memory(channel, 1e-3) / brief.until)
            )
            # Earlier symbols change slowly, so a few times do for them.
            coarse = np.linspace(edges[0], edges[-1], _COARSE + 1)
            times = np.add.outer(brief.until * np.arange(1, lags + 1), coarse)
            each = [slopes(sent, times).sum(axis=0) for sent in brief.link.emissions]
            left = np.average(each, axis=0, weights=brief.config.symbols.shares)
            rates += np.interp(edges[1:], (coarse[1:] + coarse[:-1]) / 2, left)
        rates += slopes(SILENCE, edges + lags * brief.until, channel.mean)
        if not self._holds:
            rates = self._network.start("g_plus") * (rates + self._network.initial.get(LEAK, 0))
        return (
            np.maximum(rates, 0)
            + _FAINTEST * max(rates.max(axis=1).min(), _FAINTEST * rates.max())
            + 1e-300
        )

    def best(self, budget: float) -> Fit | None:
        """The best circuit for its number of reactions, if the limits allow one."""
        if not (fits := list(self._fits(budget))):
            return None
        enough = ndtri(self.brief.config.design.enough * _BEYOND) ** 2
        price = max(_PRICE[0], _PRICE[1] * min(max(fit.quality for fit in fits), enough))
        return max(fits, key=lambda f: (min(f.quality, enough) - price * f.reactions, f.quality))

    def _fits(self, budget: float) -> Iterator[Fit]:
        step, middles = self.brief.chemistry.step, (self.edges[1:] + self.edges[:-1]) / 2
        paces = {(n, min(n / span / self._window, step)) for n in _STAGES for span in _SPANS}
        first, second = self.rates[np.transpose(self.pairs)]
        ratios, means = np.log(first / second), second * exprel(np.log(first / second))
        busy = self.events[np.transpose(self.pairs)].sum(axis=0) + 1e-9 * self._room
        idle = self._idle[np.transpose(self.pairs)].sum(axis=0)
        for stages, pace in [(0, 0.0), *sorted(paces)]:
            passed = gammainc(np.arange(1, stages + 1)[:, None], pace * middles)
            windows = -np.diff(np.vstack([np.ones(_BINS), passed, np.zeros(_BINS)]), axis=0)
            weights = np.array([_fitted(windows, *each) for each in zip(ratios, busy, strict=True)])
            forms: list[tuple[Sensing, Array]] = [("tokens", weights)]
            forms += [("occupancy", weights)] * (not self._holds)
            forms += [("relay", np.ones(weights.shape))] * bool((ratios > -0.05).all())
            for sensing, events in forms:
                targets = zip(events @ windows * means, idle, strict=True)
                against = -np.array([_fitted(windows, *each) for each in targets])
                for triplings in [0] if sensing == "occupancy" else _TRIPLINGS:
                    rough = Fit(sensing, triplings, stages, pace, 1, events, against, 0.0)
                    if fit := self._scaled(rough, windows, budget):
                        yield fit

    def _scaled(self, fit: Fit, windows: Array, budget: float) -> Fit | None:
        """The weights at the greatest gain that the budget and the limits allow."""
        chemistry, tokens, relay = self.brief.chemistry, 3**fit.triplings, fit.sensing == "relay"
        occupancy, lags = (
            fit.sensing == "occupancy",
            fit.triplings + 1 + self._holds * bool(not relay),
        )
        # What happens in the last moments is still on its way at the decision.
        left = (self._window - (self.edges[1:] + self.edges[:-1]) / 2) * chemistry.step
        done = (
            1 if occupancy else gammainc(lags + relay * np.arange(len(self.pairs))[:, None], left)
        )
        counted = self._active * self._network.start("g_minus") if occupancy else self.events
        f, g = fit.events @ windows * done, fit.idle @ windows
        votes = counted @ np.abs(f).T + self._idle @ np.abs(g).T
        overhead = 0 if occupancy else tokens * self.events.sum(axis=1).mean()
        whole = self.brief.until / self._window
        leads = np.abs((counted[:, None] * f + self._idle[:, None] * g).cumsum(axis=2)).max()
        crowd = min(votes.max(), leads + math.sqrt(votes.max() / self._window / chemistry.binding))
        fastest = self._fastest(fit, tokens)
        copies = min(chemistry.most, _COPIES[2]) if fit.stages else 1
        gain = min(
            (0.9 * budget / whole - overhead * (not relay)) / (votes.sum(axis=1).mean() + 1e-300),
            chemistry.most / (HEADROOM * crowd + 1e-300),
            copies / fastest,
        )
        if gain <= 0 or (relay and gain < 2 * tokens):
            return None
        gain = 2 * tokens if relay else gain
        # Many molecules keep better time, but each step of each has to be simulated.
        steps = fit.stages + 2 * fit.pace * (self.brief.until - self._window) + 1
        usual = int(np.clip(_TIMER_STEPS / steps, *_COPIES[:2]))
        copies = min(max(math.ceil(gain * fastest), usual), copies)
        quality = []
        for index, pair in enumerate(self.pairs):
            by_active = -g[index] * (not self._holds) + occupancy * f[index] * self._network.start(
                "g_minus"
            )
            weights = np.append(f[index] * (not occupancy), by_active)
            # Votes that a catalyst makes are Poisson, and each token lasts a random time.
            shot = (
                self._idle @ np.abs(g[index]) / gain
                + (not relay) * (counted @ np.abs(f[index])) / gain
            )
            shot += (fit.sensing == "tokens") * (self.events @ f[index] ** 2) / tokens
            if share := self.brief.variability(ALL):
                # Each weight varies alone, and the timer's molecules scale all taps at once.
                taps = [fit.idle[index] * (self._idle @ windows.T)]
                taps += [fit.events[index] * (counted @ windows.T)] * (not relay)
                shot += share**2 * (
                    np.square(taps).sum(axis=(0, 2))
                    + bool(fit.stages) * np.sum(taps, axis=(0, 2)) ** 2
                )
            spreads = [
                math.sqrt(max(weights @ self._covariances[k] @ weights, 0) + shot[k]) for k in pair
            ]
            quality.append(
                max(np.subtract(*self._means[[*pair]] @ weights), 0) / (sum(spreads) + 1e-300)
            )
        return fit._replace(
            copies=copies, events=gain * fit.events, idle=gain * fit.idle, quality=min(quality) ** 2
        )

    def _fastest(self, fit: Fit, tokens: int) -> float:
        """At a gain of 1 and one timer molecule: how many times past its limit the worst tap is."""
        chemistry = self.brief.chemistry
        limits = (math.inf, chemistry.step, chemistry.binding)
        own = (
            np.abs(fit.events).max()
            * self.per_event(fit)
            * (fit.sensing != "relay")
            / limits[1 + bool(fit.stages)]
        )
        idle = np.abs(fit.idle).max() / limits[bool(fit.stages) + (not self._holds)]
        return HEADROOM * max(own, idle, 1e-300)

    def per_event(self, fit: Fit) -> float:
        """The rate constant of a tap that casts one vote for each event."""
        if fit.sensing == "occupancy":
            return self._network.start("g_minus")
        return self.brief.chemistry.step / 3**fit.triplings


def _fitted(windows: Array, target: Array, weights: Array) -> Array:
    """Least squares, for the positive and the negative part apart, so that no weights cancel."""
    roots, found = np.sqrt(weights), np.zeros(len(windows))
    for sign in (1, -1):
        if (part := np.maximum(sign * target, 0)).any():
            found += sign * nnls((windows * roots).T, part * roots, maxiter=100 * len(windows))[0]
    uses = np.abs(found) * (windows @ weights)
    return np.where(uses > _SLIGHT * uses.sum(), found, 0)


def contest_pairs(brief: Brief) -> list[tuple[int, int]]:
    """Symbols of one shape need only meet their neighbours. The one that sends more comes first."""
    order = np.argsort(brief.config.symbols.sizes, kind="stable")[::-1].tolist()
    if brief.config.symbols.shapes:
        return list(itertools.combinations(order, 2))
    return list(itertools.pairwise(order))
