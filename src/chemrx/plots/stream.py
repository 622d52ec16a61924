"""The error rate of streams against their bit rate."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from chemrx.plots.error_rates import bound_handle, draw_points
from chemrx.plots.style import COLOURS, PAGE, figure

_STYLES = {
    "no_reset": ("Circuit, no reset", COLOURS[3], "s"),
    "reset": ("Circuit with reset", COLOURS[0], "o"),
    "feedback": ("Filter $Z_k$ with decision feedback", COLOURS[1], "D"),
}
_PANELS_ACROSS = 3
_ASIDE = 1.04


def plot_stream(paths: Iterable[Path], table: pd.DataFrame) -> None:
    """A panel for each receptor count, and for each `design` if the table has that column."""
    titles = table["receptors"].astype(str) + " receptors"
    if "design" in table:
        titles += ", " + table["design"] + " design"
    groups = table.groupby(titles, sort=False)
    columns = min(len(groups), _PANELS_ACROSS)
    rows = -(-len(groups) // columns)
    with figure(paths, PAGE, 0.9 + 2.7 * rows) as canvas:
        panels = canvas.subplots(rows, columns, sharey=True, squeeze=False)
        for axes, (title, group) in zip(panels.flat, groups, strict=False):
            for detector, rates in group.sort_values("bit_rate").groupby("detector"):
                _, colour, marker = _STYLES[str(detector)]
                axes.plot(rates["bit_rate"], rates["ber"].where(rates["ber"] > 0), color=colour)
                # Curves share their upper bound, so it is drawn a little to one side.
                aside = np.where(
                    rates["errors"] == 0, _ASIDE ** (list(_STYLES).index(str(detector)) - 1), 1
                )
                draw_points(axes, rates["bit_rate"] * aside, rates, colour, marker=marker)
            axes.set(title=title, xlabel="Bit rate (bit/s)", xscale="log")
            axes.set_xlim(group["bit_rate"].min() / 1.15, group["bit_rate"].max() * 1.15)
            if len(ticks := group["bit_rate"].unique()) <= 8:
                axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
                axes.xaxis.set_minor_locator(NullLocator())
        for axes in panels.flat[len(groups) :]:
            axes.remove()
        for axes in panels[:, 0]:
            axes.set_ylabel("Bit error rate (simulated)")
        panels[0, 0].set_ylim(0.3 / table["bits"].max(), 1.5)
        handles = [
            Line2D([], [], color=colour, marker=marker, mfc="white", label=label)
            for name, (label, colour, marker) in _STYLES.items()
            if name in set(table["detector"])
        ]
        title = f"{table['symbols'].max():,} symbols a stream; 95% bars that allow for bursts"
        handles.append(bound_handle())
        canvas.legend(handles=handles, loc="outside lower center", ncols=2, title=title)
