"""The paper's figures: fitted curves, errors, and peaks against time on."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from chemrx.plots.fit.style import COLOUR, DASHES, LABELS, MARKERS, title
from chemrx.plots.style import PAGE, figure, grid_shape, literal, panels


def plot_curves(paths: list[Path], table: pd.DataFrame, observable: str) -> None:
    """The data and each model, in a panel for each profile, over the shape of its input."""
    profiles = list(table.groupby("profile", sort=False))
    widest = 4 if len(profiles) <= 32 else 8
    rows, columns = grid_shape(len(profiles), widest)
    tallest = table.loc[table["series"] == "input", "value"].max() or 1.0
    top = table.loc[table["series"] != "input", "value"].max()
    height = 1.0 + rows * (2.2 if columns < 3 else 1.1)
    with figure(paths, PAGE * widest / 4, height) as canvas:
        axes = panels(canvas, len(profiles), widest, sharex=True, sharey=True)
        for axis, (name, rows_of) in zip(axes, profiles, strict=True):
            for series, part in rows_of.groupby("series", sort=False):
                time, value = part["time"], part["value"]
                if series == "input":
                    style = {"color": "#d9d9d9", "linewidth": 0, "label": "input, on its own scale"}
                    axis.fill_between(time, top * value / tallest, **style)
                elif series == "data":
                    errors = part["error"] if part["error"].notna().any() else None
                    label = "data" if errors is None else "data ± standard error"
                    style = {"color": COLOUR[series], "elinewidth": 0.6, "label": label}
                    size = 5 if columns < 3 else 2
                    axis.errorbar(time, value, errors, fmt=".", markersize=size, **style)
                else:
                    style = {"color": COLOUR[series], "label": LABELS[series], "zorder": 3}
                    axis.plot(time, value, DASHES[series], **style)
            condition = rows_of["condition"].fillna("").iloc[0]
            axis.set_title(literal(f"{name}  {condition}".strip()), fontsize=7, pad=2)
        handles, labels = axes[0].get_legend_handles_labels()
        canvas.legend(handles, labels, loc="outside lower center", ncols=4)
        for axis in axes[(rows - 1) * columns :]:
            axis.set_xlabel("Time (min)")
        canvas.supylabel(f"{literal(observable)} (the data's units)", fontsize=8.5)
        title(canvas, table, "data and fitted models")


def plot_errors(paths: list[Path], table: pd.DataFrame, observable: str) -> None:
    """Each model's error in each profile, when fitted to it and when it is held out."""
    names = list(table["profile"].unique())
    kinds = {"error": "Fitted", "held_out_error": "Held out"}
    kinds = {column: kind for column, kind in kinds.items() if table[column].notna().any()}
    models = list(table.groupby("model", sort=False))
    with figure(paths, PAGE * max(1, len(names) / 50), 1.0 + 1.7 * len(kinds)) as canvas:
        axes = panels(canvas, len(kinds), 1, sharex=True, sharey=True)
        for axis, (column, kind) in zip(axes, kinds.items(), strict=True):
            lowest = table.groupby("profile")[column].rank(method="max") == 1
            for index, (model, part) in enumerate(models):
                label = f"{LABELS[model]}: {part[column].sum():.3g} in all"
                if len(models) > 1:
                    label += f", better in {lowest[part.index].sum()} of {len(names)}"
                width = 0.8 / max(len(models), 2)
                places = np.arange(len(names)) + (index - (len(models) - 1) / 2) * width
                axis.bar(places, part[column], 0.95 * width, color=COLOUR[model], label=label)
            axis.set_ylabel(f"{kind}: squared error\n({literal(observable)} units²)")
            axis.legend(loc="upper left", ncols=2)
            axis.grid(axis="x", visible=False)
            axis.margins(x=0.01, y=0.25)
        slanted = max(map(len, names)) * len(names) > 80
        axes[-1].set_xticks(range(len(names)), map(literal, names), rotation=90 * slanted)
        axes[-1].set_xlabel("Input profile")
        title(canvas, table, "error by profile")


def plot_peaks(paths: list[Path], table: pd.DataFrame, observable: str) -> None:
    """Peak against time on at each amplitude, with the data's line through the origin."""
    amplitudes = list(table.groupby("amplitude"))
    with figure(paths, PAGE, 2.9) as canvas:
        axes = panels(canvas, len(amplitudes), 4, sharex=True, sharey=True)
        for axis, (amplitude, rows) in zip(axes, amplitudes, strict=True):
            for (series, train), part in rows.groupby(["series", rows["pulses"] > 1], sort=False):
                axis.plot(
                    part["time_on"],
                    part["peak"],
                    MARKERS[series],
                    color=COLOUR[series],
                    markerfacecolor="none" if train else COLOUR[series],
                    markersize={"data": 5, "cascade": 4.5}.get(series, 2.2),
                    markeredgewidth=0.8,
                )
            slope = rows.loc[rows["series"] == "data", "slope"].iloc[0]
            ends = np.array([0, 1.05 * table["time_on"].max()])
            axis.plot(ends, slope * ends, ":", color=COLOUR["data"], zorder=1)
            axis.set_title(f"Msn2 amplitude {amplitude:g}\nslope {slope:.3g} per min", fontsize=8)
            axis.set_xlabel("Time on (min)")
            axis.set_xlim(left=0)
        axes[0].set_ylim(bottom=min(0, table["peak"].min()))
        axes[0].set_ylabel(f"Peak {literal(observable)} (the data's units)")
        handles = [
            Line2D([], [], marker=MARKERS[name], color=COLOUR[name], ls="", label=LABELS[name])
            for name in table["series"].unique()
        ]
        grey = COLOUR["data"]
        handles += [
            Line2D([], [], marker="D", color=grey, mfc="none", ls="", label="open: pulse trains"),
            Line2D([], [], color=grey, ls=":", label="the data's line through the origin"),
        ]
        canvas.legend(handles=handles, loc="outside lower center", ncols=5)
        title(canvas, table, "peak against time on")


def plot_summary(paths: list[Path], table: pd.DataFrame) -> None:
    """Each model's error for each promoter."""
    names = list(table["promoter"].unique())
    models = list(table.groupby("model", sort=False))
    with figure(paths, PAGE * max(1, len(names) / 40), 3.2) as canvas:
        (axis,) = panels(canvas, 1, 1)
        for index, (model, part) in enumerate(models):
            places = np.arange(len(names)) + (index - (len(models) - 1) / 2) / 2 / len(models)
            style = {"marker": MARKERS[model], "color": COLOUR[model], "linestyle": ""}
            axis.plot(places, part["error"], label=f"{LABELS[model]}, fitted", **style)
            if (held_out := part["held_out_error"]).notna().any():
                label = f"{LABELS[model]}, held out"
                axis.plot(places, held_out, mfc="none", markersize=8, label=label, **style)
        axis.set_xticks(range(len(names)), map(literal, names), rotation=90 * (len(names) > 10))
        axis.set(xlim=(-0.5, len(names) - 0.5), yscale="log", xlabel="Promoter")
        axis.set_ylabel(f"Squared error ({literal(table['observable'].iloc[0])} units²)")
        canvas.legend(loc="outside lower center", ncols=4)
        title(canvas, table, "error of each model")
