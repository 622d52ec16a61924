"""A config as the one value that error rates, streams, sweeps, export and the studies take."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from chemrx.channel import Channel, emission, prepare_channel
from chemrx.channel.timing import pulses
from chemrx.circuit.clocked import timed, with_reset
from chemrx.circuit.settings import configured
from chemrx.circuit.source import load_receiver
from chemrx.config import Config
from chemrx.design.choice import designed
from chemrx.link.stream.message import stream_length
from chemrx.sbml import Model
from chemrx.signals import Steps


class Link:
    """The channel, the symbols and the receivers, for single symbols or for a stream's `period`.

    Each part is worked out once, at its first use, unless it is given. `checks.checked` vouches
    for a link.
    """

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
        self.receptors = tuple(receptors or models or config.receiver.receptors)
        given = {"written": written, "models": models}
        vars(self).update({name: part for name, part in given.items() if part is not None})

    @property
    def channel(self) -> Channel:
        """The medium, up to the last decision. Links with the same one share it."""
        config, period = self.config, self.period
        return self._channel or prepare_channel(
            config.channel, period * stream_length(config) if period else config.ber.until
        )

    @property
    def detectors(self) -> tuple[str, ...]:
        """The names of those to score."""
        return (self.config.stream if self.period else self.config.ber).detectors

    @property
    def engine(self) -> str:
        """The name of the stochastic engine."""
        return (self.config.stream if self.period else self.config.ber).engine

    @cached_property
    def emissions(self) -> tuple[Steps, ...]:
        """What the transmitter emits for each symbol."""
        symbols = self.config.symbols
        if self.period:
            return pulses(symbols, self.period)
        return tuple(emission(symbols, k) for k in range(symbols.count))

    @cached_property
    def written(self) -> Model:
        """The receiver as its files state it. In a stream it has a reset."""
        config, period = self.config, self.period
        return with_reset(config, period, clock=False) if period else load_receiver(config)

    @cached_property
    def configured(self) -> dict[int, Model]:
        """By receptor count: the receiver with all that the config sets, short of the design."""
        return {count: configured(self.config, self.written, count) for count in self.receptors}

    @cached_property
    def models(self) -> Mapping[int, Model]:
        """By receptor count: the receiver as it is simulated."""
        config, period, models = self.config, self.period, dict(self.configured)
        for count, model in models.items():
            if config.receiver.design != "none":
                channel = prepare_channel(config.channel, period) if period else self.channel
                model = designed(config, model, channel, period)
            models[count] = timed(config, model, period) if period else model
        return models


def constants_table(models: Mapping[Any, Model], *labels: str) -> pd.DataFrame:
    """Each model's key under `labels`, then `parameter, value`: its constants."""
    rows = [
        (*key, name, value)
        for key, model in models.items()
        for name, value in model.network.initial.items()
        if name not in model.network.amounts
    ]
    return pd.DataFrame(rows, columns=[*labels, "parameter", "value"])
