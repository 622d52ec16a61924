"""What a bath or a read-out implies for the other sections."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from chemrx.config.base import KeyProblems
from chemrx.config.concentrations import in_one_unit
from chemrx.config.symbols import SymbolsConfig

if TYPE_CHECKING:
    from chemrx.config.root import Config

_DECISIONS = 12


def with_cell_defaults(values: dict[str, Any]) -> dict[str, Any]:
    """A config's plain data, with the defaults that suit a cell in place of the paper's."""
    parts = [values.get(name, {}) for name in ("channel", "symbols", "receiver", "ber")]
    if not all(isinstance(part, dict) for part in parts):
        return values
    channel, symbols, receiver, ber = parts
    bath = str(channel.get("medium")).strip().lower() == "bath"
    if not (bath or receiver.get("readout")):
        return values
    if receiver.get("model"):
        receiver = {
            "receptors": 1,
            "design": "tuned" if receiver.get("free") else "none",
        } | receiver
    try:
        symbols = in_one_unit(symbols, bath)
    except KeyProblems as error:
        raise KeyProblems([(f"symbols.{key}", text) for key, text in error.problems]) from None
    ber = {"detectors": "molecular"} | _times(symbols, ber) | ber
    return values | {"symbols": symbols, "receiver": receiver, "ber": ber}


def _times(symbols: dict[str, Any], ber: dict[str, Any]) -> dict[str, float]:
    """A cell is watched for as long as the symbols last, whatever its scale of time."""
    from chemrx.config.ber import BerConfig

    with suppress(ValueError):
        until = ber.get("until") or SymbolsConfig.model_validate(symbols).longest
        until = BerConfig.model_validate({"until": until, "step": until}).until
        return {"until": until, "step": until / _DECISIONS}
    return {}


def cell_problems(config: "Config") -> Iterator[tuple[str, str]]:
    """Each key that does not fit the medium or the read-out, with the reason."""
    symbols, way = config.symbols, config.symbols.way
    if config.channel.medium != "bath":
        if way == "concentrations" or (way == "shapes" and symbols.unit):
            yield f"symbols.{way}", "only a bath holds a concentration. Set channel.medium: bath"
        elif symbols.unit:
            yield "symbols.unit", "it is the unit of a bath's concentrations. Remove it"
    elif way in ("rates", "molecules"):
        yield (
            f"symbols.{way}",
            "a bath emits nothing. Give symbols.concentrations, as in [3 nM, 10 nM]",
        )
    elif symbols.basal_rate:
        yield "symbols.basal_rate", "a bath emits nothing. Give later levels in symbols.shapes"
    # With a read-out, symbols that are alike are the control of a measurement of information.
    for first, second in () if config.receiver.readout else symbols.alike(math.inf)[:1]:
        text = f"symbols {first} and {second} have equal {way}, so nothing tells them apart"
        yield f"symbols.{way}", f"{text}. Make them differ"
