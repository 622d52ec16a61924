"""The `design` section: the search for the best receiver."""

from typing import Annotated, Literal

from pydantic import Field

from chemrx.config.base import AnyCase, Count, Distinct, Number, OneOrMany, Section
from chemrx.config.choices import FAMILIES, FamilyName


class DesignConfig(Section):
    """`chemrx design`, which tries the circuits that suit the link and keeps one."""

    link: Annotated[Literal["auto", "symbol", "stream"], AnyCase] = "auto"
    """Design for a single `symbol`, or for a `stream` at the first of its periods. `auto` is a
    stream if the config sets any key of that section."""
    circuits: Annotated[tuple[FamilyName, ...], Field(min_length=1), OneOrMany, Distinct] = (
        *FAMILIES,
    )
    """The families of circuits to try, as far as they suit the link."""
    factor: Annotated[Number, Field(ge=1)] = 2.0
    """A circuit is about as good as the best if its error rate is within this factor."""
    enough: Annotated[Number, Field(ge=0, le=1)] = 1e-9
    """So is one whose error rate is below this."""
    runs: Annotated[Count, Field(ge=20, le=10**8)] | None = None
    """Runs of each symbol behind the reported error rate, or the symbols of all its streams.
    Null is up to 100,000, as some seconds of work allow; for streams, up to 20,000 or a longer
    `stream.length`. No other figure of the report gets more."""
    sensitivities: bool = True
    """Whether to simulate the circuit with each constant 20% off, and to design it again for other
    budgets and for looser limits of chemistry."""
