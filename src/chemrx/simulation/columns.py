"""Which columns a time course has."""

import re
from collections.abc import Iterator, Sequence

from chemrx.engines.readouts import readouts
from chemrx.errors import ChemrxError, Finding, enforce
from chemrx.sbml import Model

_INDEX = ("run", "time")


def columns(model: Model, select: str | Sequence[str] | None) -> dict[str, str]:
    """The id to observe, by the name of its column."""
    network = model.network
    names = _default(model) if select is None else _selected(model, select)
    enforce(_without_value(model, names))
    kinds = {name: "species" if name in network.amounts else "variable" for name in _INDEX}
    return {f"{name} ({kinds[name]})" if name in _INDEX else name: name for name in names}


def _default(model: Model) -> list[str]:
    network = model.network
    names = list(network.amounts | network.drifts)
    # A model of rules or events alone would otherwise give an empty table.
    changing = (name for name in network.values if not network.is_constant(name))
    return names or list(changing) or [n for n in network.values if n not in network.unset]


def _selected(model: Model, select: str | Sequence[str]) -> list[str]:
    text = select if isinstance(select, str) else " ".join(map(str, select))
    names = dict.fromkeys(re.findall(r"[^\s,]+", re.sub(r"\[\s*(\w+)\s*\]", r"[\1]", text)))
    # Users of libRoadRunner ask for the time, which is always there.
    if chosen := [name for name in names if name not in _INDEX or name in model.network.values]:
        return chosen
    raise ChemrxError("select names none of the model's ids. Name some, or leave it out.")


def _without_value(model: Model, names: list[str]) -> Iterator[Finding]:
    network = model.network
    read = {used for readout in readouts(model, names) for used in readout.names}
    for name in sorted(read & network.unset - network.amounts.keys()):
        yield model.finding(name, f"'{name}' has no value.", "Give it one, or do not select it.")
