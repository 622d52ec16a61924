"""What the figures of the promoter fit share."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from chemrx.plots.style import COLOURS, literal

LABELS = {"data": "data", "cascade": "cascade", "three_state": "three-state"}
COLOUR = {"data": "#444444", "cascade": COLOURS[1], "three_state": COLOURS[0]}
DASHES = {"data": ":", "cascade": "-", "three_state": "--"}
MARKERS = {"data": "D", "cascade": "o", "three_state": "s"}


def title(canvas: Figure, table: pd.DataFrame, subject: str) -> None:
    """Head a figure with its promoter, and say so if its data is simulated."""
    names = table["promoter"].unique()
    whose = f"{literal(names[0])}: " if len(names) == 1 else ""
    label = " (simulated data)" if (table["source"] == "simulated").any() else ""
    text = f"{whose}{subject}{label}"
    canvas.suptitle(text if whose else text[0].upper() + text[1:], fontsize=10)


def grid_shape(count: int, widest: int) -> tuple[int, int]:
    """Rows and columns for some panels."""
    columns = min(count, widest)
    return math.ceil(count / columns), columns


def panels(canvas: Figure, count: int, widest: int, **shared: Any) -> list[Any]:
    """`count` axes, row by row."""
    rows, columns = grid_shape(count, widest)
    axes = list(canvas.subplots(rows, columns, squeeze=False, **shared).flat)
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    return axes[:count]
