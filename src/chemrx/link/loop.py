"""The one run loop. It alone knows of the clock, jitter, delay, fading and warm-up.

A `Transmitter` cuts time into slots, one for each symbol. `run` takes the slots through some
receivers, and each receiver's `Recorder` keeps what its caller needs.
"""

import copy
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chemrx.channel import Channel
from chemrx.channel.emissions import amplified, delayed, frequencies, train
from chemrx.channel.fading import Gains
from chemrx.channel.prepared import Paths, Sent
from chemrx.channel.shortcuts import Averaged, Encountered
from chemrx.channel.timing import memory, random_symbols
from chemrx.circuit.clocked import has_own_clock
from chemrx.circuit.contract import INPUT, is_coupled
from chemrx.circuit.fast_input import MEAN, with_encounters, with_poisson_input
from chemrx.circuit.ids import CLOCK, CLOCK_HIGH
from chemrx.circuit.inputs import input_of, inputs
from chemrx.circuit.variability import Variability
from chemrx.config.stream import StreamConfig
from chemrx.engines import Engine, Trace, make_engine
from chemrx.engines.base import Signals
from chemrx.link.waves import received
from chemrx.sbml import Model
from chemrx.signals import Array, Steps
from chemrx.support.seeds import derive_seed

# Warm-up lasts until less than this share of a symbol's interference is still to come.
_REMEMBERED = 0.01


class Message(NamedTuple):
    """Symbols sent back to back into an empty medium. A single symbol is a message of one."""

    symbols: Iterable[int]
    root: tuple[Any, ...]
    """A seed, and any labels that come before the name of a random stream."""
    labels: tuple[int, ...] = ()
    warm_up: int = 0
    """How many of the first symbols only fill the medium, and are not reported."""
    fading: int | None = None
    """The seed of its gains, where other receivers are to meet the same ones."""

    def seed(self, name: str | int) -> int:
        """The seed of one random stream: the channel's, the jitter's or a receiver's."""
        return derive_seed(*self.root, name, *self.labels)


class Slot(NamedTuple):
    """The window of one symbol at the receiver, from its start to its decision."""

    symbol: int
    start: float
    fall: float
    """When a supplied clock falls. With no such clock, it is `start`."""
    end: float
    signals: Iterable[Signals]
    """The input of each receiver in turn."""
    seeds: Callable[[str | int], int] | None
    """In the first slot of a message, where the receivers start afresh: their seeds by name."""
    reported: bool = True


@dataclass(eq=False)
class Recorder:
    """What is kept of a slot. This one keeps the trace, and a subclass reduces it."""

    observed: Sequence[str]
    watch: str | None = None
    offsets: Array | None = None
    """When to sample, from the slot's start. By default that is once, at its end."""

    def times(self, slot: Slot) -> Array:
        """When the engine is sampled. The last time is the slot's end."""
        return np.array([slot.end]) if self.offsets is None else slot.start + self.offsets

    def record(self, slot: Slot, signal: Signals, trace: Trace, engine: Engine) -> Any:
        """What `run` yields for this slot."""
        return trace


