"""The base class and the value types of every config section."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


class Section(BaseModel):
    """Immutable settings. An unknown key is an error, and a field's docstring is its manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
    )


class KeyProblems(ValueError):
    """What a section's validator raises to report several of its keys at once."""

    def __init__(self, problems: list[tuple[str, str]]) -> None:
        super().__init__("; ".join(f"{key}: {text}" for key, text in problems))
        self.problems = problems


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    if isinstance(value, str):
        value = value.strip().replace("\N{MINUS SIGN}", "-")
        if "," in value:
            raise ValueError(
                f"the comma in '{value}' could mark decimals or thousands. "
                "Write numbers like 0.5 and 10000"
            )
    return value


def _whole(value: Any) -> Any:
    value = _number(value)
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value):
        raise ValueError(
            f"the point in '{value}' could mark decimals or thousands. "
            "Write a whole number with no mark, like 10000"
        )
    try:
        number = Decimal(value) if isinstance(value, str) else None
    except InvalidOperation:
        return value
    if number is not None and number.is_finite() and number.adjusted() < 30 and number % 1 == 0:
        return int(number)
    return value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _distinct(values: Any) -> Any:
    if len(set(values)) < len(values):
        raise ValueError("an entry is listed twice. Remove the repeat")
    return values


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return Path(folder, Path(str(path).replace("\\", "/")).expanduser()).resolve()


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_whole)]
FilePath = Annotated[Path, AfterValidator(_beside_config)]

# Annotations: a choice in any letter case; a lone value for a list; a list without repeats.
AnyCase = BeforeValidator(_lower)
OneOrMany = BeforeValidator(_listed)
Distinct = AfterValidator(_distinct)


def leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The values of nested mappings, by dotted key."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
