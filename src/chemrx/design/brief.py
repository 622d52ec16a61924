"""The link that a circuit is designed for, and what all families know of it."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chemrx.channel import Channel
from chemrx.channel.fading import training_length
from chemrx.channel.shortcuts import Averaged, averaged
from chemrx.circuit import ids
from chemrx.circuit.audit import Chemistry
from chemrx.circuit.clocked import written_text
from chemrx.circuit.composition import Front, Parts, receiver_text
from chemrx.circuit.contract import INPUT, outputs
from chemrx.circuit.settings import configured, overrides_of
from chemrx.circuit.source import Circuit, decision_time, load_receiver, receiver_front
from chemrx.circuit.variability import ALL, shares_of
from chemrx.config import ChannelConfig, Config
from chemrx.config.stream import StreamConfig
from chemrx.design.spread import fast_channel, spread_channels
from chemrx.link.loop import Receiver, Recorder, Slot, Transmitter
from chemrx.link.prepared import Link
from chemrx.link.stream.message import stream_length
from chemrx.sbml import Model
from chemrx.support.seeds import derive_seed

Values = Mapping[str, float]

# Work is counted in changes of S. A receptor's step and a run's overhead cost as much as these.
_WORK, _STEP_WORK, _RUN_WORK = 150e6, 4, 6_000
_FEWEST_RUNS, _MOST_RUNS = 100, 4_000
_VARIED_LENGTH = 50


@dataclass(frozen=True, eq=False)
class Brief:
    """One link, with one receptor count and one time of decision."""

    link: Link
    receptors: int
    watched: bool = True
    """Whether other detectors may read the receptors, so that every circuit has to keep them."""
    effort: float = 1.0
    """The share of the usual runs to spend."""

    def as_given(self) -> "Brief":
        """The same link, with no spread of its channel."""
        receiver = self.config.receiver.model_copy(update={"spread": {}})
        link = Link(self.config.model_copy(update={"receiver": receiver}), self.period)
        return replace(self, link=link)

    @property
    def config(self) -> Config:
        """The link's settings."""
        return self.link.config

    @property
    def period(self) -> float | None:
        """The time from one symbol of a stream to the next, or None for single symbols."""
        return self.link.period

    @property
    def stream(self) -> StreamConfig | None:
        """The timing of the stream, or None for single symbols."""
        return self.config.stream if self.period else None

    @property
    def own_clock(self) -> bool:
        """Whether the circuit has to find the start of each symbol itself."""
        return bool(self.stream and self.stream.clock == "own")

    @property
    def is_steady(self) -> bool:
        """Whether it is the paper's kind of link, on which an idealised circuit needs no timer."""
        rates = self.config.symbols.rates and self.config.channel.medium == "box"
        return bool(rates and not self.own_clock and not self.config.chemistry)

    @property
    def until(self) -> float:
        """The time from a symbol's start to its decision."""
        return self.period or decision_time(self.config)

    @property
    def symbols(self) -> int:
        """The size of the alphabet."""
        return self.config.symbols.count

    @property
    def channel(self) -> Channel:
        """The channel as given, over one symbol. So no design follows an experiment's length."""
        return self.met(self.config.channel, self.until)

    def met(self, medium: ChannelConfig, horizon: float) -> Channel:
        """A medium as the circuit meets it in trials, perhaps in the limit of fast diffusion."""
        if not self.link.trial_crossings.channel:
            return fast_channel(medium, horizon, self.link.delay)
        return self._averaged[medium]

    @cached_property
    def _averaged(self) -> dict[ChannelConfig, Averaged]:
        """One circuit meets all the channels of the spread, so they share their peak."""
        media, sent = spread_channels(self.config).values(), self.link.emissions
        found = {medium: averaged(fast_channel(medium, self.until), sent) for medium in media}
        peak = max(channel.peak for channel in found.values())
        return {medium: replace(channel, peak=peak) for medium, channel in found.items()}

    @property
    def model(self) -> Model:
        """The receiver as its files state it, with all that the config sets."""
        return self.link.configured[self.receptors]

    @property
    def text(self) -> str | None:
        """The top file of that receiver, if it is composed of modules."""
        return written_text(self.config, self.period)

    @cached_property
    def obstacle(self) -> str | None:
        """Why no other circuit may take the place of the receiver as it is written."""
        config, written = self.config, self.link.written.network
        if receiver_front(config) is None or "M" not in written.values:
            return "receiver.model is a circuit of your own, which is not composed anew"
        if config.receiver.free:
            return "receiver.free names the constants to tune"
        filters = ids.designed_names(self.symbols, written.values)
        for name in overrides_of(config):
            if name in filters or name.startswith(
                ("filter", "baseline", "votes", "k_vote", "gate_")
            ):
                return f"receiver.parameters sets {name}, which belongs to the filters"
        laws = {
            reaction.name: reaction.rate for reaction in load_receiver(config).network.reactions
        }
        if not self.period and any(laws.get(r.name) != r.rate for r in written.reactions):
            return "the model that was passed has other reactions than its files"
        return None

    def composed(self, text: str) -> Model:
        """A circuit's top file as a model, with all that the config or a caller has set."""
        model = configured(self.config, Circuit(text, self.config).load(), self.receptors)
        given, filed = self.link.written.network, load_receiver(self.config).network
        shared = model.network.initial.keys() & filed.initial.keys() - filed.amounts.keys()
        changed = [n for n in sorted(shared) if given.initial.get(n) != filed.initial[n]]
        return model.with_values({name: self.model.network.start(name) for name in changed})

    def receptors_text(self) -> str:
        """The top file of the receptors alone."""
        parts, front = Parts(), receiver_front(self.config) or Front()
        parts.add_receptors(front)
        driven = [INPUT, *[ids.CLOCK] * bool(self.period)]
        parts.declare(
            self.symbols, [INPUT] * (front.signal == INPUT), driven, outputs(self.symbols)
        )
        return receiver_text(parts, self.symbols, front)

    def receiver(self, model: Model, recorder: Recorder, clocked: bool = True) -> Receiver:
        """A circuit on this link, ready for the run loop."""
        stream, shares = self.stream if clocked else None, shares_of(self.config)
        return Receiver(model, self.channel, recorder, stream, variability=shares)

    def variability(self, name: str) -> float:
        """The coefficient of variation of a constant or a starting amount."""
        shares = shares_of(self.config)
        return shares.get(name, shares.get(ALL, 0.0))

    @property
    def length(self) -> int:
        """The symbols of a stream. Each stream meets one receiver, so variability needs many."""
        varies, length = any(self.config.receiver.variability.values()), stream_length(self.config)
        return min(length, _VARIED_LENGTH) if varies else length

    @property
    def training_length(self) -> int:
        """The longest stream in training."""
        return training_length(self.config.channel.fading, self.length)

    @cached_property
    def chemistry(self) -> Chemistry:
        """The limits in molecules and seconds. They hold only if the config has the section."""
        return Chemistry.of(self.config)

    def unpinned(self, values: Values) -> dict[str, float]:
        """The values less those that `receiver.parameters` fixes."""
        return {name: x for name, x in values.items() if name not in overrides_of(self.config)}

    def transmitters(self, runs: int) -> Iterator[Transmitter]:
        """One for each channel of `receiver.spread`, good for so many runs of each symbol."""
        horizon, stream = self.until, self.stream
        if stream:
            stream = stream.model_copy(update={"length": self.training_length})
            # Few horizons, since each may take long to prepare.
            longest = min(stream.length, 2 * runs * self.symbols)
            horizon *= max(16 ** math.ceil(math.log(2 * longest, 16)), 4096)
        for medium in spread_channels(self.config).values():
            channel = self.met(medium, horizon)
            yield Transmitter(channel, self.link.emissions, self.until, stream)

    def training(self, runs: int, label: str, receivers: Sequence[Receiver] = ()) -> Iterator[Slot]:
        """The slots of so many runs of each symbol, shared evenly over the spread."""
        transmitters = list(self.transmitters(runs))
        share, seed = math.ceil(runs / len(transmitters)), derive_seed(self.config.seed, label)
        return itertools.chain.from_iterable(
            each.slots(each.training(share, derive_seed(seed, index)), receivers)
            for index, each in enumerate(transmitters)
        )

    @cached_property
    def training_runs(self) -> int:
        """The runs of each symbol for a surrogate. The work is estimated, to keep it repeatable."""
        paths = [self.channel.medium.work(self.channel, e, self.until) for e in self.link.emissions]
        work = np.mean(paths) + _STEP_WORK * self.receptors * self.until + _RUN_WORK
        affordable = np.clip(
            self.effort * _WORK / self.symbols / work, _FEWEST_RUNS, self.effort * _MOST_RUNS
        )
        return self.config.receiver.tuning_runs or int(affordable)

    def capped(self, runs: int) -> int:
        """Runs of each symbol for any lesser figure: no more than the reported rate gets."""
        return min(runs, self.config.design.runs or runs)

    def __str__(self) -> str:
        medium = self.config.channel.medium
        where = {"box": "a box", "free": "free space", "duct": "a duct", "bath": "a bath"}
        place = where.get(medium, f"a {medium} medium")
        if self.period:
            pace = f"one of {self.symbols} every {self.period:g} s"
            return f"streams of {self.length:,} symbols, {pace}, in {place}"
        return f"one of {self.symbols} symbols, decided at {self.until:g} s, in {place}"
