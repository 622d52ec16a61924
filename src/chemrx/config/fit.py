"""The `fit` section: the promoter fit."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from chemrx.config.base import (
    AnyCase,
    Count,
    Distinct,
    FilePath,
    KeyProblems,
    NonNegative,
    Number,
    OneOrMany,
    Positive,
    Section,
    Whole,
)
from chemrx.config.validation import merged
from chemrx.errors import suggestion

_SHIPPED = ("cascade", "three_state")


def _shipped_in_any_case(name: Any) -> Any:
    return name.strip().lower() if str(name).strip().lower() in _SHIPPED else name


ModelName = Annotated[
    str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,40}$"), BeforeValidator(_shipped_in_any_case)
]
Names = Annotated[tuple[str, ...], Field(min_length=1), OneOrMany, Distinct]
Bounds = dict[str, tuple[Positive, Positive]]


class PromoterModelConfig(Section):
    """One model of a promoter, and what to fit in it."""

    DEFAULT_BOUNDS: ClassVar[Bounds] = {}

    model: FilePath | None = None
    """An Antimony or SBML file. Null is `models/promoter_<name>.ant`, beside the config or as
    shipped."""
    free: Names
    """The parameters to fit."""
    bounds: Bounds = Field(default_factory=dict)
    """`[lower, upper]` for each free parameter. Those that you leave out keep their defaults."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Fixed values that replace the model's, by id, such as `d3: 0.1`."""
    hill: bool = False
    """Whether `h`, `H` and `n` follow from `a` by the Hill fit."""

    @field_validator("bounds")
    @classmethod
    def _over_defaults(cls, bounds: Bounds) -> Bounds:
        return cls.DEFAULT_BOUNDS | bounds

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = [
            (f"bounds.{name}", "the lower bound must be below the upper. Write [lower, upper]")
            for name, (lower, upper) in self.bounds.items()
            if lower >= upper
        ]
        problems += [
            (f"parameters.{name}", f"'{name}' is also free. To fix it, list `free` without it")
            for name in self.parameters
            if name in self.free
        ]
        if problems:
            raise KeyProblems(problems)
        return self


class CascadeConfig(PromoterModelConfig):
    """The paper's cascade."""

    DEFAULT_BOUNDS: ClassVar[Bounds] = {
        "g_plus": (1e-6, 0.1),
        "g_minus": (1e-3, 100.0),
        "a": (10.0, 1e5),
        "d2": (1e-3, 100.0),
        "k3": (1e-3, 1000.0),
    }

    free: Names = tuple(DEFAULT_BOUNDS)
    """The parameters to fit."""
    hill: bool = True
    """Whether `h`, `H` and `n` follow from `a` by the Hill fit."""


class ThreeStateConfig(PromoterModelConfig):
    """Hansen and O'Shea's three-state promoter."""

    DEFAULT_BOUNDS: ClassVar[Bounds] = {
        "k1": (0.01, 100.0),
        "d1": (0.01, 100.0),
        "k2": (0.01, 100.0),
        "Kd": (10.0, 1e4),
        "n": (0.5, 8.0),
        "d2": (1e-3, 100.0),
        "k3": (0.01, 1000.0),
    }

    free: Names = tuple(DEFAULT_BOUNDS)
    """The parameters to fit."""


class DataColumns(Section):
    """The headings of the data table, where they are not the usual ones."""

    promoter: str | None = None
    """Null is `promoter` or `gene`."""
    profile: str | None = None
    """Null is `profile` or `condition`."""
    time: str | None = None
    """Null is `time` or `time_min`."""
    value: str | None = None
    """Null is `value`."""
    error: str | None = None
    """The standard error. Null is `error`, `sem`, `se`, `stderr` or `standard_error`, if there."""
    replicate: str | None = None
    """Null is `replicate`, if there."""
    baseline: str | None = None
    """Read with `fit.baseline: measured`. Null is `baseline`, `background` or `blank`, if there."""


class InputColumns(Section):
    """The headings of the input table, where they are not the usual ones."""

    profile: str | None = None
    """Null is `profile` or `condition`."""
    time: str | None = None
    """Null is `time` or `time_min`."""
    value: str | None = None
    """Null is `value`."""


class InputConfig(Section):
    """What drives the promoter."""

    table: FilePath | None = None
    """A table of measured inputs: `profile,time,value`. Null is the 30 Msn2 profiles."""
    columns: InputColumns = InputColumns()
    scale: Positive = 1.0
    """A factor on the table's values. The cascade needs amplitudes well above e = 2.718."""
    interpolation: Annotated[Literal["linear", "step"], AnyCase] = "linear"
    """Between the table's times, the input follows a line or keeps its last value."""
    name: str = "Msn2"
    """The id of the input in the models."""


