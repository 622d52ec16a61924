"""Runs of any circuit, whole, at several values of its constants and on common random numbers."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from chemrx.channel import Channel, emission
from chemrx.channel.emissions import delayed
from chemrx.channel.jitter import slots
from chemrx.channel.timing import memory, pulses
from chemrx.circuit import ids
from chemrx.circuit.clocked import has_own_clock
from chemrx.circuit.contract import is_coupled, outputs
from chemrx.circuit.inputs import input_of, inputs
from chemrx.circuit.settings import overrides_of
from chemrx.circuit.source import decision_time
from chemrx.circuit.spending import yields
from chemrx.config import Config
from chemrx.design.spread import fast_channel, spread_channels
from chemrx.design.tails import Margins, log_error
from chemrx.engines import Engine, make_engine
from chemrx.errors import ChemrxError, without_warnings
from chemrx.sbml import Model
from chemrx.sbml.counting import counted
from chemrx.signals import Array, Steps
from chemrx.support.seeds import derive_seed

Values = Mapping[str, float]

# Work is estimated, not timed, to keep a design repeatable. It is in seconds of a usual processor:
# for a call of an engine and of a medium, a change of S drawn and followed, and a firing.
_CALL, _DRAW, _DRAWN, _FOLLOWED, _FIRING = 60e-6, 100e-6, 17e-9, 7e-9, 45e-9
# A change of S that the chemistry takes part in costs so many times more.
_COUPLED = 6
_KEPT_ENGINES = 300
# The first period of a stream meets an emptier medium than all the others.
_REMEMBERED = 0.01


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one circuit. Its groups are each channel's symbols, in order."""

    leads: list[Array]
    """By group, run and rival: the margins at the decision."""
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
        """Over all groups."""
        return sum(group.runs for group in self.groups)

    @property
    def errors(self) -> int:
        """Over all groups."""
        return sum(group.errors for group in self.groups)


@dataclass(frozen=True)
class Glance:
    """What one run of each symbol shows. A run that is cut short gives what it had reached."""

    made: float
    firings: float
    """In one run."""


