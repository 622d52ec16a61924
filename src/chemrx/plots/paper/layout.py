"""Panels, legends and labels that the paper's figures share."""

import itertools
import string
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from chemrx.plots import style
from chemrx.plots.error_rates import ENGINE_LABELS
from chemrx.plots.style import PAGE

TIME = "Time (s)"
_LEGEND_HEIGHT = 0.75


def panels(
    canvas: Figure, count: int, across: int, height: float, width: float = PAGE, **options: Any
) -> list[Any]:
    """So many panels, each `height` inches high, with room for a legend below."""
    canvas.set_size_inches(width, style.grid_shape(count, across)[0] * height + _LEGEND_HEIGHT)
    return style.panels(canvas, count, across, **options)


def finish(canvas: Figure, source: str = "", columns: int = 4, extra: list | None = None) -> None:
    """Letter the panels, and add one legend for them all, headed by the numbers' source."""
    entries: dict[str, Any] = {}
    for axes, letter in zip(canvas.axes, _letters(), strict=False):
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if (title := axes.get_title()) and len(canvas.axes) > 1:
            axes.set_title("")
            axes.set_title(f"({letter}) {title}", loc="left")
    entries |= {handle.get_label(): handle for handle in extra or []}
    place: dict[str, Any] = {
        "loc": "outside lower center",
        "title": source or None,
        "title_fontsize": 7.5,
    }
    for across in range(columns, 0, -1):
        legend = canvas.legend(entries.values(), entries, ncols=across, **place)
        if across == 1 or legend.get_window_extent().width < 0.98 * canvas.bbox.width:
            break
        legend.remove()
    extra_height = legend.get_window_extent().height / canvas.dpi - _LEGEND_HEIGHT
    canvas.set_figheight(canvas.get_figheight() + max(extra_height, 0))


def _letters() -> Iterator[str]:
    for length in itertools.count(1):
        yield from map("".join, itertools.product(string.ascii_lowercase, repeat=length))


def simulated(table: pd.DataFrame, each: str = "a symbol") -> str:
    """Which engine made a table, and from how many runs."""
    first = table.iloc[0]
    runs = first["runs"] // first.get("symbols", 1)
    return f"Simulated: {ENGINE_LABELS[first['engine']]}, {runs:,} runs {each}"


def shade_pulse(axes: Any, table: pd.DataFrame) -> None:
    """Mark the time for which the pulse is on."""
    axes.axvspan(0, table["duration"].iloc[0], color="0.5", alpha=0.08, lw=0, label="Pulse on")
    axes.set_xlim(0, table["time"].max())
