"""The figures of the tuned design, of larger alphabets and of elementary gates."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from chemrx.plots.error_rates import DETECTOR_LABELS, bound_handle, draw_curve, draw_points
from chemrx.plots.style import COLOURS, PAGE, figure

_DASHES: tuple[Any, ...] = ("--", "-", ":", "-.")
_GREY = "0.35"


def plot_tuned(
    paths: Iterable[Path], rates: pd.DataFrame, estimate: pd.DataFrame, filters: pd.DataFrame
) -> None:
    """Error rate against time, counted and estimated, and each design's rate laws."""
    circuits = rates[rates["detector"] == "molecular"]
    with figure(paths, PAGE, 3.9) as canvas:
        left, right = canvas.subplots(1, 2, width_ratios=(3, 2))
        designs, handles = circuits["tuned_for"].fillna(0).unique(), []
        ideal = rates[rates["detector"] == "map"]
        draw_curve(left, ideal["time"], ideal, _GREY, (len(designs), len(designs) + 1))
        for place, (time, colour) in enumerate(zip(designs, COLOURS, strict=False)):
            counted, estimated, laws = (
                table[table["tuned_for"].fillna(0) == time]
                for table in (circuits, estimate, filters)
            )
            draw_curve(left, counted["time"], counted, colour, (place, len(designs) + 1))
            draw_points(left, estimated["time"], estimated.assign(errors=1), colour, markersize=3)
            for (_, law), dashes in zip(laws.groupby("filter"), itertools.cycle(_DASHES)):
                right.plot(law["signal"][1:], law["rate"][1:], dashes, color=colour)
            label = f"Tuned for {time:g} s" if time else "The paper's design"
            handles.append(Line2D([], [], color=colour, label=label))
        runs = rates["runs"].max()
        left.set_ylim(0.03 / runs, 1.5)
        left.set(xlabel="Decision time (s)", ylabel="Error rate (simulated)")
        left.set_title(f"{rates['receptors'].iloc[0]} receptors, {runs:,} runs, 95% intervals")
        right.set(xlabel="Signal $S$ (molecules)", ylabel="Output per active receptor (1/s)")
        right.set(title="The filters' rate laws", yscale="log")
        right.set_ylim(bottom=filters["rate"].max() / 300)
        handles.append(Line2D([], [], color=_GREY, label=DETECTOR_LABELS["map"]))
        if len(estimate):
            marks: dict[str, Any] = {"marker": "o", "mfc": "white", "lw": 0, "markersize": 3}
            handles.append(Line2D([], [], color="k", label="Skellam estimate", **marks))
        handles.append(bound_handle())
        handles += [
            Line2D([], [], color="k", linestyle=dashes, label=f"Rate law of symbol {symbol}")
            for symbol, dashes in zip(filters["filter"].unique(), itertools.cycle(_DASHES))
        ]
        canvas.legend(handles=handles, loc="outside lower center", ncols=3)


def plot_symbols(
    paths: Iterable[Path], rates: pd.DataFrame, gray: pd.DataFrame, confusion: pd.DataFrame
) -> None:
    """Symbol and bit error rates against time, and each circuit's confusion matrix at the end."""
    with figure(paths, PAGE, 6.2) as canvas:
        rows = canvas.add_gridspec(2, height_ratios=(5, 4))
        above, below = canvas.add_subfigure(rows[0]), canvas.add_subfigure(rows[1])
        panels = above.subplots(1, 2, sharey=True)
        for axes, table, title in zip(
            panels, (rates, gray), ("Symbols", "Gray-coded bits"), strict=True
        ):
            curves, handles = table.groupby(["detector", "design"], sort=False), []
            for place, ((detector, design), curve) in enumerate(curves):
                draw_curve(axes, curve["time"], curve, COLOURS[place], (place, len(curves)))
                label = DETECTOR_LABELS[detector]
                label += f", {design} design" if detector == "molecular" else ""
                handles.append(Line2D([], [], color=COLOURS[place], label=label))
            axes.set(title=title, xlabel="Decision time (s)")
        panels[0].set(ylabel="Error rate (simulated)", ylim=(0.3 / gray["bits"].max(), 1.5))
        above.suptitle(
            f"{confusion['sent'].nunique()} symbols, {rates['receptors'].iloc[0]} receptors, "
            f"{rates['runs'].max():,} runs, 95% bands"
        )
        above.legend(handles=[*handles, bound_handle()], loc="outside lower center", ncols=3)
        designs = confusion[confusion["detector"] == "molecular"].groupby("design")
        for axes, (design, table) in zip(below.subplots(1, len(designs)), designs, strict=True):
            _draw_confusion(axes, table)
            axes.set_title(f"Simulated runs at {table['time'].iloc[0]:g} s, {design} design")


