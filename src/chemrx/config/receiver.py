"""The `receiver` section: the chemistry, and how it is designed."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from chemrx.config.base import (
    AnyCase,
    Count,
    Distinct,
    FilePath,
    OneOrMany,
    Positive,
    Section,
    leaves,
)
from chemrx.config.units import Duration, ModelValue, Share, Volume


def _rising(bounds: tuple[Any, Any]) -> tuple[Any, Any]:
    """Bounds with units are compared once the model's own unit is known."""
    if not any(isinstance(bound, str) for bound in bounds) and bounds[0] >= bounds[1]:
        raise ValueError("give [low, high], with low first. receiver.parameters fixes a value")
    return bounds


def _by_key(values: Any) -> Any:
    if not isinstance(values, Mapping):
        return values
    return {key.removeprefix("channel."): value for key, value in leaves(values)}


def _for_all(values: Any) -> Any:
    return values if isinstance(values, Mapping) else {"all": values}


Bounds = Annotated[tuple[ModelValue, ModelValue], AfterValidator(_rising)]
Spread = Annotated[Share, Field(gt=0, lt=1)]
Variability = Annotated[dict[str, Annotated[Share, Field(le=2)]], BeforeValidator(_for_all)]


class ReceiverConfig(Section):
    """The circuit that decides which symbol was sent."""

    model: FilePath | None = None
    """An Antimony or SBML file. Null is `models/receiver.ant` of the study, or as shipped."""
    names: dict[str, str] = Field(default_factory=dict)
    """The model's own ids for chemrx's names, such as `S: ligand`."""
    readout: Annotated[str, Field(pattern=r"^(\w+|\[\w+\])$")] | None = None
    """The one quantity that is measured, such as `GFP`. `molecular` then decides by thresholds on
    it, in place of `Y0`, `Y1`, … See cells.md, also for the defaults that it changes."""
    receptors: Annotated[tuple[Count, ...], Field(min_length=1), OneOrMany, Distinct] = (10, 40)
    """The values of `M` to simulate."""
    filter: Annotated[Literal["hill", "elementary"], AnyCase] = "hill"
    """`hill` is the paper's Hill block; `elementary` is a chain of binding sites in its place."""
    design: Annotated[Literal["paper", "tuned", "none"], AnyCase] = "paper"
    """`paper` fits the filters to the paper's formula; `tuned` minimises the error rate at
    `decision_time`; `none` keeps the model as written."""
    free: Annotated[dict[str, Bounds], Field(max_length=30)] = Field(default_factory=dict)
    """The constants that the tuned design chooses, in a circuit of any form, each with its
    `[low, high]`, which may carry units. With none, it chooses the Hill coefficients."""
    spread: Annotated[dict[str, Spread], Field(max_length=4), BeforeValidator(_by_key)] = Field(
        default_factory=dict
    )
    """Channel values that are uncertain, each with its share, such as `distance: 20%`. The tuned
    design has the fewest errors on average over the given channel and all the extremes."""
    variability: Variability = Field(default_factory=dict)
    """Constants and starting amounts that differ from one receiver to the next, each with its
    coefficient of variation, such as `Y0: 20%`. `all` stands for every other one."""
    volume: Volume | None = None
    """Where the circuit reacts, which gives its molar units. A bare number is in fL, or µm³. Null
    is the receiver's own volume. With a bath or a read-out, the model is scaled to it."""
    parameters: dict[str, ModelValue] = Field(default_factory=dict)
    """Values that replace the model's and the design's, by id, such as `g_minus: 2`. A bare
    number is in the model's own units, and `2 /min` is converted to them."""
    amplitudes: tuple[Positive, ...] | None = None
    """The counts a_k that the design aims at. Null is each symbol's steady mean."""
    hill_range: Annotated[Positive, Field(ge=1, le=1000)] = 2.0
    """Each Hill fit ends at this multiple of the next larger amplitude (or of the largest)."""
    decision_time: Duration | None = None
    """When the tuned design decides, in seconds. Null is the end of the longest symbol."""
    budget: Positive | None = None
    """The mean number of molecules that a tuned circuit may make for a symbol. Null is 5,000;
    20,000 with `free`; and for the Hill filters of `design: tuned`, what the paper's make."""
    tuning_runs: Annotated[Count, Field(ge=20, le=1_000_000)] | None = None
    """Training runs of each symbol. Null is from 100 to 4,000, as some seconds of work allow. With
    `free`, it is those at each point, late in the search."""
