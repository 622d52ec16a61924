"""A filter beside its approximation, for each pair of symbol and filter."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from chemrx.plots.paper.layout import TIME, finish, panels, shade_pulse, simulated
from chemrx.plots.style import COLOURS

_REFERENCE = {"color": COLOURS[0], "linestyle": "--", "zorder": 3}
_APPROXIMATION = {"color": COLOURS[1]}
_BETWEEN = {"color": COLOURS[2], "linestyle": "-."}
_ERROR = {"color": COLOURS[6], "linestyle": ":"}
# With more symbols than this, only each symbol's own filter is drawn.
_MOST_ACROSS = 4


def _pairs(
    canvas: Figure, table: pd.DataFrame, curves: dict[str, tuple[str, Any]], source: str
) -> None:
    symbols = table["symbol"].nunique()
    if symbols > _MOST_ACROSS:
        table = table[table["symbol"] == table["filter"]]
    pairs, across = table.groupby(["symbol", "filter"]), min(symbols, _MOST_ACROSS)
    grid = panels(canvas, len(pairs), across, 2.0, ylabel="Log-probability (nats)")
    for axes, ((symbol, number), rows) in zip(grid, pairs, strict=True):
        for column, (label, style) in curves.items():
            axes.plot(rows["time"], rows[column], label=label, **style)
        shade_pulse(axes, rows)
        axes.set(title=f"Filter {number}, symbol {symbol}", xlabel=TIME)
    finish(canvas, source, len(curves) + 1)


def intermediate(canvas: Figure, table: pd.DataFrame) -> None:
    """L_k against the intermediate approximation."""
    curves = {
        "exact": ("Exact $L_k$, one run", _REFERENCE),
        "intermediate": (r"Intermediate $\hat L_k$, same run", _APPROXIMATION),
        "rms_error": (r"RMS of $L_k - \hat L_k$", _ERROR),
    }
    _pairs(canvas, table, curves, simulated(table))


def circuit(canvas: Figure, table: pd.DataFrame) -> None:
    """L_k against the clipped approximation and y_k."""
    curves = {
        "exact": ("Exact $L_k$, one run", _REFERENCE),
        "clipped": (r"Clipped $\tilde L_k$", _BETWEEN),
        "circuit": ("Circuit $y_k$", _APPROXIMATION),
        "rms_error": ("RMS of $L_k - y_k$", _ERROR),
    }
    _pairs(canvas, table, curves, simulated(table))


def under_diffusion(canvas: Figure, table: pd.DataFrame) -> None:
    """Z_k against y_k."""
    curves = {
        "map": ("Filter $Z_k$, one run", _REFERENCE),
        "circuit": ("Circuit $y_k$ (molecules), same run", _APPROXIMATION),
        "rms_error": ("RMS of $Z_k - y_k$", _ERROR),
    }
    _pairs(canvas, table, curves, f"{simulated(table)}, {table['receptors'].max()} receptors")
