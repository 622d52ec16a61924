"""Quantities such as `500 nm`, as numbers in µm and seconds. Pint is loaded only if one is met."""

import math
import re
from functools import cache, partial
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from chemrx.config.base import NonNegative, Number, Positive

_QUANTITY = re.compile(
    r"([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?)(?![\d._]|[eE][-+−]?\d)\s*\*?\s*(.+)"
)
# Pint would evaluate any arithmetic, such as 9^9^9. A unit is names with small powers.
_FACTOR = r"[^\W\d_²³¹]{1,20}(?:(?:\^|\*\*)?\(?-?\d\)?|⁻?[¹²³])?"
_UNIT = re.compile(rf"(?:1?\s*/\s*)?{_FACTOR}(?:(?:\s*[*/·⋅]\s*|\s+){_FACTOR}){{0,3}}")
MOLAR = {"M": 1.0, "mM": 1e-3, "uM": 1e-6, "nM": 1e-9, "pM": 1e-12, "fM": 1e-15}
"""The units of concentration, in moles per litre."""
_EXAMPLES = {
    "um": "a length, such as 500 nm",
    "s": "a time, such as 2 ms",
    "um/s": "a speed, such as 1 mm/s",
    "um**2/s": "a diffusion coefficient, such as 1e-9 m^2/s",
    "1/s": "a rate, such as 6 /min",
    "um**3": "a volume, such as 1 fL",
    **dict.fromkeys(MOLAR, "a concentration, such as 100 uM"),
    "1/M/s": "a rate of binding, such as 1e8 /M/s",
}

# Pint counts a cycle as 2π radians. Here it is one period, so that 60 rpm is 1 Hz.
_CYCLES = ("turn", "revolutions_per_minute", "revolutions_per_second")
# Any other is a slip, as in `Msec` for milliseconds or `hs` for hours.
_PREFIXES = ("", "femto", "pico", "nano", "micro", "milli", "centi", "kilo")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("molecule = 1 = _ = item")
    return registry


def _parts(value: Any) -> tuple[float, str] | None:
    """The number and the unit of a text that has both."""
    text = value.strip() if isinstance(value, str) else ""
    if "," in text or not (match := _QUANTITY.fullmatch(text)) or text[-1] in "_.":
        return None
    number, given = float(match[1].replace("−", "-")), match[2].replace("−", "-")
    return (number, given) if re.search(r"[^\W\d_]", given) else None


def converted(unit: str, value: Any) -> Any:
    """A quantity as a number in a `unit`. Anything else comes back as it is."""
    if (parts := _parts(value)) is None:
        return value
    number, quantity = (
        parts[0],
        _unit(parts[1], f"'{value.strip()}' is not {_EXAMPLES[unit]}", unit),
    )
    # 500 nm is then 0.5, and not the number just below it.
    return float(f"{number * quantity.m_as(unit):.14g}")


def _unit(given: str, problem: str, like: str | None = None) -> Any:
    """One of a unit, as Pint's quantity. It must convert to any unit that it is `like`."""
    given = re.sub(r"/\s*\((\w+)[\s*·⋅]+(\w+)\)$", r"/\1/\2", given)
    if not _UNIT.fullmatch(given):
        raise ValueError(problem)
    from pint import PintError

    written = re.sub(r"(?<=[^\W\d_])(-?\d)", r"^\1", re.sub(r"^/", "1/", given))
    try:
        quantity = _registry().Quantity(1.0, written)
        quantity.to(like or quantity.units)
    except (PintError, ValueError, TypeError, SyntaxError, AssertionError) as error:
        raise ValueError(f"{problem} ({str(error).rstrip('.')})") from None
    for name, power in quantity.unit_items():
        prefix, base, _ = _registry().parse_unit_name(name)[0]
        usual = prefix in _PREFIXES or base == "hertz" or name == "decimeter"
        if not usual and prefix not in given:
            mend = "Letter case counts in a unit: m is milli, and M is mega. An hour is h"
            raise ValueError(f"{problem}, since it reads as {name}s. {mend}")
        if base in _CYCLES:
            quantity = quantity / math.tau**power
        elif "radian" in str(_registry().get_root_units(name)[1]):
            raise ValueError(f"{problem}, since a {base} is an angle. Count whole cycles")
    return quantity


def molar_unit(value: Any) -> str | None:
    """The key of `MOLAR` that suits a text with a unit, or None for a bare number."""
    if (parts := _parts(value)) is None:
        return None
    given = parts[1].replace("µ", "u").replace("μ", "u")
    return given if given in MOLAR else "M"


def is_concentration(value: Any) -> bool:
    """Whether a value is a text such as `3 nM`."""
    try:
        return _parts(value) is not None and converted("M", value) is not value
    except ValueError:
        return False


class Measure(NamedTuple):
    """A quantity in moles, metres and seconds, with the power of each base unit."""

    size: float
    powers: dict[str, float]


def measure(text: str) -> Measure:
    """What a text such as `0.1 /min` stands for."""
    number, given = _parts(text) or (math.nan, "")
    quantity = _unit(given, f"'{text}' is not a number with a unit, such as 0.1 /min")
    base = quantity.to_base_units()
    powers = {name.replace("meter", "metre"): power for name, power in base.unit_items()}
    return Measure(number * base.magnitude, powers)


def _number_or_quantity(value: Any) -> Any:
    if _parts(value):
        measure(value)
        return value.strip()
    try:
        return TypeAdapter(Annotated[Number, Field(allow_inf_nan=False)]).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0].get("ctx", {}).get("error")
        raise ValueError(reason or f"'{value}' is not a number, with or without a unit") from None


def femtolitres(text: str) -> float:
    """A positive volume that states its unit, or else a ValueError."""
    size = converted("um**3", text)
    if isinstance(size, str) or not 0 < size < math.inf:
        raise ValueError(f"'{text}' is not a positive volume with its unit, such as 1fL")
    return float(size)


def _in(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(converted, unit))


def _share(value: Any) -> Any:
    if isinstance(value, str):
        value = value.strip().removeprefix("±").removeprefix("+-").removeprefix("+/-")
        return float(value[:-1]) / 100 if value.endswith("%") else value
    return value


# A model's own value. A unit stays with it, until the model says what its own unit is.
ModelValue = Annotated[float | str, BeforeValidator(_number_or_quantity)]
Share = Annotated[NonNegative, BeforeValidator(_share)]
Length = Annotated[Positive, _in("um")]
Coordinate = Annotated[Number, _in("um")]
Duration = Annotated[Positive, _in("s")]
Wait = Annotated[NonNegative, _in("s")]
Rate = Annotated[NonNegative, _in("1/s")]
PositiveRate = Annotated[Positive, _in("1/s")]
Velocity = Annotated[Number, _in("um/s")]
Speed = Annotated[NonNegative, _in("um/s")]
Diffusivity = Annotated[Positive, _in("um**2/s")]
Volume = Annotated[Positive, _in("um**3")]
Concentration = Annotated[Positive, _in("M")]
Binding = Annotated[Positive, _in("1/M/s")]
