"""The error rate of streams, with each circuit beside the counting detectors and their theory."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from matplotlib.lines import Line2D

from chemrx.link.prepared import NO_CIRCUIT
from chemrx.plots.error_rates import (
    DETECTOR_COLOURS,
    DETECTOR_LABELS,
    bound_handle,
    draw_points,
    draw_theory,
    draw_weighted,
    rate_panels,
    receptor_title,
    theory_handles,
    weighted_handle,
)
from chemrx.plots.style import figure, in_decades, literal
from chemrx.plots.sweep import SweptAxis, best_known

_MARKERS = "soP^<>X"


def plot_stream(paths: Iterable[Path], table: pd.DataFrame) -> None:
    """Against the bit rate: a panel for each receptor count, and for any column `design`."""
    setting = table["design"] + " design" if "design" in table else ""
    rows = table.assign(x=table["bit_rate"], setting=setting)
    titles = rows["receptors"].map(receptor_title) + (", " + rows["setting"]).str.rstrip(", ")
    plot_stream_sweep(paths, "bit_rate", rows.assign(curve=titles))


def plot_stream_sweep(paths: Iterable[Path], key: str, rows: pd.DataFrame) -> None:
    """Against `x`: a panel for each circuit's `curve`, with the counting rows of its `setting`."""
    axis = SweptAxis(key, rows["x"])
    rows = best_known(axis.placed(rows))
    counting = rows["receptors"] == NO_CIRCUIT
    groups = (rows[~counting] if not counting.all() else rows).groupby("curve", sort=False)
    markers = dict(zip(rows["detector"].unique(), itertools.cycle(_MARKERS)))
    with figure(paths) as canvas:
        grid = rate_panels(canvas, len(groups), "Bit error rate (simulated)")
        for axes, (title, own) in zip(grid, groups, strict=True):
            beside = rows["setting"].isin(own["setting"]) & counting
            shown = rows[beside | rows.index.isin(own.index)]
            for detector, rates in shown.groupby("detector", sort=False):
                colour, marker = DETECTOR_COLOURS[str(detector)], markers[detector]
                if not draw_theory(axes, rates["x"], rates, colour) and axis.numeric:
                    axes.plot(rates["x"], rates["ber"].where(rates["ber"] > 0), color=colour)
                weighted, counted = rates[rates["weighted"]], rates[~rates["weighted"]]
                draw_weighted(axes, weighted["x"], weighted, colour)
                # Later curves get smaller marks, so that equal upper bounds all show.
                size = 7 - 4.5 * list(markers).index(detector) / len(markers)
                draw_points(axes, counted["x"], counted, colour, marker=marker, markersize=size)
            axis.mark(axes)
            axes.set_title(literal(str(title)) if len(groups) > 1 else "")
        lowest = rows["ber"].where(rows["ber"] > 0, rows["ber_high"]).min()
        grid[0].set_ylim(max(min(lowest / 4, 0.05), 1e-18), 1.5)
        in_decades(grid[0].yaxis)
        told = set(rows.loc[rows["told_gain"], "detector"]) if "told_gain" in rows else ()
        labels = {d: DETECTOR_LABELS[d] + ", told the gain" * (d in told) for d in markers}
        handles = [
            Line2D([], [], c=DETECTOR_COLOURS[d], marker=mark, mfc="w", label=labels[d])
            for d, mark in markers.items()
        ]
        handles += theory_handles(rows)
        handles += [weighted_handle("Steady stream by weighted runs")] * bool(
            rows["weighted"].any()
        )
        handles += [bound_handle()] * bool((~(rows["ber"] > 0)).any())
        title = f"Up to {rows['symbols'].max():,} symbols a point; 95% bars that allow for bursts"
        canvas.legend(handles=handles, loc="outside lower center", ncols=2, title=title)
