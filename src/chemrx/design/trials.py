"""Whole runs of any circuit, at several values of its constants and on common random numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chemrx.channel.prepared import medium_kind
from chemrx.circuit import ids
from chemrx.circuit.cell import read_ids
from chemrx.circuit.contract import is_coupled, outputs
from chemrx.circuit.inputs import inputs
from chemrx.circuit.spending import yields
from chemrx.design.brief import Brief, Values
from chemrx.design.feasibility import excess
from chemrx.design.spread import spread_channels
from chemrx.detection.margins import Margins, log_error
from chemrx.detection.readout import readout_margins
from chemrx.engines import Engine, Trace
from chemrx.engines.base import Signals
from chemrx.errors import ChemrxError, without_warnings
from chemrx.link.loop import Receiver, Recorder, Slot, Transmitter
from chemrx.sbml import Model
from chemrx.sbml.counting import counted
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# Work is estimated, not timed, to keep a design repeatable. It is in seconds of a usual processor:
# for a call of an engine and of a medium, a change of S drawn and followed, and a firing.
_CALL, _DRAW, _DRAWN, _FOLLOWED, _FIRING = 60e-6, 100e-6, 17e-9, 7e-9, 45e-9
# What a change of S costs on top, where it makes a rate rule take a step.
_INTEGRATED = 700e-9
# A change of S that the chemistry takes part in costs so many times more.
_COUPLED = 6
_KEPT_RECEIVERS = 300


@dataclass(frozen=True, eq=False)
class Outcome:
    """The runs of one circuit. A group is one symbol in one channel of the spread."""

    leads: list[Array]
    """By group, run and rival: the margins at the decision."""
    amounts: list[Array]
    """By group, run and observed species."""
    groups: list[Margins]
    made: float
    """The mean number of molecules made for a symbol."""
    made_error: float

    @cached_property
    def log_error(self) -> float:
        """The logarithm of the estimated error rate."""
        return log_error(self.groups)

    @property
    def runs(self) -> int:
        """The runs of all groups."""
        return sum(group.runs for group in self.groups)


class Workload(NamedTuple):
    """The molecules made and the reactions fired in one run."""

    made: float = math.inf
    firings: float = math.inf


@dataclass(eq=False)
class _Spending(Recorder):
    """The observed amounts at the decision, and then the molecules made in the slot."""

    yields: Array | None = None
    made: float = 0.0

    def record(self, slot: Slot, signal: Signals, trace: Trace, engine: Engine) -> Array:
        before, self.made = 0.0 if slot.seeds else self.made, engine.effort()[0][0] @ self.yields
        return np.append(trace.amounts, self.made - before)


class Trials:
    """A configured model on the link of a brief, in each channel of `receiver.spread`."""

    def __init__(self, brief: Brief, model: Model) -> None:
        self.brief, self.model, driven = brief, model, inputs(brief.config.channel)
        self._media = list(spread_channels(brief.config).values())
        self._probed: dict[str, Receiver] = {}
        self._coupled, self._yields = is_coupled(model, driven), yields(model.network, driven)
        self._integrates = any(rate.names & {*driven} for rate in model.network.drifts.values())
        self.contests = _contests(brief.symbols, model)
        """For each symbol: its species and its rival's, in each contest."""
        rivals = (name for own in self.contests for pair in own for name in pair)
        self._reads_out, read = bool(brief.config.receiver.readout), read_ids(brief.config)
        self.observed = read if self._reads_out else tuple(dict.fromkeys([*read, *rivals]))

    def cost(self, firings: float, sharing: int = 1) -> float:
        """The work of one run of every group, where so many circuits share each path."""
        drawn = _DRAWN * medium_kind(self._media[0]).slowness
        path = _COUPLED * drawn if self._coupled else drawn / sharing + _FOLLOWED
        path += _INTEGRATED * self._integrates
        calls = (1 + bool(self.brief.period)) * _CALL + _DRAW / (1 if self._coupled else sharing)
        firing = _FIRING * (1 + len(self._yields) / 25)
        groups = len(self._media) * self.brief.symbols
        return groups * (calls + self._changes * path + firings * firing)

    def affordable(
        self, seconds: float, fewest: int, most: int, sharing: int = 1, values: Values | None = None
    ) -> int:
        """The runs of each group that so much work allows."""
        firings = self.workload(values or {}, Workload()).firings
        runs = self.brief.effort * min(seconds / self.cost(firings, sharing), most)
        return max(int(runs), fewest)

    def workload(self, values: Values, most: Workload) -> Workload:
        """From one run of each symbol. Past the `most` allowed, it stops and extrapolates.

        Constants past the limits of chemistry count as so many times too much work.
        """
        if len(self._probed) >= _KEPT_RECEIVERS:
            self._probed.clear()
        brief, total = self.brief, np.zeros(2)
        receiver = self._probed[repr(values)] = self._receiver(values)
        if (times := excess(brief, receiver.engine.model)) > 1 + 1e-9 and most != Workload():
            return Workload(0, times * most.firings)
        transmitter = Transmitter(
            brief.channel,
            brief.link.emissions,
            brief.until,
            brief.stream and brief.stream.model_copy(update={"jitter": 0}),
        )
        messages = transmitter.single_symbols(range(1), brief.config.seed, "workload")
        for slot in transmitter.slots(messages, [receiver]):
            receiver.start(slot.symbol)
            signal, engine = next(iter(slot.signals)), receiver.engine
            for share in (1e-6, 1e-4, 0.003, 0.03, 0.1, 0.25, 0.5, 0.75, 1):
                for settings, end in receiver.stretches(slot):
                    if engine.time < (end := min(end, share * slot.end)):
                        for name, value in settings.items():
                            engine.set(name, value)
                        engine.advance([end], signal)
                firings = engine.effort()[0][0]
                own = np.array([firings @ self._yields, firings.sum()]) / brief.symbols
                if (total + own > most).any():
                    return Workload(*(total + own) / share)
            total += own
        return Workload(*total)

    def run(self, points: Sequence[Values], runs: int, *labels: str | int) -> list[Outcome]:
        """So many runs of each group, for each set of values. The `labels` name the seeds."""
        seed, parts, receivers = derive_seed(self.brief.config.seed, "trials", *labels), [], []
        for index, transmitter in enumerate(self.brief.transmitters(runs)):
            if (changed := self._of_medium(index)) or not index:
                receivers = [self._receiver({**values, **changed}) for values in points]
            messages = transmitter.training(runs, derive_seed(seed, index))
            sent, rows = zip(*transmitter.send(messages, receivers), strict=True)
            parts.append((np.array(sent), np.array(rows)))
        return [self._outcome([(k, rows[:, i]) for k, rows in parts]) for i in range(len(points))]

    def sides(self, outcome: Outcome, pair: Sequence[int]) -> list[list[Array]]:
        """For each symbol of a contest, in each channel: both symbols' votes, by run."""
        symbols = self.brief.symbols
        columns = list(map(self.observed.index, ids.contestants(symbols, *pair)))
        return [[own[:, columns] for own in outcome.amounts[k::symbols]] for k in pair]

    def model_at(self, values: Values) -> Model:
        """The circuit with these values. Any amount that follows from them is rounded."""
        model = self.model.with_values(values) if values else self.model
        starts = (model.network.initial.get(name, 0.0) for name in model.network.reacting)
        return model if all(start % 1 == 0 for start in starts) else counted(model)[0]

    def _receiver(self, values: Values) -> Receiver:
        """The circuit with these values, counting its firings. `workload` may have built it."""
        if receiver := self._probed.pop(repr(values), None):
            return receiver
        brief, recorder = self.brief, _Spending(self.observed, yields=self._yields)
        with without_warnings():
            receiver = brief.receiver(self.model_at(values), recorder)
        receiver.engine.bias([0], np.ones((1, len(self._yields))))
        return receiver

    @cached_property
    def _changes(self) -> float:
        """The changes of the input in one run."""
        brief = self.brief
        channel = brief.met(self._media[0], brief.until * (20 if brief.period else 1))
        until = brief.until if brief.config.channel.interferers else channel.horizon
        work = (
            part.medium.work(part, own, until)
            for sent in brief.link.emissions
            for part, own in zip(channel.parts, channel.routed(sent), strict=True)
        )
        return sum(work) / brief.symbols

    def _of_medium(self, index: int) -> Values:
        """What another channel of the spread changes in the model."""
        volume, given = (self._media[i].receiver_volume for i in (index, 0))
        changed = math.isfinite(volume) and volume != given
        known = changed and "voxel_volume" in self.model.network.values
        return self.brief.unpinned({"voxel_volume": volume} if known else {})

    def _outcome(self, channels: Sequence[tuple[Array, Array]]) -> Outcome:
        leads, amounts, groups, made, symbols = [], [], [], [], self.brief.symbols
        for sent, rows in channels:
            if not np.isfinite(rows).all():
                raise ChemrxError(f"{self.model.name}: an output is not a finite number.")
            by_symbol = [rows[sent == symbol] for symbol in range(symbols)]
            for symbol, own in enumerate(() if self._reads_out else by_symbol):
                first, second = np.vectorize(self.observed.index)(self.contests[symbol]).T
                rivals = np.delete(own[:, :symbols], symbol, axis=1).max(axis=1)
                leads.append(own[:, first] - own[:, second])
                groups.append(Margins.of(leads[-1], int((own[:, symbol] <= rivals).sum())))
            amounts += by_symbol
            error = math.sqrt(sum(own[:, -1].var() / len(own) for own in by_symbol)) / symbols
            made.append((float(rows[:, -1].mean()), error))
        if self._reads_out:
            config = self.brief.config
            known = np.array(config.symbols.shares), config.detection.threshold
            for own, wrong in readout_margins([each[:, 0] for each in amounts], *known):
                leads.append(own)
                groups.append(Margins.of(own, wrong))
        means, errors = np.transpose(made)
        return Outcome(leads, amounts, groups, means.mean(), math.hypot(*errors) / len(made))


def _contests(symbols: int, model: Model) -> list[list[tuple[str, str]]]:
    """Reporters are all or nothing, so where there are votes, those show how near an error was."""
    species, read = model.network.amounts, outputs(symbols)
    rivals = [[j for j in range(symbols) if j != k] for k in range(symbols)]
    votes = [[(ids.vote(k, j), ids.vote(j, k)) for j in own] for k, own in enumerate(rivals)]
    votes = [[pair for pair in own if species.keys() >= {*pair}] for own in votes]
    return (
        votes if all(votes) else [[(read[k], read[j]) for j in own] for k, own in enumerate(rivals)]
    )