def _draw_confusion(axes: Any, table: pd.DataFrame) -> None:
    matrix = table.pivot(index="sent", columns="decided", values="runs")
    counts = matrix.to_numpy()
    scale = LogNorm(0.3, counts.sum(axis=1).max())
    axes.imshow(np.ma.masked_equal(counts, 0), cmap="Blues", norm=scale, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if count and scale(count) > 0.6 else "black"
        axes.text(column, row, f"{count:,}", ha="center", va="center", color=colour, size=7)
    axes.set_xticks(range(counts.shape[1]), matrix.columns)
    axes.set_yticks(range(len(counts)), matrix.index)
    axes.set(xlabel="Symbol decided", ylabel="Symbol sent")
    axes.grid(False)


def plot_elementary(paths: Iterable[Path], rates: pd.DataFrame, response: pd.DataFrame) -> None:
    """The gates' steady responses, and the error rate against their speed and copy number."""
    with figure(paths, PAGE, 3.3) as canvas:
        left, right = canvas.subplots(1, 2)
        for (symbol, curve), colour in zip(response.groupby("filter"), COLOURS, strict=False):
            gap = 100 * curve["gap_share"].abs().max()
            left.plot(curve["signal"], curve["hill"], color=colour, label=f"Hill block {symbol}")
            label = f"Gate {symbol}, within {gap:.1f}%"
            marks = {"color": colour, "mfc": "white", "markevery": 12}
            left.plot(curve["signal"], curve["elementary"], "o", label=label, **marks)
        left.set(
            xlabel="Signal $S$ (molecules)", ylabel="Steady response (no unit)", ylim=(0, None)
        )
        left.set_title("Over the fitted range")
        left.legend(loc="lower right")

        block, gates = rates[rates["filter"] == "hill"].iloc[0], rates[rates["filter"] != "hill"]
        right.axhspan(block["ber_low"], block["ber_high"], color=_GREY, alpha=0.2, lw=0)
        if block["ber"] > 0:
            right.axhline(block["ber"], color=_GREY, label="Hill block")
            right.axhline(2 * block["ber"], color=_GREY, linestyle=":", label="Twice that")
        for (copies, curve), colour in zip(gates.groupby("gate_copies"), COLOURS[2:], strict=False):
            curve = curve.sort_values("gate_speed")
            label = f"{copies:g} {'copy' if copies == 1 else 'copies'}"
            right.plot(
                curve["gate_speed"], curve["ber"].where(curve["ber"] > 0), color=colour, label=label
            )
            draw_points(right, curve["gate_speed"], curve, colour)
        right.set(xscale="log", xlabel="Gate speed (1/s)")
        right.set_ylabel(f"Error rate at {block['time']:g} s (simulated)")
        right.set_title(f"{block['receptors']} receptors, {block['runs']:,} runs, 95% intervals")
        speeds = gates["gate_speed"].unique()
        right.set_xticks(speeds, [f"{speed:g}" for speed in speeds])
        right.xaxis.set_minor_locator(NullLocator())
        handles = right.get_legend_handles_labels()[0]
        right.legend(handles=handles + ([bound_handle()] if (rates["errors"] == 0).any() else []))