class FitConfig(Section):
    """The promoter fit. Its times are in minutes."""

    data: FilePath | None = None
    """A CSV, TSV or xlsx table, or a folder of `.mat` files. Null is a simulated stand-in."""
    columns: DataColumns = DataColumns()
    input: InputConfig = InputConfig()
    promoters: Names | None = None
    """The promoters to fit. Null is DCS2 for the target `fit`, or all if the data has no DCS2;
    `chemrx fit` takes all in your data. The target `fit_all` always takes all."""
    observable: str = "mYFP"
    """The id, in the models, of what the data measures."""
    baseline: Literal["fitted", "measured"] | Number | None = None
    """The data's background. `fitted` estimates a constant for each promoter. `measured` subtracts
    the column `baseline`, or else the mean of the values before the input rises. A number is
    subtracted. Null is none."""
    weighted: bool = True
    """Whether to divide each residual by its standard error, where the data has them."""
    error_floor: NonNegative = 0.0
    """Standard errors below this are raised to it."""
    models: Annotated[tuple[ModelName, ...], Field(min_length=1), OneOrMany, Distinct] = (
        "cascade",
        "three_state",
    )
    """The models to fit: `cascade`, `three_state`, and any of `own`. By default it is all of
    `own`, if there are any."""
    cascade: CascadeConfig = CascadeConfig()
    three_state: ThreeStateConfig = ThreeStateConfig()
    own: dict[ModelName, PromoterModelConfig] = Field(default_factory=dict)
    """Your own models, each under the name that its results are to have. One that `models` lists
    may also stand directly under `fit`, as `cascade` does."""
    hill_range: Annotated[Positive, Field(ge=1, le=1000)] = 2.0
    """The Hill fit ends at this multiple of `a`."""
    starts: Annotated[Count, Field(le=10_000)] = 12
    """Random starts for each promoter and model."""
    intervals: bool = True
    """Whether to compute profile-likelihood intervals."""
    confidence: Annotated[Positive, Field(ge=0.5, le=0.9999)] = 0.95
    """The level of the intervals."""
    folds: Annotated[Whole, Field(le=1000)] = 5
    """Groups of profiles to hold out in turn, at most one a profile. 0 turns this off."""
    tolerance: Annotated[Positive, Field(ge=1e-12, le=1e-4)] = 1e-6
    """The ODE solver's relative and absolute tolerance."""
    noise: Annotated[NonNegative, Field(le=10)] = 0.02
    """The standard deviation of the stand-in's noise, as a share of its largest value."""

    def settings_of(self, name: str) -> PromoterModelConfig:
        """The section of one of `models`."""
        return getattr(self, name) if name in _SHIPPED else self.own[name]

    @model_validator(mode="before")
    @classmethod
    def _own_models(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        listed = values.get("models", ())
        listed = listed if isinstance(listed, list | tuple) else [listed]
        direct = {n: own for n, own in values.items() if n in listed and n not in cls.model_fields}
        rest = {key: value for key, value in values.items() if key not in direct}
        values = merged(rest, {"own": direct}) if direct else rest
        own = values.get("own")
        return {"models": list(own)} | values if own and isinstance(own, Mapping) else values

    @model_validator(mode="after")
    def _known_models(self) -> Self:
        known, problems = (*_SHIPPED, *self.own), []
        for name in (name for name in self.models if name not in known):
            mend = suggestion(name, known)
            problems.append(("models", f"there is no model '{name}'. {mend} Add yours to fit.own"))
        # The tables call the measurements `data`, and each name becomes a folder.
        taken = {*_SHIPPED, "data"}
        for name in self.own:
            if name.lower() in taken:
                problems.append((f"own.{name}", "that name is taken. Choose another"))
            taken.add(name.lower())
        if problems:
            raise KeyProblems(problems)
        return self

    @field_validator("baseline", mode="before")
    @classmethod
    def _a_way_or_a_number(cls, value: Any) -> Any:
        word = value.strip().lower() if isinstance(value, str) else value
        if word in (None, "none", "fitted", "measured"):
            return None if word == "none" else word
        try:
            return TypeAdapter(Annotated[Number, Field(allow_inf_nan=False)]).validate_python(value)
        except ValidationError:
            raise ValueError(f"'{value}' is not fitted, measured, none or a plain number") from None

    @field_validator("folds")
    @classmethod
    def _not_one(cls, folds: int) -> int:
        if folds == 1:
            raise ValueError("one fold leaves nothing to fit. Use 0, or 2 or more")
        return folds
