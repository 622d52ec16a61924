"""One look for every figure."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from chemrx.support.files import atomic_path

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
# A journal's column and page widths, in inches.
COLUMN, PAGE = 3.5, 7.2

_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.5,
    "axes.axisbelow": True,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}


@contextmanager
def figure(paths: Iterable[Path], width: float = PAGE, height: float = 3.0) -> Iterator[Figure]:
    """Yield a styled figure, then save it atomically to each path, in its suffix's format."""
    with matplotlib.rc_context(_STYLE):
        canvas = Figure(figsize=(width, height), layout="constrained")
        yield canvas
        for path in paths:
            with atomic_path(path) as temporary:
                undated = {"CreationDate": None} if path.suffix == ".pdf" else None
                canvas.savefig(temporary, metadata=undated)


def literal(text: str) -> str:
    """A user's text, kept from being read as mathtext."""
    return text.replace("$", r"\$")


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
