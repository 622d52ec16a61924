"""The `stream` section: symbols sent back to back."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from chemrx import limits
from chemrx.config.base import (
    AnyCase,
    Count,
    Distinct,
    KeyProblems,
    Number,
    OneOrMany,
    Positive,
    Section,
)
from chemrx.config.ber import EngineName
from chemrx.config.choices import StreamDetector
from chemrx.config.units import Duration, Wait

Periods = Annotated[tuple[Duration, ...], Field(min_length=1), OneOrMany, Distinct]
Length = Annotated[Count, Field(le=10**8)]


def _bits(value: Any) -> Any:
    if isinstance(value, list | tuple):
        value = "".join(map(str, value))
    if not isinstance(value, str):
        return value
    bits = "".join(value.replace(",", " ").replace("_", " ").split())
    if not bits or set(bits) - {"0", "1"}:
        raise ValueError("write the bits as 0 and 1, such as 0110 1001")
    return bits


def _auto_or_time(value: Any, validate: Callable[[Any], Any]) -> Any:
    if value is None or (isinstance(value, str) and value.strip().lower() == "auto"):
        return "auto"
    try:
        return validate(value)
    except ValueError:
        raise ValueError(f"give auto, or a time from 0 up such as 2 s, and not {value!r}") from None


class StreamConfig(Section):
    """Symbols sent back to back, each into what the earlier ones left in the medium."""

    periods: Periods = (10.0,)
    """The times from one symbol to the next, in seconds. A longer symbol is cut short."""
    length: Length = 2000
    """Random symbols in each stream, unless `bits` or `text` is given."""
    packets: Annotated[Count, Field(le=10**7)] = 1
    """How many such streams to send, each into an empty medium. Their errors are added up."""
    delay: Annotated[Wait | Literal["auto"], WrapValidator(_auto_or_time)] = "auto"
    """From a symbol's release to the start of its window at the receiver, in seconds. `auto` is 0
    unless most of a symbol comes after its own period, and a later window is clearly better."""
    bits: Annotated[str, BeforeValidator(_bits)] | None = None
    """Bits to send, such as `0110 1001`."""
    text: Annotated[str, Field(min_length=1)] | None = None
    """A text to send, as UTF-8."""
    pilot: Annotated[str, BeforeValidator(_bits)] | None = None
    """For `chemrx decode`: the known bits with which a recording's message starts."""
    clock: Annotated[Literal["supplied", "own"], AnyCase] = "supplied"
    """`supplied` tells the circuit when each symbol starts; with `own`, it finds that itself."""
    jitter: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Each period varies evenly by up to this share of itself, either way."""
    reset_share: Annotated[Positive, Field(lt=1)] = 0.5
    """The share of each period, from its start, for which a supplied clock is high."""
    detectors: Annotated[tuple[StreamDetector, ...], Field(min_length=1), OneOrMany, Distinct] = (
        "no_reset",
        "reset",
        "feedback",
    )
    """The circuit without and with its reset, the filter Z_k with decision feedback, and those of
    the section `detection`."""
    engine: EngineName = "compiled"
    """The stochastic engine."""

    @model_validator(mode="after")
    def _across_keys(self) -> Self:
        if self.bits is not None and self.text is not None:
            raise KeyProblems([("text", "give either bits or text, and not both")])
        if self.delay != "auto" and self.delay > limits.DELAY_PERIODS * min(self.periods):
            text = f"that is more than the limit of {limits.DELAY_PERIODS:,} periods"
            raise KeyProblems([("delay", text)])
        return self