class Receiver:
    """One copy of a circuit on its engine. In a `stream` it gets any clock that it needs."""

    def __init__(
        self,
        model: Model,
        channel: Channel,
        recorder: Recorder,
        stream: StreamConfig | None = None,
        name: str | int = "circuit",
        engine: str = "compiled",
        reset: bool = True,
        variability: Mapping[str, float] | None = None,
    ) -> None:
        """Without `reset`, `k_reset` is 0, and a circuit that has no such constant is unclocked.

        With the shares of a `variability`, each message meets another receiver.
        """
        self.recorder, self.name = recorder, name
        self.values: dict[str, float] = {}
        """Constants that are set anew at each start."""
        self.normals: Array | None = None
        """The normals of one receiver that meets every message, in place of a draw for each."""
        if stream and not reset and "k_reset" in model.network.values:
            model, reset = model.with_values({"k_reset": 0}), True
        self._supplied = stream and stream.clock != "own" and not has_own_clock(model)
        self._clocked = self._supplied and reset
        self.coupled = is_coupled(model, inputs(channel.config))
        self.variability = Variability(model, variability or {}, inputs(channel.config))
        driven, read = input_of(channel.config), recorder.observed
        if isinstance(channel, Averaged):
            model = with_poisson_input(model, channel.peak, channel.unit)
        elif isinstance(channel, Encountered):
            model, driven = with_encounters(model, channel.rate, channel.horizon), (INPUT, MEAN)
        self.engine = make_engine(model, engine, input=driven, observe=read, watch=recorder.watch)

    def start(self, seed: int, normals: Array | None = None) -> None:
        """Begin a message. Any variability follows the `normals`, which by default are drawn."""
        self.engine.start(seed)
        values = self.values
        if self.variability:
            normals = self.normals if normals is None else normals
            normals = self.variability.drawn(seed) if normals is None else normals
            values = self.variability.values(normals, values)
        for name, value in values.items():
            self.engine.set(name, value)
        if self._supplied:
            self.engine.set(CLOCK, 0)

    def stretches(self, slot: Slot) -> list[tuple[dict[str, float], float]]:
        """The parts of a slot: what is set from outside as each begins, and when it ends."""
        if not self._clocked:
            return [({}, slot.end)]
        return [
            ({CLOCK: self.engine.network.initial.get(CLOCK_HIGH, 1)}, slot.fall),
            ({CLOCK: 0}, slot.end),
        ]

    def with_twins(self, count: int) -> list["Receiver"]:
        """So many receivers that share one recorder, of which this is the last."""
        twins = [copy.copy(self) for _ in range(count - 1)]
        for twin, engine in zip(twins, self.engine.with_twins(count), strict=False):
            twin.engine = engine
        return [*twins, self]

    def prepared(self, slot: Slot) -> Iterator[Array]:
        """Set the engine up for each part of a slot in turn, and yield the times to sample."""
        if slot.seeds:
            self.start(slot.seeds(self.name))
        times = self.recorder.times(slot)
        for values, end in self.stretches(slot):
            for name, value in values.items():
                self.engine.set(name, value)
            if end == slot.end:
                yield times
            else:
                early, times = np.split(times, [times.searchsorted(end, side="right")])
                yield np.append(early, end)

    def recorded(self, slot: Slot, signal: Signals, traces: Sequence[Trace]) -> Any:
        """A slot's record, from the traces of its parts."""
        return self.recorder.record(slot, signal, _joined(traces), self.engine)

    def receive(self, slot: Slot, signal: Signals) -> Any:
        """Simulate one slot, and give its record."""
        traces = [self.engine.advance(times, signal) for times in self.prepared(slot)]
        return self.recorded(slot, signal, traces)


def _joined(traces: Sequence[Trace]) -> Trace:
    """The last sample of each part but the last only marks where that part ends."""
    if len(traces) == 1:
        return traces[0]
    watched = [(t.watched.times, t.watched.values) for t in traces if t.watched]
    history = Steps(*np.concatenate(watched, axis=1)) if watched else None
    return Trace(
        np.concatenate([*(t.amounts[:-1] for t in traces[:-1]), traces[-1].amounts]), history
    )


def run(slots: Iterable[Slot], receivers: Sequence[Receiver]) -> Iterator[tuple[int, list[Any]]]:
    """Yield each reported slot's symbol, with a record from each receiver."""
    for slot, records in received(slots, receivers):
        if slot.reported:
            yield slot.symbol, records


