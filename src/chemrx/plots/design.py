"""The figures of a design's report."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chemrx.plots.style import COLOURS, figure, literal

_MOST_CONSTANTS = 12


def plot_samples(paths: Iterable[Path], samples: pd.DataFrame, stream: bool) -> None:
    """The inputs above the outputs: along a stream, or in a column for each symbol."""
    read = [name for name in samples if name.startswith("Y")]
    driven = [name for name in samples if name.startswith("S")]
    columns = [samples] if stream else [rows for _, rows in samples.groupby("sent")]
    with figure(paths, height=3.3) as canvas:
        grid = canvas.subplots(2, len(columns), sharex=True, sharey="row", squeeze=False)
        for (top, bottom), rows in zip(grid.T, columns, strict=True):
            for index, (_, run) in enumerate(rows.groupby("run")):
                style: dict[str, Any] = {"linewidth": 0.8, "alpha": 0.4 if index else 1}
                greys = ("#444444", *COLOURS[4:], *COLOURS[2:])
                for axes, names, colours in ((top, driven, greys), (bottom, read, COLOURS)):
                    for name, colour in zip(names, colours, strict=False):
                        label = None if index else name
                        axes.plot(run["time"], run[name], color=colour, label=label, **style)
            bottom.set_xlabel("Time (s)")
            if stream:
                _mark_periods(top, bottom, rows)
            else:
                top.set_title(f"Sent: {rows['sent'].iloc[0]}")
        for row, name in zip(grid, ("Input", "Outputs"), strict=True):
            row[0].set_ylabel(f"{name} (molecules)")
            row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.2)


def _mark_periods(top: Any, bottom: Any, rows: pd.DataFrame) -> None:
    lasts = rows.groupby("period").last()
    ends = np.append(0, lasts["time"])
    for axes in (top, bottom):
        axes.grid(False, axis="x")
        for end in ends:
            axes.axvline(end, color="#bbbbbb", linewidth=0.5, zorder=0)
    above = top.secondary_xaxis("top")
    above.set_xticks((ends[1:] + ends[:-1]) / 2, [f"Sent: {sent}" for sent in lasts["sent"]])
    above.tick_params(length=0)
    above.spines["top"].set_visible(False)


def plot_sensitivities(paths: Iterable[Path], constants: pd.DataFrame, off: float) -> None:
    """The error rate with each constant off, for those that raise it most."""
    worst = constants[["ber_minus", "ber_plus"]].max(axis=1)
    rows = constants.assign(worst=worst)[constants["remark"] != "no effect"]
    rows = rows.sort_values("worst", ascending=False, kind="stable")[:_MOST_CONSTANTS]
    with figure(paths, height=1 + 0.2 * max(len(rows), 2)) as canvas:
        axes, places = canvas.subplots(), np.arange(len(rows))
        axes.hlines(places, rows["ber_minus"], rows["ber_plus"], color="#bbbbbb", linewidth=0.8)
        for end, sign, marker in (("minus", "−", "<"), ("plus", "+", ">")):
            axes.plot(rows[f"ber_{end}"], places, marker, markersize=5, label=f"{sign}{off:.0%}")
        for centre in rows["ber"][:1]:
            axes.axvline(centre, color="#333333", linewidth=0.8, label="as designed")
        axes.set_yticks(places, list(map(literal, rows["constant"])))
        axes.set(
            xscale="log", xlabel="Error rate (simulated)", ylim=(max(len(rows), 1) - 0.5, -0.5)
        )
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
