"""The levels of a bath's symbols, as numbers in one unit."""

from collections.abc import Callable, Mapping
from typing import Any

from chemrx.config.base import KeyProblems
from chemrx.config.units import MOLAR, converted, is_concentration, molar_unit

_LISTS = list | tuple


def in_one_unit(symbols: Mapping[str, Any], bath: bool = False) -> dict[str, Any]:
    """The plain data of the section `symbols`, with its concentrations as numbers in its `unit`.

    Unless it is known to be for a `bath`, `shapes` with no concentration among them are rates.
    """
    levels: list[Any] = []
    _each_level(symbols, lambda _, level: levels.append(level))
    if not (bath or symbols.get("concentrations") or any(map(is_concentration, levels))):
        return dict(symbols)
    unit = symbols.get("unit") or next(filter(None, map(molar_unit, levels)), None)
    if not isinstance(unit, str) or (unit := unit.replace("µ", "u").replace("μ", "u")) not in MOLAR:
        return dict(symbols)

    def number(key: str, level: Any) -> Any:
        try:
            return converted(unit, level)
        except ValueError as error:
            raise KeyProblems([(key, str(error))]) from None

    return _each_level(symbols, number) | {"unit": unit}


def _each_level(symbols: Mapping[str, Any], change: Callable[[str, Any], Any]) -> dict[str, Any]:
    """The section with each level changed. Whatever has the wrong form is left to validation."""

    def step(key: str, pair: Any) -> Any:
        is_pair = isinstance(pair, _LISTS) and len(pair) == 2
        return [pair[0], change(f"{key}.1", pair[1])] if is_pair else pair

    def each(key: str, values: Any, inner: Callable[[str, Any], Any]) -> Any:
        if not isinstance(values, _LISTS):
            return values
        return [inner(f"{key}.{index}", value) for index, value in enumerate(values)]

    ways = {"concentrations": change, "shapes": lambda key, steps: each(key, steps, step)}
    return {k: each(k, value, ways[k]) if k in ways else value for k, value in symbols.items()}
