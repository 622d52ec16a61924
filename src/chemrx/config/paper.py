"""The `paper` section: the reproduction of the paper's results."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from chemrx.config.base import Count, Distinct, KeyProblems, OneOrMany, Positive, Section
from chemrx.config.ber import EngineName
from chemrx.config.units import Duration

Runs = Annotated[Count, Field(ge=2, le=1_000_000)]
Amplitude = Annotated[Count, Field(ge=3, le=1_000_000)]
HillRange = Annotated[Positive, Field(ge=1, le=1000)]


class ColocatedConfig(Section):
    """The link without diffusion. Its receptors and their constants are in `colocated.ant`."""

    amplitudes: Annotated[tuple[Amplitude, Amplitude], Distinct] = (11, 58)
    """The counts a_0 and a_1 while the pulse is on."""
    basal: Annotated[Count, Field(le=1_000_000)] = 1
    """The count b after the pulse."""
    duration: Duration = 50.0
    """The length d of the pulse, in seconds."""
    until: Duration = 80.0
    """The end of a run, in seconds."""

    @model_validator(mode="after")
    def _whole_pulse(self) -> Self:
        if self.until <= self.duration:
            text = f"a run must outlast the pulse of {self.duration:g} s. Raise until"
            raise KeyProblems([("until", text)])
        return self


class PaperConfig(Section):
    """The paper's figures. Those with diffusion follow `channel`, `symbols` and `receiver`."""

    engine: EngineName = "roadrunner"
    """The engine of the single traces and of `runs`."""
    runs: Annotated[Runs, Field(le=10_000)] = 100
    """Runs of each symbol behind an RMS error or a mean trace."""
    colocated: ColocatedConfig = ColocatedConfig()
    renewal_runs: Runs = 2000
    """Compiled runs of each symbol behind the moments of the number of activations."""
    optimal_runs: Runs = 2000
    """Runs of each symbol on which Z_k is compared with the optimal filter."""
    optimal_until: Duration = 4.0
    """The end of those runs, in seconds, unless `ber.until` is sooner."""
    hill_ranges: Annotated[
        tuple[HillRange, ...], Field(min_length=1, max_length=50), OneOrMany, Distinct
    ] = (1, 1.5, 2, 3, 5, 10)
    """The values of `receiver.hill_range` to compare."""
    sensitivity_runs: Runs = 4000
    """Runs of each symbol for each of `hill_ranges`."""
