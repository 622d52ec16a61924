"""The medium, the receiver's count and the circuit's outputs."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from chemrx.plots.paper.layout import TIME, finish, panels, shade_pulse, simulated
from chemrx.plots.style import COLOURS

_MARKERS = {"transmitter": "*", "receiver": "o", "interferer": "X"}
_BLOCKED = "0.75"
# The colour scale spans at most this factor.
_RANGE = 1e4


def medium(canvas: Figure, table: pd.DataFrame) -> None:
    """One layer of voxels."""
    first = table.iloc[0]
    across, up = (axis for axis in "xyz" if axis != first["normal"])
    field = table.pivot(index=up, columns=across, values="concentration")
    (axes,) = panels(canvas, 1, 1, 3.1, width=4.6)
    most, least = table["concentration"].max(), table["concentration"].min()
    scale = (
        LogNorm(max(least, most / _RANGE), most, clip=True) if most > 10 * least else Normalize()
    )
    mesh = axes.pcolormesh(
        *(first["width"] * np.arange(size + 1) for size in field.shape[::-1]),
        field.clip(lower=most / _RANGE),
        norm=scale,
        cmap=colormaps["viridis"].with_extremes(bad=_BLOCKED),
        rasterized=field.size > 2500,
    )
    for name, marker in _MARKERS.items():
        if len(rows := table[table[name]]):
            size = 13 if marker == "*" else 8
            style = {"mfc": "white", "mec": "black", "ms": size, "label": name.capitalize()}
            axes.plot(rows[across], rows[up], marker, **style)
    axes.set(xlabel=f"${across}$ (µm)", ylabel=f"${up}$ (µm)")
    axes.set_aspect("equal" if 0.2 <= field.shape[0] / field.shape[1] <= 5 else "auto")
    axes.grid(False)
    layer = f"${first['normal']}$ = {first[first['normal']]:.3g} µm"
    blocked = [Patch(color=_BLOCKED, label="Obstacle")] if field.isna().any(axis=None) else []
    source = f"Exact mean for symbol {first['symbol']} at {first['time']:g} s, in the layer {layer}"
    finish(canvas, source, extra=blocked)
    canvas.colorbar(mesh, ax=axes, label="Mean concentration (molecules/µm³)")


def count(canvas: Figure, table: pd.DataFrame) -> None:
    """The receiver's count, a panel a symbol."""
    groups = table.groupby("symbol")
    for axes, (symbol, rows) in zip(panels(canvas, len(groups), 2, 2.2), groups, strict=True):
        time = rows["time"]
        axes.plot(time, rows["one_run"], color=COLOURS[5], lw=0.6, label="One run")
        axes.plot(time, rows["mean"], color=COLOURS[0], lw=0.9, label="Mean of the runs")
        axes.plot(time, rows["exact_mean"], "k--", lw=1, label="Exact mean")
        if rows["steady_mean"].notna().all():
            axes.plot(time, rows["steady_mean"], color=COLOURS[1], lw=1.8, label="Steady mean")
        shade_pulse(axes, rows)
        axes.set(title=f"Symbol {symbol}", xlabel=TIME, ylabel="Molecules in the receiver")
    finish(canvas, simulated(table), 5)


def outputs(canvas: Figure, table: pd.DataFrame) -> None:
    """The outputs with annihilation, a panel a symbol."""
    groups = table.groupby("symbol")
    for axes, (symbol, rows) in zip(panels(canvas, len(groups), 2, 2.2), groups, strict=True):
        for k, own in rows.groupby("output"):
            axes.plot(own["time"], own["one_run"], color=COLOURS[k], label=f"$Y_{k}$, one run")
            style = {"color": COLOURS[k], "lw": 0.9, "label": f"$Y_{k}$, mean"}
            axes.plot(own["time"], own["mean"], "--", **style)
        shade_pulse(axes, rows)
        axes.set(title=f"Symbol {symbol}", xlabel=TIME, ylabel="Output (molecules)")
    finish(canvas, f"{simulated(table)}, {table['receptors'].max()} receptors", 5)
