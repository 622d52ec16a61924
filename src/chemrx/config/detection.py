"""The `detection` section: the detectors that count molecules."""

from typing import Annotated

from pydantic import Field

from chemrx.config.base import Count, Number, OneOrMany, Section, Whole


class DetectionConfig(Section):
    """The detectors `threshold`, `weighted_sum`, `equaliser` and `sequence`, which count."""

    samples: Annotated[Count, Field(le=1000)] = 1
    """Even samples in a period, or up to a single symbol's decision. The last is at its end."""
    threshold: Annotated[tuple[Number, ...], Field(min_length=1), OneOrMany] | None = None
    """At least this many, over all the samples, is the higher symbol. K symbols take K − 1
    thresholds. For `receiver.readout` they are in its own unit. Null is chosen on training runs."""
    training_runs: Annotated[Count, Field(ge=20, le=10**7)] | None = None
    """Training runs of each symbol, also for `receiver.readout`. Null is from 200 to 20,000, as
    some seconds of work allow."""
    memory: Annotated[Whole, Field(le=12)] | None = None
    """Earlier symbols in each state of `sequence`. Null is as many as make at most 16 states."""
