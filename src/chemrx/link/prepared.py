"""A config as the one value that every experiment takes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chemrx.channel import Channel, emission, prepare_channel
from chemrx.channel.delay import transport_delay
from chemrx.channel.timing import pulses
from chemrx.circuit.cell import in_bath, molecules_per_level
from chemrx.circuit.clocked import with_reset, with_timing
from chemrx.circuit.contract import ACTIVE
from chemrx.circuit.settings import configured
from chemrx.circuit.source import decision_time, load_receiver
from chemrx.config import Config
from chemrx.detection.base import Detector, Scene
from chemrx.detection.counting.observer import TAIL, Observer
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.readout import ReadOut
from chemrx.errors import Finding
from chemrx.link.crossings import Crossings, crossings
from chemrx.link.stream.message import stream_length
from chemrx.link.training import trained_readout
from chemrx.sbml import Model
from chemrx.signals import Array, Steps

# In a table, the receptor count of a detector that needs no circuit.
NO_CIRCUIT = 0
DEFAULT_DETECTORS = (Config().ber.detectors, Config().stream.detectors)


class Link:
    """The channel, the symbols and the receivers, for single symbols or for a stream's `period`.

    Each part is worked out once, at its first use, unless it is given. `checks.checked` vouches
    for a link. This class runs receivers as they are written, and its subclass in `design` adds
    `receiver.design`.
    """

    weighted = False
    """Whether its runs are tilted and split for rare errors, which encounters cannot be."""

    def __init__(
        self,
        config: Config,
        period: float | None = None,
        *,
        receptors: Sequence[int] | None = None,
        written: Model | None = None,
        channel: Channel | None = None,
        models: Mapping[int, Model] | None = None,
    ) -> None:
        self.config, self.period, self._channel = config, period, channel
        self._receptors = tuple(receptors or models or ())
        given = {"written": written, "models": models}
        vars(self).update({name: part for name, part in given.items() if part is not None})

    @property
    def channel(self) -> Channel:
        """The medium, up to the last decision. Links with the same one share it."""
        return self._channel or prepare_channel(self.config.channel, self.horizon, self.delay)

    @cached_property
    def delay(self) -> float:
        """How long a circuit waits for each symbol of a stream."""
        return self._waiting(None)

    def _waiting(self, samples: int | None) -> float:
        """The delay of a detector that takes so many samples, or else of a circuit."""
        if not self.period:
            return 0.0
        if (stream := self.config.stream).delay != "auto":
            return float(stream.delay)
        share = 0.0 if samples or stream.clock == "own" else stream.reset_share
        known = (self.config.channel, self.emissions, self.period)
        return transport_delay(*known, samples, share, stream.jitter)

    @property
    def horizon(self) -> float:
        """The time of the last decision. After a stream, some detectors go on listening."""
        if not self.period:
            return self.config.ber.until
        return self.period * (1 + self.config.stream.jitter) * (stream_length(self.config) + TAIL)

    @property
    def detectors(self) -> tuple[str, ...]:
        """The names of those to score. Of the default ones, some need a circuit with receptors."""
        names = (self.config.stream if self.period else self.config.ber).detectors
        if names not in DEFAULT_DETECTORS:
            return names
        model = next(iter(vars(self).get("models", {}).values()), None) or self.written
        if model.network.values.keys() & {"X", ACTIVE, "M", "g_plus"}:
            return names
        kinds = ((name, DETECTORS[name]) for name in names)
        return tuple(
            name for name, kind in kinds if not kind.watches and ACTIVE not in kind.samples(2)
        )

    @property
    def receptors(self) -> tuple[int, ...]:
        """The receptor counts of its circuits. By default it has none if no detector reads one."""
        if self._receptors or all(DETECTORS[name].counts for name in self.detectors):
            return self._receptors
        return self.config.receiver.receptors

    @property
    def times(self) -> Array:
        """When a symbol is decided, from its start."""
        return np.array([self.period] if self.period else self.config.ber.times)

    @property
    def engine(self) -> str:
        """The name of the stochastic engine."""
        return (self.config.stream if self.period else self.config.ber).engine

    def kind(self, detector: str) -> type[Detector]:
        """The class of one of its detectors."""
        reads_out = detector == "molecular" and self.config.receiver.readout
        return ReadOut if reads_out else DETECTORS[detector]

    @cached_property
    def emissions(self) -> tuple[Steps, ...]:
        """What the transmitter emits for each symbol. In a bath it is `S` itself, in molecules."""
        if self.config.symbols.rates or not (in_bath(self.config) and self.receptors):
            return self.sent
        model = next(iter((vars(self).get("models") or self.configured).values()))
        scale = molecules_per_level(self.config, model)
        return tuple(replace(sent, values=scale * sent.values) for sent in self.sent)

    @property
    def sent(self) -> tuple[Steps, ...]:
        """The `emissions` in the config's own unit."""
        symbols = self.config.symbols
        if self.period:
            return pulses(symbols, self.period * (1 + self.config.stream.jitter))
        return tuple(emission(symbols, k) for k in range(symbols.count))

    @cached_property
    def counters(self) -> dict[str, Detector]:
        """The detectors that need no circuit, trained."""
        if not (names := [name for name in self.detectors if DETECTORS[name].counts]):
            return {}
        config, length = self.config, stream_length(self.config) if self.period else 0
        delay = self._waiting(config.detection.samples)
        lead = math.ceil(delay / self.period - 1e-9) * self.period if self.period else 0
        channel = self._channel or prepare_channel(config.channel, self.horizon, delay, lead)
        known = (channel, self.emissions, self.times)
        observer = Observer(*known, config.detection, config.seed, length)
        scene = Scene(Model(""), *known, (), config.seed, observer=observer)
        return {name: DETECTORS[name](scene) for name in names}

    @cached_property
    def readouts(self) -> dict[int, ReadOut]:
        """By receptor count: the molecular detector, trained, if it has a read-out."""
        if self.kind("molecular") is not ReadOut or "molecular" not in self.detectors:
            return {}
        return {m: trained_readout(self, m, self.times) for m in self.receptors}

    @cached_property
    def crossings(self) -> Crossings:
        """How the input of its circuits is drawn, in the runs that are scored."""
        known = "models" in vars(self) or self.config.receiver.design != "none"
        lazily = ((self.models if known else self.configured)[m] for m in self.receptors)
        return crossings(self, lazily, self.horizon, not self.weighted)

    @cached_property
    def trial_crossings(self) -> Crossings:
        """The same for the trials of a design, whose constants vary too widely for encounters."""
        lazily = (self.configured[m] for m in self.receptors)
        return crossings(self, lazily, self.period or decision_time(self.config), False)

    def channel_until(self, until: float) -> Channel:
        """The medium for single symbols, up to a time. It is the given one, if that ends then."""
        given = self._channel
        return (
            given
            if given and given.horizon == until
            else prepare_channel(self.config.channel, until)
        )

    @property
    def circuit_channel(self) -> Channel:
        """The channel as its circuits meet it."""
        return self.crossings.channel or self.channel

    @cached_property
    def theory(self) -> dict[str, Array]:
        """For each counting detector that has any: its chances by (sent, time, decided)."""
        chances = {name: detector.theory() for name, detector in self.counters.items()}
        return {name: known for name, known in chances.items() if known is not None}

    @cached_property
    def written(self) -> Model:
        """The receiver as its files state it. In a stream it has a reset."""
        config, period = self.config, self.period
        return with_reset(config, period) if period else load_receiver(config)

    @cached_property
    def configured(self) -> dict[int, Model]:
        """By receptor count: the receiver with all that the config sets, short of the design."""
        return {count: configured(self.config, self.written, count) for count in self.receptors}

    @cached_property
    def models(self) -> Mapping[int, Model]:
        """By receptor count: the receiver as it is simulated."""
        models = {count: self.designed(count) for count in self.receptors}
        if not self.period:
            return models
        return {count: with_timing(self.config, x, self.period) for count, x in models.items()}

    def designed(self, receptors: int) -> Model:
        """The configured receiver with its design."""
        assert self.config.receiver.design == "none", "a design needs a DesignedLink"
        return self.configured[receptors]

    def design_findings(self) -> Iterable[Finding]:
        """What stands in the way of `designed`."""
        return ()

    def is_composed_anew(self) -> bool:
        """Whether the design is sure to put another circuit in place of the written one."""
        return False


def constants_table(models: Mapping[Any, Model], *labels: str) -> pd.DataFrame:
    """Each model's key under `labels`, then `parameter, value`: its constants."""
    rows = [
        (*key, name, value)
        for key, model in models.items()
        for name, value in model.network.initial.items()
        if name not in model.network.amounts and name not in model.network.draws
    ]
    return pd.DataFrame(rows, columns=[*labels, "parameter", "value"])


def learned_rows(link: Link) -> list[tuple[str, float, str, float]]:
    """What each counting detector decides by: its name, the time, a name and a value."""
    pairs = link.counters.items()
    return [(name, link.times[i], key, x) for name, d in pairs for i, key, x in d.learned()]