@dataclass(frozen=True, eq=False)
class Transmitter:
    """Sends symbols through a channel. Each is decided `until` seconds into its slot.

    It releases each symbol the channel's `delay` before that slot starts.
    """

    channel: Channel
    emissions: Sequence[Steps]
    until: float
    stream: StreamConfig | None = None
    _media: dict[tuple[bool, int], Paths] = field(default_factory=dict, repr=False)

    def single_symbols(self, runs: range, *root: str | int) -> Iterator[Message]:
        """These runs of each symbol in turn, each into an empty medium."""
        for symbol, number in itertools.product(range(len(self.emissions)), runs):
            yield Message([symbol], root, (symbol, number))

    def training(self, runs: int, seed: int) -> Iterator[Message]:
        """So many reported runs of each symbol on average, singly or shuffled into streams.

        The priors share the runs out. Interference may build up for ever, so no stream is longer
        than the config's.
        """
        counts = np.maximum(np.round(runs * frequencies(self.emissions)), min(runs, 2)).astype(int)
        if not self.stream:
            for symbol, count in enumerate(counts):
                yield from (Message([symbol], (seed,), (symbol, run)) for run in range(count))
            return
        generator = np.random.default_rng(seed)
        order = generator.permutation(np.repeat(np.arange(counts.size), counts))
        length = max(self.stream.length, 2)
        settled = math.ceil(memory(self.channel, _REMEMBERED) / self.until)
        for number, part in enumerate(np.array_split(order, math.ceil(order.size / length))):
            warm_up = min(settled, part.size // 4 + 2, (length - part.size) // 2)
            sent = [*random_symbols(self.emissions, warm_up, generator).tolist(), *part.tolist()]
            yield Message(sent, (seed,), (number,), warm_up)

    def slots(
        self, messages: Iterable[Message], receivers: Sequence[Receiver] = ()
    ) -> Iterator[Slot]:
        """The slots of the messages. Receivers share a path of the input, if they leave it be."""
        copies = len(receivers) * any(receiver.coupled for receiver in receivers)
        for message in messages:
            faded = self._faded(message)
            for slot, sent in self._ahead(faded) if self.channel.delay else self._prompt(faded):
                yield slot._replace(signals=self._signals(slot, sent, copies))

    def _faded(self, message: Message) -> Iterator[tuple[Slot, float]]:
        """Each slot, with the gain of its symbol."""
        slots, config = self.given(message, None), self.channel.config
        if not config.fades:
            return zip(slots, itertools.repeat(1.0))
        gains = Gains(config.fading, message.fading or message.seed("fading"))
        return ((slot, float(gains.take(1)[0])) for slot in slots)

    def _prompt(self, faded: Iterator[tuple[Slot, float]]) -> Iterator[tuple[Slot, Sent]]:
        """Each slot, with the emission of its own symbol."""
        for slot, gain in faded:
            sent = amplified(self.emissions[slot.symbol], gain)
            yield slot, delayed(sent, slot.start) if slot.start else sent

    def _ahead(self, faded: Iterator[tuple[Slot, float]]) -> Iterator[tuple[Slot, Sent]]:
        """Each slot, with what the transmitter emits by its end, which is of later symbols."""
        (received, coming), delay = itertools.tee(faded), self.channel.delay
        pulses = list(zip(*map(self.channel.routed, self.emissions), strict=True))
        sending: deque[tuple[int, float, float]] = deque()
        for slot, _ in received:
            while (not sending or sending[-1][1] < slot.end) and (later := next(coming, None)):
                sending.append((later[0].symbol, later[0].start - delay, later[1]))
            symbols, starts, gains = map(np.array, zip(*sending, strict=True))
            yield slot, tuple(train(own, symbols, starts, gains) for own in pulses)
            while len(sending) > 1 and sending[1][1] <= slot.end:
                sending.popleft()

    def given(self, message: Message, signal: Signals) -> Iterator[Slot]:
        """The slots of a message whose path of the input is already drawn."""
        stream, signals, start, drift = self.stream, itertools.repeat(signal), 0.0, 0.0
        jitter = stream.jitter if stream else 0.0
        generator = np.random.default_rng(message.seed("jitter")) if jitter else None
        share = stream.reset_share if stream and stream.clock != "own" else 0.0
        for index, symbol in enumerate(message.symbols):
            drift += generator.uniform(-jitter, jitter) if generator else 0.0
            end, seeds = (index + 1 + drift) * self.until, None if index else message.seed
            fall = start + share * (end - start)
            yield Slot(symbol, start, fall, end, signals, seeds, index >= message.warm_up)
            start = end

    def _signals(self, slot: Slot, sent: Sent, copies: int) -> Iterator[Signals]:
        """One path for all; or for each of the `copies` that use molecules up, a reservoir."""
        for index in range(copies or 1):
            # A single symbol is over before the next receiver starts, so one reservoir will do.
            if (key := (bool(copies), index if self.stream else 0)) not in self._media:
                self._media[key] = self.channel.reservoir() if copies else self.channel.paths()
            if slot.seeds:
                self._media[key].start(slot.seeds("channel"))
            yield (signal := self._media[key].advance(sent, slot.end))
        yield from itertools.repeat(signal)

    def send(
        self, messages: Iterable[Message], receivers: Sequence[Receiver]
    ) -> Iterator[tuple[int, list[Any]]]:
        """`run` on the slots of these messages."""
        return run(self.slots(messages, receivers), receivers)
