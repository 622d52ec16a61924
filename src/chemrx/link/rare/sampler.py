"""Tilted and plain runs of one detector, for one decision."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from chemrx.channel.emissions import frequencies
from chemrx.circuit.contract import ACTIVE, outputs
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.production import OtherForm, Production
from chemrx.circuit.skellam import losing_chance
from chemrx.config.rare import RareConfig
from chemrx.config.stream import StreamConfig
from chemrx.detection.base import Counts, Detector
from chemrx.detection.counting.observer import Samples
from chemrx.engines import Trace
from chemrx.errors import without_warnings
from chemrx.link.loop import Message, Receiver, Recorder, Transmitter, run
from chemrx.link.rare.coverage import Coverage
from chemrx.link.rare.influence import Influence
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
    variability: Mapping[str, float] | None = None
    """For a circuit, the shares by which its values differ from one run to the next."""


class TiltedSampler:
    """A problem, with its engine built."""

    def __init__(self, problem: RareProblem) -> None:
        self.problem, self.traffic, self.detector = problem, problem.traffic, problem.detector
        self.biasable, self.edges = np.zeros(0, dtype=bool), np.zeros(1)
        self._sources: Array | None = None
        self._frequencies = frequencies(problem.traffic.emissions)
        if not problem.detector.counts:
            self._build()

    def _build(self) -> None:
        scene, channel, detector = self.detector.scene, self.traffic.channel, self.detector
        stream, period = self.problem.stream, self.traffic.window.period
        recorder = Recorder(scene.observed, ACTIVE if detector.watches else None)
        self.transmitter = Transmitter(channel, self.traffic.emissions, period, stream)
        reset, shares = detector.cleared, self.problem.variability
        self.receiver = Receiver(
            scene.model, channel, recorder, stream, reset=reset, variability=shares
        )
        self._engine = self.receiver.engine
        self.biasable, segments = vars(self._engine)["biasable"], self.traffic.window.segments
        self.edges = segments[:: 1 + (segments.size * self.biasable.size - 1) // _FACTORS or 1]
        self._replays = [Replay(part) for part in channel.parts if self.receiver.coupled]
        self.media = [replay.medium for replay in self._replays]
        if not (stream or self.receiver.variability) and detector.samples(2) == outputs(2):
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
        return Tilt(np.zeros(pool.size), np.zeros((self.edges.size, self.biasable.size)))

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
        tilts = [self._final(tilt) if final else tilt for tilt in tilts]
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
        chances = losing_chance(means[:, pool.sent], means[:, 1 - pool.sent])
        return replace(runs, losses=chances * self._frequencies[pool.sent])

    def _final(self, tilt: Tilt) -> Tilt:
        """Outputs whose law is known are left untilted."""
        return tilt if self._sources is None else replace(tilt, logs=tilt.logs * ~self._downstream)

    def coverage(
        self, pool: Pool, tilts: Sequence[Tilt], shares: Array, largest: float
    ) -> Coverage:
        """What final runs cover, when these shares of them come from these tilts."""
        tilts, shape = list(map(self._final, tilts)), (self.edges.size, 2 * self.biasable.size)
        thetas = [tilt.theta for tilt in tilts]
        efforts = [np.hstack([tilt.logs, -np.expm1(tilt.logs)]) for tilt in tilts]
        offsets = np.log(shares) - [pool.cumulant(theta) for theta in thetas]
        if tilts and self._sources is not None:
            for own in self._sources[[pool.sent, 1 - pool.sent]]:
                thetas.append(np.zeros(pool.size))
                efforts.append(np.broadcast_to(np.append(0 * own, own), shape))
        by_effort = np.reshape(efforts, (len(efforts), *shape)).transpose(1, 2, 0).copy()
        return Coverage(np.reshape(thetas, (-1, pool.size)).T.copy(), by_effort, offsets, largest)

    def counted(self, sent: int, runs: int, seed: int) -> Array:
        """The losses of so many independent plain runs."""
        pool = Pool(self.traffic, sent, runs, seed)
        if not self.detector.counts:
            self._engine.bias(None)
        drawn = pool.deal(runs, derive_seed(seed, "deal"))
        _, losses, decided = self.judged(self._traces(drawn, seed, None), drawn.symbols)
        return losses * (decided != sent)

    def influence(self, sent: int) -> Influence:
        """What can bear on a circuit's decision while this symbol is judged."""
        engine, silent = self._engine, self.traffic.silent(sent)
        driven = {name for name, quiet in zip(engine.inputs, silent, strict=True) if not quiet}
        driven |= {*self.receiver.values, *[CLOCK] * bool(self.problem.stream)}
        read = (*engine.observed, *[ACTIVE] * self.detector.watches)
        return Influence.of(engine.network, read, driven, self.receiver.variability.changed)

    def cannot_err(self, sent: int) -> bool:
        """Whether the form of a circuit proves that this symbol is always decided right."""
        names = outputs(len(self.traffic.emissions))
        if self.detector.samples(len(names)) != names:
            return False
        amounts = (self._engine.network.amounts[name].names for name in names)
        if any(own.intersection(self.receiver.variability.changed) for own in amounts):
            return False
        rivals = [name for name in names if name != names[sent]]
        return self.influence(sent).keeps_lead(self._engine.network, names[sent], rivals)

    def hides_nothing(self, sent: int) -> bool:
        """Whether the decision is a plain count, or reads two-state receptors by a known law."""
        if self.detector.counts:
            return True
        influence, made = self.influence(sent), outputs(len(self.traffic.emissions))
        inputs, network = {*self._engine.inputs}, self._engine.network
        others = {*influence.variables} - inputs - {*made}
        if self._sources is not None or self.detector.watches:
            return len(others - {ACTIVE}) <= 1 and not influence.regulated
        counting = (
            list(reaction.changes.values()) == [1] and reaction.rate.names.isdisjoint(made)
            for reaction in (network.reactions[index] for index in influence.reactions)
        )
        return not others and not network.events and all(counting)

    def _under(
        self, pool: Pool, tilt: Tilt, count: int, seed: int, edit: Edit | None
    ) -> tuple[Array, ...]:
        drawn = replace(pool.draw(tilt.theta, count, seed), edit=edit)
        effort = np.zeros((2, count, *tilt.logs.shape))
        if not self.detector.counts:
            self._engine.bias(self.edges, np.exp(tilt.logs * self.biasable))
        leads, losses, decided = self.judged(self._traces(drawn, seed, effort), drawn.symbols)
        with np.errstate(invalid="ignore"):
            margins = np.nan_to_num(leads[:, [pool.sent]] - leads, posinf=_HUGE, neginf=-_HUGE)
        margins[:, pool.sent] = np.inf
        wrong = (decided != pool.sent)[:, None]
        ahead = wrong & (margins <= np.maximum(margins.min(axis=1, keepdims=True), 0))
        margins = np.where(ahead, np.minimum(margins, -_TINY), np.maximum(margins, _TINY))
        return drawn.features, *effort, margins, losses * wrong[:, 0], drawn.corrections

    def _traces(self, drawn: Inputs, seed: int, effort: Array | None) -> Sequence[Sequence[Trace]]:
        """By run: a trace for each reported period. The effort of each is put in `effort`."""
        if self.detector.counts:
            return self._sampled(drawn)
        traces = []
        for number in range(len(drawn.symbols)):
            traces.append(self._received(drawn, number, seed))
            if effort is not None:
                effort[:, number] = self._engine.effort()
        return traces

    def _sampled(self, drawn: Inputs) -> list[Samples]:
        """By run: a trace for the period that is judged, any lookback, and each after it."""
        window, parts, runs = self.traffic.window, self.traffic.channel.parts, len(drawn.symbols)
        times, kinds = np.append(0, window.ends * (1 - 1e-13)), range(len(parts))
        levels = np.array(
            [[path(drawn.changes(r, k), window.span).at(times) for k in kinds] for r in range(runs)]
        )
        # A change at time 0 is that of a molecule which came before the window.
        seen = np.diff(levels) if parts[0].medium.holds else levels[..., 1:]
        by_period = seen.reshape(runs, len(parts), window.periods, 1, -1).transpose(0, 2, 3, 1, 4)
        return [Samples(own[window.before - self.detector.lookback :]) for own in by_period]

    def _received(self, drawn: Inputs, number: int, seed: int) -> list[Trace]:
        window, channel = self.traffic.window, self.traffic.channel
        changes = [drawn.changes(number, kind) for kind in range(len(channel.parts))]
        level = self.traffic.level(drawn.symbols[number, self.traffic.judged])
        signals = tuple(
            self._replays[kind].load(own, window.span, derive_seed(seed, number, kind))
            if self._replays
            else level or path(own, window.span)
            for kind, own in enumerate(changes)
        )
        if self.traffic.normals:
            self.receiver.normals = drawn.features[number, -self.traffic.normals :]
        message = Message(range(window.periods), (seed,), (number,), window.before)
        slots = self.transmitter.given(message, signals if channel.config.kinds else signals[0])
        return [trace for _, (trace,) in run(slots, [self.receiver])]

    def judged(
        self, traces: Sequence[Sequence[Trace]], symbols: Counts
    ) -> tuple[Array, Array, Counts]:
        """By run: the leads, the cost of the burst of errors that starts here, and the decision.

        A cost is weighted by the frequency of the symbol that is judged.
        """
        detector, judged, window = self.detector, self.traffic.judged, self.traffic.window
        weights = self._frequencies[symbols[:, judged]]
        if not window.after:
            own = [each[0] for each in traces]
            decided = detector.outcomes(own)[:, 0]
            return (
                detector.leads(own)[:, 0],
                self.problem.costs[symbols[:, judged], decided] * weights,
                decided,
            )
        start, rows = window.before * window.period, []
        for each, sent in zip(traces, symbols, strict=True):
            leads, decided = detector.resumed(sent[1:judged], each, start)
            burst = self.problem.costs[sent[judged : judged + decided.size], decided].sum()
            rows.append((leads, burst, decided[0]))
        leads, bursts, first = map(np.array, zip(*rows, strict=True))
        return leads, bursts * weights, first


@lru_cache(maxsize=1)
def sampler_for(frozen: bytes) -> TiltedSampler:
    """The sampler of a pickled problem. A worker builds its engine once, for all its tasks."""
    with without_warnings():
        return TiltedSampler(pickle.loads(frozen))
