"""The `receivers` section: the four studies of receivers beyond the paper's."""

from typing import Annotated

from pydantic import Field

from chemrx.config.base import Count, Distinct, OneOrMany, Section
from chemrx.config.stream import Length, Periods
from chemrx.config.symbols import MOST_SYMBOLS
from chemrx.config.units import Duration, PositiveRate

Runs = Annotated[Count, Field(ge=2, le=10**10)]
# Each entry gets a colour of its own in a figure.
_FEW = Field(min_length=1, max_length=6)


class TunedStudy(Section):
    """The tuned design against the paper's."""

    receptors: Count = 10
    """The value of `M`."""
    decision_times: Annotated[tuple[Duration, ...], _FEW, OneOrMany, Distinct] = (5.0, 10.0)
    """A circuit is tuned for each of these times, in seconds."""
    runs: Runs = 25_000
    """Runs of each symbol."""


class SymbolsStudy(Section):
    """An alphabet of more than two symbols."""

    rates: Annotated[
        tuple[PositiveRate, ...], Field(min_length=2, max_length=MOST_SYMBOLS), Distinct
    ] = (150, 600, 1800, 5400)
    """Molecules per second while each symbol is on, for `symbols.duration`."""
    receptors: Count = 40
    """The value of `M`."""
    runs: Runs = 1000
    """Runs of each symbol."""


class StreamStudy(Section):
    """Error rate against bit rate, for the paper's design and the tuned one."""

    receptors: Count = 40
    """The value of `M`."""
    periods: Periods = (2.5, 5.0, 10.0)
    """The times from one symbol to the next, in seconds."""
    length: Length = 20_000
    """Random symbols in each stream."""


class ElementaryStudy(Section):
    """The noise of a gate of binding sites, at the end of the symbols."""

    receptors: Count = 10
    """The value of `M`."""
    speeds: Annotated[tuple[PositiveRate, ...], Field(min_length=1), OneOrMany, Distinct] = (
        1,
        3,
        10,
        30,
    )
    """The values of `gate_speed`, per second."""
    copies: Annotated[tuple[Count, ...], _FEW, OneOrMany, Distinct] = (1, 3, 10)
    """The values of `gate_copies`."""
    runs: Runs = 4000
    """Runs of each symbol."""


class ReceiversConfig(Section):
    """The target `receivers`. It takes all else from `channel`, `symbols` and `receiver`."""

    tuned: TunedStudy = TunedStudy()
    symbols: SymbolsStudy = SymbolsStudy()
    stream: StreamStudy = StreamStudy()
    elementary: ElementaryStudy = ElementaryStudy()
