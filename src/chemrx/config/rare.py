"""The `rare` section: error rates too small to count."""

from typing import Annotated

from pydantic import Field

from chemrx.config.base import Count, Distinct, OneOrMany, Positive, Section
from chemrx.config.units import Duration

Times = Annotated[tuple[Duration, ...], Field(min_length=1, max_length=1000), OneOrMany, Distinct]


class RareConfig(Section):
    """Error rates too small to count, from weighted runs. The detectors are `ber.detectors`."""

    times: Times | None = None
    """The decision times, in seconds. Null is ½, ¾, 1 and 1¼ times the design's decision time, and
    `ber.until`."""
    precision: Annotated[Positive, Field(le=1)] = 0.1
    """Stop when half the 95% interval is at most this share of the error rate."""
    runs: Annotated[Count, Field(ge=20_000, le=10**9)] = 400_000
    """Stop at about this many runs for one error rate, whatever its precision."""
    floor: Annotated[float, Field(ge=1e-100, le=1e-3)] = 1e-30
    """An error rate below this is not followed up, and is given as a bound."""
    in_ber: bool | None = None
    """Whether the `ber` target's figure goes on with these rates. Null is yes, unless `ber.runs`
    is under 2,000, so that a quick look stays quick."""
    stream: bool = False
    """Give a stream's steady error rate instead, for `stream.detectors` and `stream.periods`."""
