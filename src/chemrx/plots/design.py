"""The figures of a design's report."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chemrx.plots.style import COLOURS, figure, literal
from chemrx.signals import Array

_MOST_CONSTANTS = 12
_RATE = ("ber", "ber_low", "ber_high")
# The axis reaches down to at most this share of the lowest rate of a circuit.
_DEPTH = 1e-12


def plot_samples(paths: Iterable[Path], samples: pd.DataFrame, stream: bool) -> None:
    """The inputs above the outputs: along a stream, or in a column for each symbol."""
    # After the four labels comes an input, and any further ones are S_A, S_B, …
    first, *others = samples.columns[4:]
    driven = [first, *(name for name in others if name.startswith("S_") and "(" not in name)]
    read = [name for name in others if name not in driven]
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
        for row, name, own in zip(grid, ("Input", "Outputs"), (first, read[0]), strict=True):
            row[0].set_ylabel(literal(own) if "(" in own else f"{name} (molecules)")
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


def plot_sensitivities(
    paths: Iterable[Path], constants: pd.DataFrame, own: pd.Series, off: float
) -> None:
    """The error rate with each constant off, for those that raise it most."""
    worst = constants[["ber_minus", "ber_plus"]].max(axis=1)
    rows = constants.assign(worst=worst)[constants["remark"] != "no effect"]
    rows = rows.sort_values("worst", ascending=False, kind="stable")[:_MOST_CONSTANTS]
    with figure(paths, height=1.1 + 0.24 * max(len(rows), 2)) as canvas:
        axes, places = canvas.subplots(), np.arange(len(rows))
        for side, sign, colour, shift in zip(
            ("minus", "plus"), "−+", COLOURS, (-0.15, 0.15), strict=False
        ):
            rates = [rows[f"{key}_{side}"].to_numpy(float) for key in _RATE]
            _points(axes, places + shift, rates, f"{sign}{off:.0%}", colour, across=True)
        label = "as designed" if own["ber"] else "bound as designed"
        axes.axvline(own["ber"] or own["ber_high"], color="#333333", linewidth=0.8, label=label)
        axes.set_yticks(places, list(map(literal, rows["constant"])))
        axes.set(
            xscale="log", xlabel="Error rate (simulated)", ylim=(max(len(rows), 1) - 0.5, -0.5)
        )
        low, high = axes.get_xlim()
        if high < 10 * low:
            axes.set_xscale("linear")
            axes.locator_params("x", nbins=4)
        else:
            axes.tick_params("x", which="minor", labelbottom=False)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def plot_spending(paths: Iterable[Path], spending: pd.DataFrame, table: pd.DataFrame) -> None:
    """The error rate against the molecules made, down to the limits and beside the detectors."""
    with figure(paths, height=2.8) as canvas:
        axes, own = canvas.subplots(), table.iloc[0]
        made, rates = (
            spending["molecules"].to_numpy(),
            [spending[key].to_numpy(float) for key in _RATE],
        )
        axes.plot(made, np.where(rates[0] > 0, rates[0], np.nan), color=COLOURS[0], linewidth=0.8)
        _points(axes, made, rates, "circuits of this kind", COLOURS[0])
        axes.plot(
            own["molecules"],
            own["ber"] or own["ber_high"],
            "o",
            color="#333333",
            markersize=9,
            fillstyle="none",
            label="this design",
        )
        levels = table[table["role"].isin(["limit", "detector"]) & (table["ber"] > 0)]
        # A level far below the nearest limit would flatten the curve, so only the legend has it.
        nearest = np.fmin(levels["ber"][levels["role"] == "limit"].max(), np.nanmin(rates[2]))
        deepest = max(nearest, np.nanmin(rates[2]) * _DEPTH) / 1000
        for row, colour in zip(levels.itertuples(), COLOURS[1:], strict=False):
            limit = row.role == "limit"
            label = f"limit: {row.name}" if limit else row.name
            if row.ber < deepest:
                axes.plot([], [], linestyle="", label=f"{label}: below, at {row.ber:.1g}")
            else:
                axes.axhline(row.ber, label=label, color=colour, ls="-" if limit else ":", lw=1)
        axes.set(
            xscale="log" if made.max() > 0 else "linear",
            yscale="log",
            xlabel="Molecules made for a symbol",
            ylabel="Error rate (simulated)",
        )
        axes.set_ylim(top=1)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _points(
    axes: Any,
    places: Any,
    rates: Sequence[Array],
    label: str,
    colour: str,
    across: bool = False,
) -> None:
    """Rates with their intervals. Where none was found, an open arrow marks the bound."""
    rate, low, high = rates
    found, order = rate > 0, -1 if across else 1
    bars = {"xerr" if across else "yerr": np.abs([rate - low, high - rate])[:, found]}
    axes.errorbar(
        *(places[found], rate[found])[::order],
        fmt="o",
        color=colour,
        linewidth=0.8,
        label=label,
        **bars,
    )
    if (bounded := rate == 0).any():
        style = {"color": colour, "fillstyle": "none", "label": f"{label}, at most"}
        axes.plot(*(places[bounded], high[bounded])[::order], "<" if across else "v", **style)
