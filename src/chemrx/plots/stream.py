"""The error rate of streams against their bit rate."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from chemrx.plots.error_rates import (
    DETECTOR_COLOURS,
    DETECTOR_LABELS,
    bound_handle,
    draw_points,
    draw_theory,
    rate_panels,
    receptor_title,
    theory_handles,
)
from chemrx.plots.style import figure

_MARKERS = "soD^<>P"
_ASIDE = 1.04


def plot_stream(paths: Iterable[Path], table: pd.DataFrame) -> None:
    """A panel for each receptor count, and for each `design` if the table has that column."""
    titles = table["receptors"].map(receptor_title)
    if "design" in table:
        titles += ", " + table["design"] + " design"
    groups = table.groupby(titles, sort=False)
    markers = dict(zip(table["detector"].unique(), itertools.cycle(_MARKERS)))
    with figure(paths) as canvas:
        grid = rate_panels(canvas, len(groups), "Bit error rate (simulated)")
        for axes, (title, group) in zip(grid, groups, strict=True):
            for detector, rates in group.sort_values("bit_rate").groupby("detector"):
                colour, marker = DETECTOR_COLOURS[str(detector)], markers[detector]
                if not draw_theory(axes, rates["bit_rate"], rates, colour):
                    axes.plot(rates["bit_rate"], rates["ber"].where(rates["ber"] > 0), color=colour)
                # Curves share their upper bound, so it is drawn a little to one side.
                aside = _ASIDE ** ((list(markers).index(detector) - 1) * (rates["errors"] == 0))
                draw_points(axes, rates["bit_rate"] * aside, rates, colour, marker=marker)
            axes.set(title=title, xlabel="Bit rate (bit/s)", xscale="log")
            axes.set_xlim(group["bit_rate"].min() / 1.15, group["bit_rate"].max() * 1.15)
            if len(ticks := group["bit_rate"].unique()) <= 8:
                axes.set_xticks(ticks, [f"{float(f'{tick:.3g}'):g}" for tick in ticks])
                axes.xaxis.set_minor_locator(NullLocator())
        grid[0].set_ylim(0.3 / table["bits"].max(), 1.5)
        handles = [
            Line2D([], [], c=DETECTOR_COLOURS[d], marker=mark, mfc="w", label=DETECTOR_LABELS[d])
            for d, mark in markers.items()
        ]
        title = f"{table['symbols'].max():,} symbols a stream; 95% bars that allow for bursts"
        handles += [*theory_handles(table), bound_handle()]
        canvas.legend(handles=handles, loc="outside lower center", ncols=2, title=title)
