"""What the figures of the promoter fit share."""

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
