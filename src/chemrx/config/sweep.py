"""The `sweep` section: error rate against other settings."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from chemrx import limits
from chemrx.config.base import AnyCase, Count, KeyProblems, OneOrMany, Positive, Section, leaves
from chemrx.config.choices import DetectorName
from chemrx.config.units import Duration


def _dotted(values: Any) -> Any:
    return dict(leaves(values)) if isinstance(values, Mapping) else values


class StopRule(Section):
    """When a point has had enough runs, short of `ber.runs`. It stops when either target is met."""

    errors: Count | None = None
    """Stop at this many errors."""
    precision: Positive | None = None
    """Stop when half the 95% interval is at most this share of the error rate, such as 0.2."""
    detector: DetectorName | None = None
    """The detector whose errors at `sweep.time` count. Null is the first of `ber.detectors`."""

    @property
    def active(self) -> bool:
        """Whether any target is set."""
        return self.errors is not None or self.precision is not None


class SweepConfig(Section):
    """The link at many points, each a copy of this config with some values changed."""

    link: Annotated[Literal["symbol", "stream"], AnyCase] = "symbol"
    """Send each `symbol` alone, as `ber` says, or a `stream`, as that section says."""
    values: Annotated[
        dict[str, Annotated[tuple[Any, ...], Field(min_length=1), OneOrMany]],
        BeforeValidator(_dotted),
    ] = Field(default_factory=dict)
    """Lists of values, by dotted config key or by model parameter. The first is the plot's axis."""
    combine: Annotated[Literal["grid", "zip"], AnyCase] = "grid"
    """`grid` takes every combination; `zip` takes the first values together, then the second."""
    time: Duration | None = None
    """The decision time to plot and to stop on. Null is `receiver.decision_time`, or the
    symbol's end."""
    stop: StopRule = StopRule()
    rare: bool = False
    """Also give each point's error rate at `time` from weighted runs, however small it is. For a
    stream, that is the steady rate."""
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,60}$")] = "sweep"
    """The stem of the table and the figure in `results/sweep/`."""

    @property
    def streams(self) -> bool:
        """Whether each point is a stream."""
        return self.link == "stream"

    @model_validator(mode="after")
    def _size(self) -> Self:
        lengths = [len(values) for values in self.values.values()]
        if self.combine == "zip" and len(set(lengths)) > 1:
            raise KeyProblems([("values", "with combine: zip, the lists must be of one length")])
        if (math.prod if self.combine == "grid" else max)([1, *lengths]) > limits.SWEEP_POINTS:
            text = f"that is more than the limit of {limits.SWEEP_POINTS:,} points"
            raise KeyProblems([("values", text)])
        return self
