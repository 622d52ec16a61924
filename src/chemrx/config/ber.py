"""The `ber` section: the error-rate experiment."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from chemrx import limits
from chemrx.config.base import (
    AnyCase,
    Count,
    Distinct,
    KeyProblems,
    OneOrMany,
    Section,
    Whole,
)
from chemrx.config.choices import DetectorName
from chemrx.config.units import Duration

EngineName = Annotated[Literal["compiled", "roadrunner"], AnyCase]
PARTICLES = 400


class BerConfig(Section):
    """Error rate against the time of the decision."""

    engine: EngineName = "compiled"
    """The stochastic engine behind `ber.csv`."""
    detectors: Annotated[tuple[DetectorName, ...], Field(min_length=1), OneOrMany, Distinct] = (
        "molecular",
        "map",
        "one_sample",
    )
    """The detectors to score. `optimal` is far slower than the rest, so it is not a default."""
    particles: Annotated[Count, Field(ge=20, le=1_000_000)] = PARTICLES
    """The optimal filter's particles for each symbol. More of them put off its collapse."""
    runs: Annotated[Count, Field(le=10**10)] = 10_000
    """Runs for each symbol and receptor count."""
    check_runs: Whole = 100
    """Runs that the workflow adds on the other engine, at most `runs`. 0 turns the check off."""
    estimate_runs: Whole = 1000
    """Further runs of each symbol behind `estimate.csv`, at most `runs`. 0 turns it off."""
    until: Duration = 40.0
    """The end of a run, in seconds."""
    step: Duration = 0.5
    """The time between decisions, in seconds."""
    shards: Annotated[Count, Field(le=10_000)] = 2
    """Workflow jobs for each engine. The results do not depend on it."""

    @property
    def other_engine(self) -> str:
        """The engine of `check_runs`."""
        return "roadrunner" if self.engine == "compiled" else "compiled"

    @property
    def times(self) -> list[float]:
        """The decision times: multiples of `step` from 0, and `until` itself."""
        steps = math.ceil(self.until / self.step - 1e-9)
        return [float(f"{index * self.step:.12g}") for index in range(steps)] + [self.until]

    @model_validator(mode="after")
    def _grid(self) -> Self:
        if self.until / self.step > limits.TIME_POINTS:
            text = f"until/step is more than the limit of {limits.TIME_POINTS:,} times. Raise step"
            raise KeyProblems([("step", text)])
        return self
