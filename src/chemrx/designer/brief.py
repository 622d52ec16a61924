"""What a config asks `chemrx design` for."""

from dataclasses import dataclass
from pathlib import Path

from chemrx.circuit.counters import MODULES
from chemrx.circuit.source import (
    Circuit,
    decision_time,
    module_files,
    receiver_front,
    receiver_sources,
)
from chemrx.config import Config
from chemrx.config.stream import StreamConfig

# The config that a design depends on, and the files that `Design.save` writes.
KEYS = (
    *("format", "seed", "channel", "symbols", "receiver", "detection", "design", "stream"),
    *("ber.detectors", "ber.engine"),
)
FILES = (
    *("receiver.ant", "receiver.xml", "design.csv", "report.html"),
    *("constants.csv", "spread.csv", "samples.csv", "provenance.json"),
)
BUDGET = 5000.0
_STREAM_LENGTH = 20_000


@dataclass(frozen=True)
class Brief:
    """One link, with one receptor count and one time of decision."""

    config: Config
    period: float | None
    """Of a stream."""
    readers: tuple[str, ...]
    """The config's own detectors, which the written receiver has to serve."""

    @classmethod
    def of(cls, given: Config) -> "Brief":
        """Its config scores the circuit alone, on random symbols."""
        link, stream = given.design.link, given.stream
        streaming = link == "stream" or (link == "auto" and stream != StreamConfig())
        until = stream.periods[0] if streaming else decision_time(given)
        length = _STREAM_LENGTH if stream.length == StreamConfig().length else stream.length
        values = given.only(KEYS).resolved()
        values["receiver"]["receptors"] = given.receiver.receptors[:1]
        values["ber"] |= {"until": until, "step": until, "detectors": ["molecular"]}
        values["stream"] |= {"periods": stream.periods[:1], "bits": None, "text": None}
        values["stream"] |= {"length": given.design.runs or length, "detectors": ["reset"]}
        readers = (stream if streaming else given.ber).detectors
        return cls(Config.from_values(values, given.folder), until if streaming else None, readers)

    @property
    def until(self) -> float:
        """The time from a symbol's start to its decision."""
        return self.period or decision_time(self.config)

    @property
    def receptors(self) -> int:
        """The value of `M`."""
        return self.config.receiver.receptors[0]

    @property
    def is_own(self) -> bool:
        """Whether the user has chosen the circuit, so that no other is tried."""
        return bool(self.config.receiver.free) or receiver_front(self.config) is None

    @property
    def budget(self) -> float:
        """Of the circuits that chemrx composes."""
        return self.config.receiver.budget or BUDGET

    def capped(self, runs: int) -> int:
        """Runs of each symbol for any lesser figure: no more than the reported rate gets."""
        return min(runs, self.config.design.runs or runs)

    def __str__(self) -> str:
        symbols, medium = self.config.symbols.count, self.config.channel.medium
        where = {"box": "a box", "free": "free space", "duct": "a duct"}
        place = where.get(medium, f"a {medium} medium")
        if self.period:
            return f"a stream of {symbols} symbols, one every {self.period:g} s, in {place}"
        return f"one of {symbols} symbols, decided at {self.until:g} s, in {place}"


def design_sources(config: Config) -> list[Path]:
    """Every file that a design could depend on."""
    counters = Circuit("\n".join(f'import "{name}.ant"' for name in MODULES), config).files()
    files = [*receiver_sources(config), *module_files(config), *counters, *config.channel.files]
    return list(dict.fromkeys(files))
