"""One look for every figure."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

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
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.dpi": 200,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}


@contextmanager
def figure(paths: Iterable[Path], width: float = PAGE, height: float = 3.0) -> Iterator[Figure]:
    """Yield a styled figure, then save it atomically to each path, in its suffix's format."""
    with matplotlib.rc_context(_STYLE):
        canvas = Figure(figsize=(width, height), layout="constrained")
        FigureCanvasAgg(canvas)
        yield canvas
        # Laid out once, where each format would do it again and draw twice.
        if layout := canvas.get_layout_engine():
            layout.execute(canvas)
            canvas.set_layout_engine(None)
        for path in paths:
            with atomic_path(path) as temporary:
                _save(canvas, temporary)


def _save(canvas: Figure, path: Path) -> None:
    if path.suffix != ".pdf":
        quick: Any = {"pil_kwargs": {"compress_level": 3}} if path.suffix == ".png" else {}
        canvas.savefig(path, **quick)
        return
    from fontTools.subset import Options

    # A PDF places each glyph itself. Cutting the font's layout tables to size is half its time.
    dropped = getattr(Options, "_drop_tables_default", [])
    dropped += (unused := ["GPOS", "GSUB", "GDEF", "MATH", "kern"])
    try:
        canvas.savefig(path, metadata={"CreationDate": None})
    finally:
        del dropped[-len(unused) :]


def in_decades(axis: Any) -> None:
    """Mark a log axis at powers of ten alone. Minor ticks and mathtext double a figure's time."""
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda y, _: "10" + str(round(math.log10(y))).translate(raised))


def literal(text: str) -> str:
    """A user's text, kept from being read as mathtext."""
    return text.replace("$", r"\$")


def grid_shape(count: int, widest: int) -> tuple[int, int]:
    """Rows and columns for some panels."""
    columns = min(count, widest)
    return math.ceil(count / columns), columns


def panels(canvas: Figure, count: int, widest: int, ylabel: str = "", **shared: Any) -> list[Any]:
    """`count` axes, row by row. The first of each row gets the `ylabel`."""
    rows, columns = grid_shape(count, widest)
    axes = list(canvas.subplots(rows, columns, squeeze=False, **shared).flat)
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    for first in axes[::columns]:
        first.set_ylabel(ylabel)
    return axes[:count]
