"""The sweep's tidy table, and the part of it that is plotted."""

import json
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from chemrx.circuit.cell import is_cell
from chemrx.link.prepared import NO_CIRCUIT
from chemrx.sweep.points import PERIODS, RECEPTORS, Point, decision_time, distance

MODEL_COLUMN = "model_sha256"
_PLACES = ("channel.transmitter", "channel.receiver")
_LEVELS = ("symbols.concentrations", "symbols.shapes")


def sweep_table(points: Sequence[Point], results: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A column for each swept key, `distance` if a position is swept, and the points' own."""
    parts = []
    for point, result in zip(points, results, strict=True):
        columns = {key: _cell(value) for key, value in point.values.items() if key != RECEPTORS}
        if any(key.startswith(_PLACES) for key in point.values):
            columns["distance"] = distance(point.config.channel)
        if point.config.symbols.unit and any(key.startswith(_LEVELS) for key in point.values):
            columns["symbols.unit"] = point.config.symbols.unit
        # A model's parameter may have the name of one of our columns.
        named = {f"{k} (swept)" if k in result else k: value for k, value in columns.items()}
        swept = pd.DataFrame(named, index=result.index)
        parts.append(pd.concat([swept, result.drop(columns=MODEL_COLUMN)], axis=1))
    table = pd.concat(parts, ignore_index=True)
    # A counting detector is in the point of every receptor count, and is listed once.
    labels = list(table.columns[: table.columns.get_loc("receptors") + 2])
    again = table.duplicated(labels) & (table["receptors"] == NO_CIRCUIT)
    return table[~again].reset_index(drop=True)


def plotted(points: Sequence[Point], results: Sequence[pd.DataFrame]) -> tuple[str, pd.DataFrame]:
    """The key on the axis, and the rows at the decision time, with an `x` and a `curve` label.

    `setting` is that label without the receptors.
    """
    streams = points[0].config.sweep.streams
    periods = [point.config.stream.periods[0] for point in points] if streams else []
    by_period = streams and (len(set(periods)) > 1 or not points[0].values)
    first, *others = dict.fromkeys([*points[0].values, *[PERIODS] * by_period, RECEPTORS])
    together = points[0].config.sweep.combine == "zip"
    others = [key for key in others if not (together and key in points[0].values)]
    if all(is_cell(p.config) and p.config.receiver.receptors == (1,) for p in points):
        others = [key for key in others if key != RECEPTORS]
    values = [{RECEPTORS: p.config.receiver.receptors[0]} | p.values for p in points]
    for value, period in zip(values, periods, strict=False):
        value[PERIODS] = period
    axis, positions = _axis(first, [value[first] for value in values], points)
    parts = []
    for point, result, value, x in zip(points, results, values, positions, strict=True):
        labels = {
            key: f"{value[key]} receptor{'s' * (value[key] > 1)}"
            if key == RECEPTORS
            else f"{key} = {_cell(value[key])}"
            for key in others
        }
        rows = result if streams else result[result["time"] == decision_time(point.config)]
        bare = ", ".join(text for key, text in labels.items() if key != RECEPTORS)
        curves = np.where(rows["receptors"] == NO_CIRCUIT, bare, ", ".join(labels.values()))
        parts.append(rows.assign(x=x, curve=curves, setting=bare))
    rows = pd.concat(parts, ignore_index=True).drop_duplicates(["detector", "curve", "x"])
    return ("bit_rate", rows.assign(x=rows["bit_rate"])) if axis == PERIODS else (axis, rows)


def _axis(key: str, values: list[Any], points: Sequence[Point]) -> tuple[str, list[Any]]:
    """Numbers where they tell the values apart, and otherwise the values as text."""
    texts = [str(_cell(value)) for value in values]
    if key.startswith(_PLACES):
        distances = [distance(point.config.channel) for point in points]
        if len(set(distances)) == len(set(texts)):
            return "distance", distances
    molar = key.startswith("symbols.concentrations") and points[0].config.symbols.unit
    unit = f" ({molar})" if molar else ""
    if all(isinstance(value, Real) for value in values):
        return key + unit, values
    vectors = all(isinstance(v, list) and all(isinstance(x, Real) for x in v) for v in values)
    if vectors and len(set(map(len, values))) == 1:
        (moving,) = np.nonzero(np.ptp(values, axis=0))
        if moving.size == 1:
            return f"{key}.{moving[0]}{unit}", [value[moving[0]] for value in values]
    return key + unit, texts


def _cell(value: Any) -> Any:
    return value if isinstance(value, Real | str) else json.dumps(value)