class Trials:
    """A configured model on the config's link, over `receiver.spread`.

    With a `period` the runs are the symbols of a random stream, and the model has its reset.
    """

    def __init__(self, config: Config, model: Model, period: float | None = None) -> None:
        self.config, self.model, self.period = config, model, period
        self.until, self.symbols = period or decision_time(config), config.symbols.count
        self.media = list(spread_channels(config).values())
        self._engines: dict[str, Engine] = {}
        self._jitter = config.stream.jitter if period else 0.0
        self.sent: Sequence[Steps] = (
            pulses(config.symbols, period * (1 + self._jitter))
            if period
            else [emission(config.symbols, k) for k in range(self.symbols)]
        )
        self._coupled = is_coupled(model, inputs(config.channel))
        self._yields = yields(model.network, inputs(config.channel))
        self.contests = _contests(self.symbols, model)
        """For each symbol: its species and its rival's, in each contest."""
        rivals = (name for own in self.contests for pair in own for name in pair)
        self.observed = tuple(dict.fromkeys([*outputs(self.symbols), *rivals]))
        self._clocked = bool(period) and config.stream.clock != "own" and not has_own_clock(model)

    def cost(self, firings: float, sharing: int = 1) -> float:
        """The work of one run of every group, where so many circuits share each path."""
        path = _COUPLED * _DRAWN if self._coupled else _DRAWN / sharing + _FOLLOWED
        calls = (1 + self._clocked) * _CALL + _DRAW / (1 if self._coupled else sharing)
        firing = _FIRING * (1 + len(self._yields) / 25)
        return len(self.media) * self.symbols * (calls + self._changes * path + firings * firing)

    def affordable(
        self, seconds: float, fewest: int, most: int, sharing: int = 1, values: Values | None = None
    ) -> int:
        """The runs of each group that so much work allows."""
        firings = self.glance(values or {}, Glance(math.inf, math.inf)).firings
        return max(min(int(seconds / self.cost(firings, sharing)), most), fewest)

    def glance(self, values: Values, most: Glance) -> Glance:
        """A first look, which stops as soon as the circuit is past the `most` that is allowed."""
        if len(self._engines) >= _KEPT_ENGINES:
            self._engines.clear()
        engine = self._engines[repr(values)] = self._glanced(values)
        paths = self.paths(self.channel(0, 1))
        total = np.zeros(2)
        for symbol, sent in enumerate(self.sent):
            paths.start(derive_seed(self.config.seed, "glance", symbol))
            engine.start(symbol)
            signal = paths.advance(sent, self.until)
            for share in (1e-6, 1e-4, 0.003, 0.03, 0.1, 0.25, 0.5, 0.75, 1):
                engine.advance([share * self.until], signal)
                firings = engine.effort()[0][0]
                own = np.array([firings @ self._yields, firings.sum()]) / self.symbols
                if (total + own > (most.made, most.firings)).any():
                    return Glance(*(total + own) / share)
            total += own
        return Glance(*total)

    def run(self, points: Sequence[Values], runs: int, *labels: str | int) -> list[Outcome]:
        """About `runs` of each group, for each set of values. The `labels` name the seeds."""
        seed, parts, engines = derive_seed(self.config.seed, "trials", *labels), [], []
        for index in range(len(self.media)):
            if not index or self._of_medium(index):
                engines = [self._glanced({**values, **self._of_medium(index)}) for values in points]
            channel = self.channel(index, runs)
            simulated = self._stream if self.period else self._alone
            sent, rows = zip(
                *simulated(channel, engines, runs, derive_seed(seed, index)), strict=True
            )
            parts.append((np.array(sent), np.array(rows)))
        return [self._outcome([(k, rows[:, i]) for k, rows in parts]) for i in range(len(points))]

    def model_at(self, values: Values) -> Model:
        """The circuit with these values. Any amount that follows from them is rounded."""
        model = self.model.with_values(values)
        starts = (model.network.initial.get(name, 0.0) for name in model.network.reacting)
        return model if all(start % 1 == 0 for start in starts) else counted(model)[0]

    def engine(self, values: Values, observe: Sequence[str] = ()) -> Engine:
        """The circuit with these values. It counts its firings."""
        model, driven = self.model_at(values), input_of(self.config.channel)
        with without_warnings():
            engine = make_engine(model, input=driven, observe=observe or self.observed)
        engine.bias([0], np.ones((1, len(self._yields))))
        return engine

    def _glanced(self, values: Values) -> Engine:
        """The engine of an earlier `glance`, which saves building it again."""
        return self._engines.pop(repr(values), None) or self.engine(values)

    def channel(self, index: int, runs: int) -> Channel:
        """One of the spread, for so many runs of each symbol."""
        if not self.period:
            return fast_channel(self.media[index], self.until)
        # Few horizons, since each may take long to prepare.
        periods = 16 ** math.ceil(math.log(4 * runs * self.symbols, 16))
        return fast_channel(self.media[index], self.period * max(periods, 4096))

    def paths(self, channel: Channel) -> Any:
        """The source of inputs that the circuit needs."""
        return channel.reservoir() if self._coupled else channel.paths()

    def periods(
        self, channel: Channel, engines: Sequence[Engine], symbols: Sequence[int], seed: int
    ) -> Iterator[Iterator[tuple[Engine, Any, Array]]]:
        """For each symbol of a stream: each engine, its input, and the times of the period."""
        media = [self.paths(channel) for _ in (engines if self._coupled else [None])]
        for medium in media:
            medium.start(derive_seed(seed, "channel"))
        for engine in engines:
            engine.start(derive_seed(seed, "circuit"))
        shares = np.array([0, self.config.stream.reset_share] if self._clocked else [0])
        spans = slots(self.until, self._jitter, derive_seed(seed, "jitter"))
        for symbol, (start, end) in zip(symbols, spans, strict=False):
            edges = np.append(start + shares * (end - start), end)
            signals = [m.advance(delayed(self.sent[symbol], edges[0]), edges[-1]) for m in media]
            yield zip(engines, itertools.cycle(signals), itertools.repeat(edges))

    def advance(self, engine: Engine, signal: Any, edges: Array, times: Array) -> Array:
        """The amounts at some times of one of the `periods`, with any clock from outside."""
        if not self._clocked:
            return engine.advance(times, signal).amounts
        early = times <= edges[1]
        engine.set(ids.CLOCK, 1)
        first = engine.advance(np.append(times[early], edges[1]), signal).amounts[:-1]
        engine.set(ids.CLOCK, 0)
        return np.concatenate([first, engine.advance(times[~early], signal).amounts])

    @cached_property
    def _changes(self) -> float:
        channel = fast_channel(self.media[0], 20 * self.until if self.period else self.until)
        until = self.until if self.config.channel.interferers else channel.horizon
        work = (
            part.medium.work(part, own, until)
            for sent in self.sent
            for part, own in zip(channel.parts, channel.routed(sent), strict=True)
        )
        return sum(work) / self.symbols

    def _of_medium(self, index: int) -> Values:
        """What another channel changes in the model."""
        volume = self.media[index].receiver_volume
        follows = "voxel_volume" in self.model.network.values.keys() - overrides_of(self.config)
        changed = math.isfinite(volume) and volume != self.media[0].receiver_volume
        return {"voxel_volume": volume} if follows and changed else {}

    def _alone(
        self, channel: Channel, engines: Sequence[Engine], runs: int, seed: int
    ) -> Iterator[tuple[int, Array]]:
        """Each run's symbol, and by engine its amounts and then the molecules made."""
        paths, times = self.paths(channel), np.array([self.until])
        for (symbol, sent), run in itertools.product(enumerate(self.sent), range(runs)):
            rows, own = (
                np.empty((len(engines), len(self.observed) + 1)),
                derive_seed(seed, symbol, run),
            )
            for index, engine in enumerate(engines):
                if self._coupled or not index:
                    signal = paths.draw(sent, derive_seed(own, "channel"))
                rows[index, :-1] = engine.run(times, signal, own).amounts[0]
                rows[index, -1] = engine.effort()[0][0] @ self._yields
            yield symbol, rows

    def _stream(
        self, channel: Channel, engines: Sequence[Engine], runs: int, seed: int
    ) -> Iterator[tuple[int, Array]]:
        """The same. Interference may build up for ever, so no stream outlasts the config's."""
        generator = np.random.default_rng(seed)
        order = generator.permutation(np.repeat(np.arange(self.symbols), runs))
        length = max(self.config.stream.length, 2)
        for piece, part in enumerate(np.array_split(order, math.ceil(order.size / length))):
            settled = math.ceil(memory(channel, _REMEMBERED) / self.until)
            skipped = min(settled, part.size // 4 + 2, (length - part.size) // 2)
            symbols = [*generator.integers(self.symbols, size=skipped).tolist(), *part.tolist()]
            before = np.zeros(len(engines))
            for index, turns in enumerate(self.periods(channel, engines, symbols, seed + piece)):
                rows = np.empty((len(engines), len(self.observed) + 1))
                for row, (engine, signal, edges) in zip(rows, turns, strict=True):
                    row[:-1] = self.advance(engine, signal, edges, edges[-1:])[0]
                    row[-1] = engine.effort()[0][0] @ self._yields
                rows[:, -1], before = rows[:, -1] - before, rows[:, -1].copy()
                if index >= skipped:
                    yield symbols[index], rows

    def _outcome(self, channels: Sequence[tuple[Array, Array]]) -> Outcome:
        leads, groups, made = [], [], []
        for sent, rows in channels:
            if not np.isfinite(rows).all():
                raise ChemrxError(f"{self.model.name}: an output is not a finite number.")
            by_symbol = [rows[sent == symbol] for symbol in range(self.symbols)]
            for symbol, own in enumerate(by_symbol):
                first, second = np.vectorize(self.observed.index)(self.contests[symbol]).T
                rivals = np.delete(own[:, : self.symbols], symbol, axis=1).max(axis=1)
                leads.append(own[:, first] - own[:, second])
                groups.append(Margins.of(leads[-1], int((own[:, symbol] <= rivals).sum())))
            error = math.sqrt(sum(own[:, -1].var() / len(own) for own in by_symbol)) / self.symbols
            made.append((float(rows[:, -1].mean()), error))
        means, errors = np.transpose(made)
        return Outcome(leads, groups, means.mean(), math.hypot(*errors) / len(made))


def _contests(symbols: int, model: Model) -> list[list[tuple[str, str]]]:
    """Reporters are all or nothing, so where there are votes, those show how near an error was."""
    species, read = model.network.amounts, outputs(symbols)
    rivals = [[j for j in range(symbols) if j != k] for k in range(symbols)]
    votes = [[(ids.vote(k, j), ids.vote(j, k)) for j in own] for k, own in enumerate(rivals)]
    votes = [[pair for pair in own if species.keys() >= {*pair}] for own in votes]
    return (
        votes if all(votes) else [[(read[k], read[j]) for j in own] for k, own in enumerate(rivals)]
    )
