"""Try a timer on the training runs, and turn the best into a whole circuit."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chemrx.channel import Channel, emission
from chemrx.circuit.contract import ACTIVE, INPUT, is_coupled
from chemrx.circuit.settings import configured
from chemrx.circuit.source import Circuit, decision_time, receiver_front
from chemrx.circuit.timed import Clock, Tap, Timed
from chemrx.config import Config
from chemrx.design.timed.trials import Records, Trials, probe
from chemrx.design.timed.weights import error_rate, fitted, pairs_of, risk
from chemrx.design.training import training_channel, training_runs
from chemrx.engines import Engine
from chemrx.errors import ChemrxError
from chemrx.sbml import Model
from chemrx.sbml.expressions import evaluate
from chemrx.signals import Array

READINGS = (ACTIVE, INPUT)
"""What the taps may read, in order of preference."""
GOOD_ENOUGH = math.log(2e-5)
"""A risk past which a simpler circuit is worth more than a better one."""

# Molecules by the decision, without `receiver.budget`. With those it holds, they are under 5,000.
_BUDGET = 4700.0
# A costly run makes about so many times the mean.
_ABOVE_MEAN = 1.2
_SCOUTING_RUNS, _FINAL_RUNS = 400, 3000
# A path that the chemistry takes part in cannot be kept, so fewer of the affordable runs scout.
_COUPLED_SHARE, _FEWEST_RUNS = 1 / 15, 50
# A clearing leaves e^−_CLEARED of a count.
_CLEARED = 12.0


def keeps_molecules(channel: Channel) -> bool:
    """Whether molecules stay on the receiver for good."""
    return channel.medium.holds and not np.isfinite(channel.steady_gains).all()


@dataclass(frozen=True, eq=False)
class Candidate:
    """A timer with its constants, and how well the taps on one sensor do with it."""

    stages: int
    values: dict[str, float]
    sensor: str
    risk: float


class Bench:
    """All that the candidates for one link share. `model` is its configured Hill circuit."""

    def __init__(self, config: Config, model: Model, period: float | None) -> None:
        self.config, self._model = config, model
        self.until = period or decision_time(config)
        self.clock: Clock = config.stream.clock if period else None
        self.budget = config.receiver.budget or _BUDGET
        self.channel = training_channel(config, self.until)
        self.keeps = keeps_molecules(self.channel)
        self._probes: dict[int, Engine] = {}
        self._finals: dict[tuple, Records] = {}
        most = min(training_runs(config, self.channel, model, self.until))
        scouting = min(most, max(_SCOUTING_RUNS // self.symbols, 100))
        if is_coupled(model) or (self.clock and self.keeps):
            scouting = min(scouting, max(round(most * _COUPLED_SHARE), _FEWEST_RUNS))
        self._scouting = self._trials(scouting, True)
        final = config.receiver.tuning_runs or min(most, _FINAL_RUNS // self.symbols)
        self._final = self._trials(final, False)

    @property
    def symbols(self) -> int:
        """How many the alphabet has."""
        return self.config.symbols.count

    @cached_property
    def responses(self) -> tuple[Array, Array]:
        """Times, and by symbol the exact mean of `S`; or its slope, where molecules stay."""
        times = self.until * np.union1d(np.linspace(0, 1, 501), np.geomspace(1e-5, 1, 300))
        sent = (emission(self.config.symbols, k) for k in range(self.symbols))
        means = np.array([self.channel.mean(each, times) for each in sent])
        if self.keeps:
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

    def _trials(self, runs: int, rough: bool) -> Trials:
        return Trials(self.config, self.until, bool(self.clock), runs, self.telling, rough)

    def _timed(self, stages: int) -> Timed:
        return Timed(self.symbols, stages, self.clock, bool(self.clock and self.keeps))

    def _composed(self, timed: Timed) -> Model:
        front, hill = receiver_front(self.config), self._model.network
        assert front is not None
        written = Circuit(timed.text(front), self.config).load()
        model = configured(self.config, written, round(hill.start("M")))
        shared = (model.network.values.keys() & hill.values.keys()) - hill.amounts.keys()
        changed = (name for name in sorted(shared) if model.network.start(name) != hill.start(name))
        return model.with_values({name: hill.start(name) for name in changed})

    def _probe(self, stages: int) -> Engine:
        if stages not in self._probes:
            timed = self._timed(stages)
            self._probes[stages] = probe(self._composed(timed), timed)
        return self._probes[stages]

    def _completed(self, stages: int, values: dict[str, float]) -> dict[str, float]:
        """With the reset's speed, and with whatever `receiver.parameters` fixes."""
        pinned = self.config.receiver.parameters
        if self.clock:
            copies = self._probe(stages).network.start("timer_copies")
            passing = pinned.get("k_pass", values["k_pass"])
            values = values | {"k_reset": _CLEARED * passing / copies}
        return {name: pinned.get(name, value) for name, value in values.items()}

    def recorded(self, stages: int, values: dict[str, float], final: bool = False) -> Records:
        """The training runs of one timer."""
        setup = (self._probe(stages), self._timed(stages), self._completed(stages, values))
        if not final:
            return self._scouting.record(*setup)
        if (key := (stages, *values.items())) not in self._finals:
            self._finals[key] = self._final.record(*setup)
        return self._finals[key]

    def _upkeep(self, values: dict[str, float], exposure: float) -> float:
        """The molecules that an edge finder makes in a period."""
        if self.clock != "own":
            return 0.0
        return values["k_sense"] * exposure * (1 + values["k_lag"] / values["k_fade"])

    def _weighted(
        self, records: Records, sensor: str, values: dict[str, float]
    ) -> tuple[Array, float]:
        """The weights, and the mean number of molecules that the circuit makes with them."""
        sent, (made, kept) = records.sent, records.reading(sensor)
        upkeep = np.array([self._upkeep(values, exposure) for exposure in records.exposures])
        room = np.maximum(self.budget - _ABOVE_MEAN * upkeep, self.budget / 20)
        weights = fitted(sent, made, kept, float(room.mean()) / _ABOVE_MEAN)
        spent = made @ np.abs(weights).sum(axis=0)
        # The budget holds for each symbol, and in nearly every run.
        runs = (spent[sent == k] for k in range(self.symbols))
        most = np.array([own.mean() + 3 * math.sqrt(own.var() + own.mean()) for own in runs])
        scale = float(np.min(room / np.maximum(most, 1e-9)))
        return weights * scale, float(upkeep.mean() + scale * spent.mean())

    def tried(self, stages: int, values: dict[str, float], final: bool = False) -> list[Candidate]:
        """One timer with each of the `READINGS`."""
        records, found = self.recorded(stages, values, final), []
        for sensor in READINGS:
            weights, kept = self._weighted(records, sensor, values)[0], records.reading(sensor)[1]
            found.append(Candidate(stages, values, sensor, risk(records.sent, kept, weights)))
        return found

    def finished(self, chosen: Candidate) -> tuple[Model, float, float]:
        """The circuit, with weights from fresh runs; its error rate in them, and its molecules."""
        records = self.recorded(chosen.stages, chosen.values, final=True)
        if not records.exposure:
            raise ChemrxError(
                "no molecule reached the receiver before the decision in any training run, so "
                "there is nothing to tune. Decide later, or send more molecules."
            )
        sent, kept = records.sent, records.reading(chosen.sensor)[1]
        weights, molecules = self._weighted(records, chosen.sensor, chosen.values)

        timed, taps = self._timed(chosen.stages), {}
        places = list(itertools.product((chosen.sensor, None), timed.windows))
        for pair, row in zip(pairs_of(sent), weights, strict=True):
            for index in np.flatnonzero(row):
                product = timed.count(*(pair if row[index] > 0 else pair[::-1]))
                taps[Tap(places[index][1], places[index][0], product)] = abs(float(row[index]))
        last = max((timed.windows.index(tap.stage) + 1 for tap in taps), default=1)
        timed = replace(timed, stages=timed.stages if self.clock else last, taps=tuple(taps))
        values = self._completed(chosen.stages, chosen.values)
        values = values | {tap.weight: weight for tap, weight in taps.items()}
        model = self._composed(timed)
        if self.symbols > 2:
            # The read-out has to keep up, however short the symbols are.
            speed = 30 / min(self.until, 3 * self.telling)
            values |= {name: max(model.network.start(name), speed) for name in ("k_a", "k_read")}
        pinned = self.config.receiver.parameters
        model = model.with_values({n: value for n, value in values.items() if n not in pinned})
        _verify(model, timed)
        return model, error_rate(sent, kept, weights), molecules


def _verify(model: Model, timed: Timed) -> None:
    """The weights are fitted for taps of mass action, so an edited law would go unnoticed."""
    network = model.network
    state = network.initial | {name: 2.0 + i for i, name in enumerate(network.amounts)}
    for tap in timed.taps:
        own = [r for r in network.reactions if r.name.startswith(f"tap{tap.weight[1:]}_")]
        law = math.prod(state[name] for name in (tap.weight, tap.stage, tap.sensor) if name)
        rate = sum(r.changes.get(tap.product, 0) * float(evaluate(r.rate, state)) for r in own)
        if not math.isclose(rate, law, rel_tol=1e-9):
            raise ChemrxError(
                f"{'tap' if tap.sensor else 'bias'}.ant: the tuned design needs its output made at "
                "the rate of mass action. Restore that, or tune your circuit with receiver.free."
            )
