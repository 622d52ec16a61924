"""Timed circuits: a chemical matched filter, whose taps follow a chain of timer stages."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.composition import Front, Parts, top_file
from chemrx.circuit.contract import ACTIVE, INPUT
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.leak import LEAK
from chemrx.circuit.settings import overrides_of
from chemrx.circuit.source import receiver_front
from chemrx.circuit.variability import ALL
from chemrx.design import edge_finder
from chemrx.design.brief import Brief, Values
from chemrx.design.family import BUDGET, Designed, Family
from chemrx.design.surrogates.matched_filter import error_rate, fitted, pairs_of, risk
from chemrx.design.surrogates.windows import WindowCounts, WindowRecorder
from chemrx.design.tuning.space import Space
from chemrx.design.tuning.tuner import Surrogate, tune
from chemrx.errors import ChemrxError, Finding, log, without_warnings
from chemrx.link.loop import Receiver, Slot
from chemrx.sbml import Model
from chemrx.sbml.expressions import evaluate
from chemrx.signals import Array

_STAGES = (2, 4, 8, 16, 32, 64)
# The mean time through the chain, as multiples of `Timed.telling`.
_SPANS = (2.0, 1.4, 1.0, 0.7, 0.5, 0.3)
# Logarithms of a risk: past which a simpler circuit is worth more than a better one; at which
# receptors come close to that; and above which the span shows no slope to follow.
_GOOD_ENOUGH, _CLOSE, _POOR = math.log(2e-5), math.log(1e-3), math.log(0.05)
_ABOUT_AS_GOOD = math.log(2)
_SCOUTING_RUNS, _FINAL_RUNS, _FINALISTS = 400, 3000, 3
# A path that the chemistry takes part in cannot be kept, so fewer of the affordable runs scout.
_COUPLED_SHARE, _FEWEST_RUNS = 1 / 15, 50
# A clearing leaves e^−_CLEARED of a count.
_CLEARED = 12.0


class Tap(NamedTuple):
    """One reaction that makes a count while timer molecules are in a stage."""

    stage: str
    sensor: str | None
    product: str

    @property
    def weight(self) -> str:
        """The id of its rate constant."""
        return f"w{ {ACTIVE: 'x', INPUT: 's', None: 'b'}[self.sensor] }_{self.stage}_{self.product}"


class Timer(NamedTuple):
    """A timer with its constants, and the risk of the best taps on one sensor."""

    risk: float
    stages: int
    sensor: str
    values: Values


class Timed(Family, Surrogate):
    """The tuner searches the timer's constants, and least squares give the taps for each timer."""

    name = "timed circuit"
    description = (
        "Timer molecules step down a chain, and each stage weighs the signal for its own stretch "
        "of the symbol."
    )

    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        self._drains = bool(brief.period and brief.channel.keeps_molecules)
        self._start = CLOCK if brief.own_clock else "Start"
        self._sensors = [ACTIVE, INPUT]
        if brief.config.chemistry:
            self._sensors = [ACTIVE] if brief.chemistry.passive_volume else [INPUT]
        self._timer: Timer | None = None
        self._receivers: dict[int, Receiver] = {}
        self._finals: dict[tuple, WindowCounts] = {}

    @classmethod
    def suited(cls, brief: Brief) -> list[Self]:
        channel, symbols = brief.config.channel, brief.config.symbols
        # What restarts the timer is not mass action, and steady rates are the likelihood filter's.
        beyond = brief.config.chemistry and (brief.period or not symbols.shapes)
        # The times of arrival then say nothing that their number, which a counter has, does not.
        timeless = not (brief.period or symbols.shapes or symbols.basal_rate or channel.interferers)
        timeless &= "counter" in brief.config.design.circuits and brief.channel.keeps_molecules
        return (
            []
            if brief.obstacle or channel.kinds or brief.is_steady or beyond or timeless
            else [cls(brief)]
        )

    def again(self, brief: Brief) -> Self:
        """It keeps the timer that was found, since only the taps spend the budget."""
        other = type(self)(brief)
        other._timer = self._timer
        return other

    def findings(self) -> Iterable[Finding]:
        brief = self.brief
        return edge_finder.edge_findings(brief.config, brief.until) if brief.own_clock else ()

    def _windows(self, stages: int) -> list[str]:
        """The states that a tap may use. With its own clock, the circuit rests once it is spent."""
        supplied = bool(self.brief.period and not self.brief.own_clock)
        return [f"T{stage + 1}" for stage in range(stages)] + ["Spent", "Ready"] * supplied

    def text(self, stages: int = 2, taps: Sequence[Tap] = ()) -> str:
        brief, chain = self.brief, self._windows(stages)[:stages]
        front = receiver_front(brief.config) or Front()
        parts, symbols = Parts(), range(brief.symbols)
        if (
            brief.watched
            or front != Front()
            or not taps
            or any(tap.sensor == ACTIVE for tap in taps)
        ):
            parts.add_receptors(front)
        counts = [
            ids.contestants(brief.symbols, *pair)[0] for pair in itertools.permutations(symbols, 2)
        ]
        parts.section("The timer's molecules step down a chain, so each stage is a window in time.")
        states = [*chain, "Spent", *["Ready", self._start] * bool(brief.period)]
        parts.add("pool", "timer", ("Ready" if brief.period else "T1", "timer_copies", "k_step"))
        for stage, following in itertools.pairwise([*chain, "Spent"]):
            parts.add(f"leave_{stage}", "stage", (stage, following, "k_step"))
        if brief.period:
            self._add_restart(parts, counts)
        parts.section("A matched filter: each weight counts for one symbol in one window.")
        for tap in taps:
            wires = filter(None, (*tap, tap.weight))
            parts.add(f"tap{tap.weight[1:]}", "tap" if tap.sensor else "bias", wires)
        driven = [INPUT, *[CLOCK] * bool(brief.period and not brief.own_clock)]
        parts.declare(
            brief.symbols, [INPUT] * (self._drains or front.signal == INPUT), driven, counts, states
        )
        return top_file(parts, brief.symbols, front)

    def _add_restart(self, parts: Parts, cleared: list[str]) -> None:
        wires = ("Ready", self._start, "T1", "Spent", "k_start", "k_pass")
        if self.brief.own_clock:
            parts.section("The rise of the signal starts the timer.")
            parts.add("edge", "edge_finder", (INPUT, *wires, *edge_finder.CONSTANTS, "steepness"))
            if self._drains:
                parts.add("drain", "turnover", (INPUT, "k_turnover"))
        else:
            parts.section(f"{CLOCK}, which comes from outside, starts the timer.")
            parts.add("restart", "trigger", (CLOCK, *wires))
            cleared = cleared + [INPUT] * self._drains
        parts.lines.append(f"var {self._start}")
        parts.section(f"{self._start} clears what the last symbol left.")
        for name in cleared:
            parts.add(f"reset_{name}", "reset", (name, self._start), ["k_reset"])

    @cached_property
    def responses(self) -> tuple[Array, Array]:
        """Times, and by symbol the exact mean of `S`; or its slope, where molecules stay."""
        brief = self.brief
        times = brief.until * np.union1d(np.linspace(0, 1, 501), np.geomspace(1e-5, 1, 300))
        means = np.array([brief.channel.mean(sent, times) for sent in brief.link.emissions])
        if brief.channel.keeps_molecules:
            return times[1:], np.maximum(np.diff(means) / np.diff(times), 0)
        return times[1:], means[:, 1:]

    @cached_property
    def telling(self) -> float:
        """The time by which most of the difference between any two symbols has passed."""
        (times, means), ends = self.responses, []
        for first, second in itertools.combinations(np.sqrt(np.maximum(means, 0)), 2):
            evidence = np.cumsum((first - second) ** 2 * np.diff(times, prepend=0))
            ends.append(times[np.searchsorted(evidence, 0.9 * evidence[-1])])
        return float(max(ends))

    def design(self, budget: float | None) -> Designed:
        self._budget, self._tried = budget or BUDGET, list[Timer]()
        if self._timer is None:
            timers = self._own_clocks() if self.brief.own_clock else self._timers()
            # Of those about as good as the best: one that reads the receptors, with fewest stages.
            bar = max(min(each.risk for each in timers) + _ABOUT_AS_GOOD, _GOOD_ENOUGH)
            good = (each for each in timers if each.risk <= bar)
            self._timer = min(good, key=lambda t: (t.sensor != ACTIVE, t.stages, t.risk))
        return self._finished(self._timer)

    def _timers(self) -> list[Timer]:
        """Double the stages while that helps, and for each number find the best pace."""
        brief, stream, history = self.brief, self.brief.stream, list[float]()
        longest = brief.until * (0.9 * (1 - stream.jitter) if stream else 1.5)
        near = spans = sorted({min(share * self.telling, longest) for share in _SPANS})
        self.space, self._constants = Space({"span": (spans[0] / 2, 2 * longest)}), self._pace
        for self._stages in _STAGES:
            span = tune(self, [{"span": span} for span in near]).values["span"]
            own = [each for each in self._tried if each.stages == self._stages]
            history.append(min(each.risk for each in own))
            log.info("A timer of %d stages: a risk of %.2g.", self._stages, math.exp(history[-1]))
            # Once `S` will do, receptors that come close get one more doubling to do as well.
            receptors = min(each.risk for each in own if each.sensor == self._sensors[0])
            settled = (
                min(history if receptors > _CLOSE else history[:-1], default=0) <= _GOOD_ENOUGH
            )
            stalled = len(history) > 2 and history[-3] - _ABOUT_AS_GOOD < history[-1] < _POOR
            if settled or stalled or receptors <= _GOOD_ENOUGH:
                break
            near = [each for each in spans if history[-1] > _POOR or 0.55 < each / span < 1.8]
        return self._tried

    def _pace(self, knobs: Values, stages: int) -> Values:
        fastest = self.brief.chemistry.step if self.brief.config.chemistry else math.inf
        values, fast = {"k_step": min(stages / knobs["span"], fastest)}, 200 / self.telling
        if stream := self.brief.stream:
            share = min(stream.reset_share, 1 - stream.reset_share) * (1 - stream.jitter)
            values |= {"k_start": max(fast, 10 / share / self.brief.until), "k_pass": fast}
        return values

    def _own_clocks(self) -> list[Timer]:
        """The edge finder and the timer together, with more stages if need be."""
        edge = edge_finder.EdgeFinder(self.brief, *self.responses, self._budget)
        edge.calibrate(lambda values: self._counts(edge_finder.ROUNDS[0][0], values))
        self.space, self._constants = Space(edge_finder.BOUNDS), edge.constants
        # A missed start is rare and gross, so this search asks more than a timer's does.
        self.good_enough, self.fewest_trials, starts = math.log(1e-6), 5, edge_finder.STARTS
        for self._stages, self.simplex_trials in edge_finder.ROUNDS:
            starts = [tune(self, starts).values]
            log.info(
                "A clock of %d stages: a risk of %.2g.",
                self._stages,
                math.exp(least := min(t.risk for t in self._tried)),
            )
            if least <= _GOOD_ENOUGH:
                break
        # The best of many was partly lucky, and a short stream may hide a rare missed start.
        confirmed: list[Timer] = []
        for own in sorted(self._tried, key=lambda each: each.risk)[: 2 * _FINALISTS]:
            confirmed += self._judged(own.stages, own.values, final=True)
            if (
                min(t.risk for t in confirmed) <= max(_GOOD_ENOUGH, own.risk + 1)
                or len(self._finals) >= _FINALISTS
            ):
                break
        return confirmed

    def loss(self, point: Array) -> float:
        timers = self._judged(self._stages, self._constants(self.space.values(point), self._stages))
        self._tried += timers
        least = min(each.risk for each in timers)
        # Once any sensor will do, the pace is for the receptors to choose.
        return least if self.brief.own_clock else max(least, _GOOD_ENOUGH) + 0.01 * timers[0].risk

    def _judged(self, stages: int, values: Values, final: bool = False) -> list[Timer]:
        counts, timers = self._counts(stages, values, final), []
        for sensor in self._sensors:
            weights = self._weights(counts, sensor, values)
            timers.append(
                Timer(risk(counts.sent, counts.reading(sensor)[1], weights), stages, sensor, values)
            )
        return timers

    def _counts(self, stages: int, values: Values, final: bool = False) -> WindowCounts:
        """The training runs of one timer. The `final` ones are more, and on the exact paths."""
        brief, receiver = self.brief, self._receiver(stages)
        assert isinstance(receiver.recorder, WindowRecorder)
        receiver.values = self._completed(stages, values)
        receiver.recorder.clearing = receiver.values.get("k_reset")
        if not final:
            runs = max(round(brief.training_runs * _COUPLED_SHARE), _FEWEST_RUNS)
            fresh = brief.training(min(runs, self._scouting_runs), "scouting", [receiver])
            return WindowCounts.of(fresh if receiver.coupled else self._binned, receiver)
        if (key := (stages, *values.items())) not in self._finals:
            runs = brief.config.receiver.tuning_runs or min(
                brief.training_runs, _FINAL_RUNS // brief.symbols
            )
            self._finals[key] = WindowCounts.of(brief.training(runs, "taps", [receiver]), receiver)
        return self._finals[key]

    @property
    def _scouting_runs(self) -> int:
        return min(self.brief.training_runs, max(_SCOUTING_RUNS // self.brief.symbols, 100))

    @cached_property
    def _binned(self) -> list[Slot]:
        slots = self.brief.training(self._scouting_runs, "scouting")
        return list(map(WindowRecorder((), focus=self.telling).binned, slots))

    def _receiver(self, stages: int) -> Receiver:
        """The timer with no taps yet."""
        if stages not in self._receivers:
            brief, model = self.brief, self.brief.composed(self.text(stages))
            observed = (ACTIVE, INPUT, *self._windows(stages), *[self._start] * bool(brief.period))
            recorder = WindowRecorder(observed, focus=self.telling)
            with without_warnings():
                self._receivers[stages] = brief.receiver(model, recorder)
        return self._receivers[stages]

    def _completed(self, stages: int, values: Values) -> dict[str, float]:
        """With the reset's speed, and with whatever `receiver.parameters` fixes."""
        pinned, values = overrides_of(self.brief.config), dict(values)
        if self.brief.period:
            copies = self._receiver(stages).engine.network.start("timer_copies")
            values["k_reset"] = _CLEARED * pinned.get("k_pass", values["k_pass"]) / copies
        return {name: pinned.get(name, value) for name, value in values.items()}

    def _weights(self, counts: WindowCounts, sensor: str, values: Values) -> Array:
        """The taps' weights, which spend what an edge finder leaves of the budget."""
        made, kept = counts.reading(sensor)
        upkeep = edge_finder.upkeep(values) * counts.exposure.mean() if self.brief.own_clock else 0
        room = max(self._budget - 1.05 * upkeep, self._budget / 20)
        weights = fitted(counts.sent, made, kept, room, self.brief.variability(ALL))
        spent = made @ np.abs(weights).sum(axis=0)
        share = room / (room + 3 * math.sqrt((spent.var() + room) / spent.size))
        if self.brief.config.chemistry:
            chemistry = self.brief.chemistry
            limits = np.repeat([chemistry.binding, chemistry.step], weights.shape[1] // 2)
            share /= max(share * np.max(np.abs(weights) / limits), 1)
        return weights * share

    def _finished(self, timer: Timer) -> Designed:
        """The whole circuit, with weights from fresh runs."""
        brief, counts = self.brief, self._counts(timer.stages, timer.values, final=True)
        if not counts.exposure.any():
            raise ChemrxError(
                "no molecule reached the receiver before the decision in any training run, so "
                "there is nothing to tune. Decide later, or send more molecules."
            )
        weights, windows = (
            self._weights(counts, timer.sensor, timer.values),
            self._windows(timer.stages),
        )
        places, taps = list(itertools.product((timer.sensor, None), windows)), {}
        for pair, row in zip(pairs_of(counts.sent), weights, strict=True):
            for index in np.flatnonzero(row):
                product = ids.contestants(brief.symbols, *pair)[int(row[index] < 0)]
                taps[Tap(places[index][1], places[index][0], product)] = abs(float(row[index]))
        used = max((windows.index(tap.stage) + 1 for tap in taps), default=1)
        model = brief.composed(text := self.text(timer.stages if brief.period else used, [*taps]))
        values = self._completed(timer.stages, timer.values) | {
            t.weight: w for t, w in taps.items()
        }
        if brief.symbols > 2:
            # The read-out has to keep up, however short the symbols are.
            speed = 30 / min(brief.until, 3 * self.telling)
            values |= {name: max(model.network.start(name), speed) for name in ("k_a", "k_read")}
        if brief.config.chemistry:
            values |= dict.fromkeys(
                {"k_a", "k_read"} & model.network.values.keys(), brief.chemistry.binding
            )
        _verify(model := model.with_values(brief.unpinned(values)), taps)
        log.info("The taps read %s.", "the receptors" if timer.sensor == ACTIVE else "S itself")
        return Designed(
            model, text, error_rate(counts.sent, counts.reading(timer.sensor)[1], weights)
        )


def _verify(model: Model, taps: Iterable[Tap]) -> None:
    """The weights are fitted for taps of mass action, so an edited law would go unnoticed."""
    network = model.network
    state = network.initial | {name: 2.0 + i for i, name in enumerate(network.amounts)}
    for tap in taps:
        own = [r for r in network.reactions if r.name.startswith(f"tap{tap.weight[1:]}_")]
        own = [r for r in own if LEAK not in r.rate.names]
        law = math.prod(state[name] for name in (tap.weight, tap.stage, tap.sensor) if name)
        rate = sum(r.changes.get(tap.product, 0) * float(evaluate(r.rate, state)) for r in own)
        if not math.isclose(rate, law, rel_tol=1e-9):
            raise ChemrxError(
                f"{'tap' if tap.sensor else 'bias'}.ant: the tuned design needs its output made at "
                "the rate of mass action. Restore that, or tune your circuit with receiver.free."
            )
