"""The `receiver` section: the chemistry, and how it is designed."""

from typing import Annotated, Literal

from pydantic import Field

from chemrx.config.base import (
    AnyCase,
    Count,
    Distinct,
    FilePath,
    Number,
    OneOrMany,
    Positive,
    Section,
)


class ReceiverConfig(Section):
    """The circuit that decides which symbol was sent."""

    model: FilePath | None = None
    """An Antimony or SBML file. Null is `models/receiver.ant`, beside the config or as shipped."""
    names: dict[str, str] = Field(default_factory=dict)
    """The model's own ids for chemrx's names, such as `S: ligand`."""
    receptors: Annotated[tuple[Count, ...], Field(min_length=1), OneOrMany, Distinct] = (10, 40)
    """The values of `M` to simulate."""
    design: Annotated[Literal["paper", "none"], AnyCase] = "paper"
    """`paper` fits the Hill coefficients to the channel; `none` keeps the model as written."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Values that replace the model's and the design's, by id, such as `g_minus: 2`."""
    amplitudes: tuple[Positive, ...] | None = None
    """The counts a_k that the design aims at. Null is each symbol's steady mean."""
    hill_range: Annotated[Positive, Field(ge=1, le=1000)] = 2.0
    """Each Hill fit ends at this multiple of the next larger amplitude (or of the largest)."""
