"""Quantities such as `500 nm`, as numbers in µm and seconds. Pint is loaded only if one is met."""

import math
import re
from functools import cache, partial
from typing import Annotated, Any

from pydantic import BeforeValidator

from chemrx.config.base import NonNegative, Number, Positive

_QUANTITY = re.compile(
    r"([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?)(?![\d._]|[eE][-+−]?\d)\s*\*?\s*(.+)"
)
# Pint would evaluate any arithmetic, such as 9^9^9. A unit is names with small powers.
_FACTOR = r"[^\W\d_²³¹]{1,20}(?:(?:\^|\*\*)?\(?-?\d\)?|⁻?[¹²³])?"
_UNIT = re.compile(rf"(?:1?\s*/\s*)?{_FACTOR}(?:(?:\s*[*/·⋅]\s*|\s+){_FACTOR}){{0,3}}")
_EXAMPLES = {
    "um": "a length, such as 500 nm",
    "s": "a time, such as 2 ms",
    "um/s": "a speed, such as 1 mm/s",
    "um**2/s": "a diffusion coefficient, such as 1e-9 m^2/s",
    "1/s": "a rate, such as 6 /min",
    "um**3": "a volume, such as 1 fL",
    "M": "a concentration, such as 100 uM",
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


def _converted(unit: str, value: Any) -> Any:
    text = value.strip() if isinstance(value, str) else ""
    if "," in text or not (match := _QUANTITY.fullmatch(text)) or text[-1] in "_.":
        return value
    number, given = float(match[1].replace("−", "-")), match[2].replace("−", "-")
    if not re.search(r"[^\W\d_]", given):
        return value
    given = re.sub(r"/\s*\((\w+)[\s*·⋅]+(\w+)\)$", r"/\1/\2", given)
    problem = f"'{text}' is not {_EXAMPLES[unit]}"
    if not _UNIT.fullmatch(given):
        raise ValueError(problem)
    from pint import PintError

    written = re.sub(r"(?<=[^\W\d_])(-?\d)", r"^\1", re.sub(r"^/", "1/", given))
    try:
        quantity = _registry().Quantity(1.0, written)
        scale = quantity.m_as(unit)
    except (PintError, ValueError, TypeError, SyntaxError, AssertionError) as error:
        raise ValueError(f"{problem} ({str(error).rstrip('.')})") from None
    for name, power in quantity.unit_items():
        prefix, base, _ = _registry().parse_unit_name(name)[0]
        usual = prefix in _PREFIXES or base == "hertz" or name == "decimeter"
        if not usual and prefix not in given:
            mend = "Letter case counts in a unit: m is milli, and M is mega. An hour is h"
            raise ValueError(f"{problem}, since it reads as {name}s. {mend}")
        if base in _CYCLES:
            scale /= math.tau**power
        elif "radian" in str(_registry().get_root_units(name)[1]):
            raise ValueError(f"{problem}, since a {base} is an angle. Count whole cycles")
    # 500 nm is then 0.5, and not the number just below it.
    return float(f"{number * scale:.14g}")


def femtolitres(text: str) -> float:
    """A positive volume that states its unit, or else a ValueError."""
    size = _converted("um**3", text)
    if isinstance(size, str) or not 0 < size < math.inf:
        raise ValueError(f"'{text}' is not a positive volume with its unit, such as 1fL")
    return float(size)


def _in(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(_converted, unit))


def _share(value: Any) -> Any:
    if isinstance(value, str):
        value = value.strip().removeprefix("±").removeprefix("+-").removeprefix("+/-")
        return float(value[:-1]) / 100 if value.endswith("%") else value
    return value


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
