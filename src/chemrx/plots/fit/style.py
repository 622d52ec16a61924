"""What the figures of the promoter fit share."""

import itertools
from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from chemrx.plots.style import COLOURS, literal


class _Looks(dict[str, str]):
    """By series. Each of a user's own models takes the next of the `others`, or else its name."""

    def __init__(
        self, data: str, cascade: str, three_state: str, others: Sequence[str] = ()
    ) -> None:
        super().__init__(data=data, cascade=cascade, three_state=three_state)
        self._others = itertools.cycle(others)

    def __missing__(self, name: str) -> str:
        return self.setdefault(name, next(self._others, name))


LABELS = _Looks("data", "cascade", "three-state")
COLOUR = _Looks("#444444", COLOURS[1], COLOURS[0], COLOURS[2:7])
DASHES = _Looks(":", "-", "--", ("-.", "-", "--"))
MARKERS = _Looks("D", "o", "s", "^vP*")


def title(canvas: Figure, table: pd.DataFrame, subject: str) -> None:
    """Head a figure with its promoter, and say so if its data is simulated."""
    names = table["promoter"].unique()
    whose = f"{literal(names[0])}: " if len(names) == 1 else ""
    label = " (simulated data)" if (table["source"] == "simulated").any() else ""
    text = f"{whose}{subject}{label}"
    canvas.suptitle(text if whose else text[0].upper() + text[1:], fontsize=10)
