"""Weighted runs of one detector, for one decision."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from chemrx.circuit.contract import ACTIVE, outputs
from chemrx.circuit.production import OtherForm, Production
from chemrx.circuit.skellam import losing_chance
from chemrx.config.rare import RareConfig
from chemrx.config.stream import StreamConfig
from chemrx.detection.base import Counts, Detector
from chemrx.detection.counting.observer import Samples
from chemrx.engines import Trace
from chemrx.errors import without_warnings
from chemrx.link.loop import Message, Receiver, Recorder, Transmitter, run
from chemrx.link.rare.pool import Edit, Inputs, Pool
from chemrx.link.rare.replay import Replay, path
from chemrx.link.rare.tilts import Runs, Tilt
from chemrx.link.rare.traffic import Traffic
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# Segments times reactions. A larger circuit gets fewer segments.
_FACTORS = 4_000
_TINY, _HUGE = 1e-9, 1e100


@dataclass(frozen=True, eq=False)
class RareProblem:
    """All that decides a run."""

    traffic: Traffic
    detector: Detector
    """For the one decision time. Its scene holds the circuit, if it reads one."""
    costs: Array
    """Of each decision, by the symbol sent and that decided, ties last."""
    seed: int
    settings: RareConfig
    stream: StreamConfig | None = None
    """For a circuit in a stream, how it is clocked."""


class TiltedSampler:
    """A problem, with its engine built."""

    def __init__(self, problem: RareProblem) -> None:
        self.problem, self.traffic, self.detector = problem, problem.traffic, problem.detector
        self.biasable, self._edges = np.zeros(0, dtype=bool), np.zeros(1)
        self._sources: Array | None = None
        if not problem.detector.counts:
            self._build()

    def _build(self) -> None:
        scene, channel, detector = self.detector.scene, self.traffic.channel, self.detector
        stream, period = self.problem.stream, self.traffic.window.period
        recorder = Recorder(scene.observed, ACTIVE if detector.watches else None)
        self._transmitter = Transmitter(channel, self.traffic.emissions, period, stream)
        self._receiver = Receiver(scene.model, channel, recorder, stream, reset=detector.cleared)
        self._engine = self._receiver.engine
        self.biasable, segments = vars(self._engine)["biasable"], self.traffic.window.segments
        self._edges = segments[:: 1 + (segments.size * self.biasable.size - 1) // _FACTORS or 1]
        self._replays = [Replay(part) for part in channel.parts if self._receiver.coupled]
        if not self.problem.stream and detector.samples(2) == outputs(2):
            self._recognise()

    def _recognise(self) -> None:
        """Where the outputs are Poisson counts given all else, a run gives its chance of error."""
        try:
            form = Production.of(self.detector.scene.model, len(self.traffic.emissions))
        except OtherForm:
            return
        reactions = self._engine.network.reactions
        self._downstream = np.array([r.name in form.downstream for r in reactions], dtype=bool)
        if form.exact and self.biasable.all():
            self._sources = np.array([[r.changes == {y: 1} for r in reactions] for y in outputs(2)])

    def untilted(self, pool: Pool) -> Tilt:
        """The true law."""
        return Tilt(np.zeros(pool.size), np.zeros((self._edges.size, self.biasable.size)))

    def run(
        self,
        pool: Pool,
        tilts: Sequence[Tilt],
        counts: Sequence[int],
        seed: int,
        final: bool = False,
        edit: Edit | None = None,
    ) -> Runs:
        """So many runs under each tilt, weighted as one mixture. `final` ones are refined."""
        if final and self._sources is not None:
            tilts = [replace(tilt, logs=tilt.logs * ~self._downstream) for tilt in tilts]
        used = [(tilt, count) for tilt, count in zip(tilts, counts, strict=True) if count]
        parts = [
            self._under(pool, *each, derive_seed(seed, i), edit) for i, each in enumerate(used)
        ]
        runs = Runs(*(np.concatenate(part) for part in zip(*parts, strict=True)))
        corrections = runs.log_weights
        shares = np.log([count / len(corrections) for _, count in used])
        ratios = logsumexp(runs.log_ratios([tilt for tilt, _ in used], pool) + shares, axis=1)
        runs = replace(runs, log_weights=final * corrections - ratios)
        if not final or self._sources is None:
            return runs
        means = runs.integrals.sum(axis=1) @ np.transpose(self._sources)
        return replace(runs, losses=losing_chance(means[:, pool.sent], means[:, 1 - pool.sent]))

    def _under(
        self, pool: Pool, tilt: Tilt, count: int, seed: int, edit: Edit | None
    ) -> tuple[Array, ...]:
        drawn = replace(pool.draw(tilt.theta, count, seed), edit=edit)
        effort = np.zeros((2, count, *tilt.logs.shape))
        if self.detector.counts:
            traces: Sequence[Sequence[Trace]] = self._sampled(drawn)
        else:
            self._engine.bias(self._edges, np.exp(tilt.logs * self.biasable))
            traces = [self._received(drawn, i, seed, effort[:, i]) for i in range(count)]
        leads, losses, decided = self._judged(traces, drawn.symbols)
        with np.errstate(invalid="ignore"):
            margins = np.nan_to_num(leads[:, [pool.sent]] - leads, posinf=_HUGE, neginf=-_HUGE)
        margins[:, pool.sent] = np.inf
        wrong = (decided != pool.sent)[:, None]
        ahead = wrong & (margins <= np.maximum(margins.min(axis=1, keepdims=True), 0))
        margins = np.where(ahead, np.minimum(margins, -_TINY), np.maximum(margins, _TINY))
        return drawn.features, *effort, margins, losses * wrong[:, 0], drawn.corrections

    def _sampled(self, drawn: Inputs) -> list[Samples]:
        """By run: a trace for the period that is judged, and for each after it."""
        window, parts, runs = self.traffic.window, self.traffic.channel.parts, len(drawn.symbols)
        times, kinds = window.ends * (1 - 1e-13), range(len(parts))
        levels = np.array(
            [[path(drawn.changes(r, k), window.span).at(times) for k in kinds] for r in range(runs)]
        )
        seen = np.diff(levels, prepend=0) if parts[0].medium.holds else levels
        by_period = seen.reshape(runs, len(parts), window.periods, 1, -1).transpose(0, 2, 3, 1, 4)
        return [Samples(own[window.before :]) for own in by_period]

    def _received(self, drawn: Inputs, number: int, seed: int, effort: Array) -> list[Trace]:
        window, channel = self.traffic.window, self.traffic.channel
        changes = [drawn.changes(number, kind) for kind in range(len(channel.parts))]
        signals = tuple(
            self._replays[kind].load(own, window.span, derive_seed(seed, number, kind))
            if self._replays
            else path(own, window.span)
            for kind, own in enumerate(changes)
        )
        message = Message(range(window.periods), (seed,), (number,), window.before)
        slots = self._transmitter.given(message, signals if channel.config.kinds else signals[0])
        traces = [trace for _, (trace,) in run(slots, [self._receiver])]
        effort[:] = self._engine.effort()
        return traces

    def _judged(
        self, traces: Sequence[Sequence[Trace]], symbols: Counts
    ) -> tuple[Array, Array, Counts]:
        """By run: the leads, the cost of the burst of errors that starts here, and the decision."""
        detector, judged, window = self.detector, self.traffic.judged, self.traffic.window
        if not window.after:
            own = [each[0] for each in traces]
            decided = detector.outcomes(own)[:, 0]
            return (
                detector.leads(own)[:, 0],
                self.problem.costs[symbols[:, judged], decided],
                decided,
            )
        start, rows = window.before * window.period, []
        for each, sent in zip(traces, symbols, strict=True):
            leads, decided = detector.resumed(sent[1:judged], each, start)
            burst = self.problem.costs[sent[judged : judged + decided.size], decided].sum()
            rows.append((leads, burst, decided[0]))
        leads, bursts, first = map(np.array, zip(*rows, strict=True))
        return leads, bursts, first


@lru_cache(maxsize=1)
def sampler_for(frozen: bytes) -> TiltedSampler:
    """Of a pickled problem. A worker builds its engine once, for all its tasks."""
    with without_warnings():
        return TiltedSampler(pickle.loads(frozen))
