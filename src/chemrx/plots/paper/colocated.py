"""The co-located link's curves, mean traces and activation counts."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from chemrx.plots.paper.layout import TIME, finish, panels, shade_pulse, simulated
from chemrx.plots.style import COLOURS

_SPECIES = {"X_active": "$X_*$", "Y0": "$Y_0$", "Y1": "$Y_1$"}


def matched(canvas: Figure, table: pd.DataFrame) -> None:
    """φ_a(z) for both amplitudes."""
    (axes,) = panels(canvas, 1, 1, 2.3, width=4.5)
    for symbol, rows in table.groupby("symbol"):
        label = f"Input $a$ = {rows['amplitude'].iloc[0]:g}"
        axes.plot(rows["reference"], rows["phi"], ("-", "--")[symbol], label=label)
    peaks = table.loc[table.groupby("symbol")["phi"].idxmax()]
    axes.plot(peaks["reference"], peaks["phi"], "ko", mfc="white", label="Maximum")
    axes.set(xlabel="Reference amplitude $z$ (molecules)", ylabel=r"$\phi_a(z) = \ln z - z/a$")
    axes.set_xlim(0, table["reference"].max())
    finish(canvas)


def hill_fits(canvas: Figure, table: pd.DataFrame) -> None:
    """Each filter's clipped curve, and the Hill function fitted to it."""
    for axes, (k, rows) in zip(panels(canvas, 2, 2, 2.3), table.groupby("filter"), strict=True):
        fit, marked = rows.iloc[0], rows.dropna()
        axes.plot(rows["count"], rows["target"], "--", zorder=3, label=r"$[\ln a_k - a_k/q]_+$")
        axes.plot(rows["count"], rows["hill"], label="Hill function")
        axes.plot(marked["count"], marked["hill"], "ko", mfc="white", label="At $a_0$ and $a_1$")
        span = (fit["fit_start"], fit["fit_end"])
        axes.axvspan(*span, color="0.5", alpha=0.08, lw=0, label="Range of the fit")
        title = f"Filter {k}: $h$ = {fit['h']:.3g}, $H$ = {fit['H']:.3g}, $n$ = {fit['n']:.3g}"
        axes.set(title=title, xlabel="Input $q$ (molecules)", ylabel="Gain (nats per activation)")
        axes.set_xlim(0, rows["count"].max())
    finish(canvas)


def deterministic(canvas: Figure, table: pd.DataFrame) -> None:
    """The ODE's solution beside stochastic runs."""
    groups = table.groupby(["symbol", "species"])
    grid = panels(canvas, 6, 3, 1.9, ylabel="Molecules")
    for axes, ((symbol, species), rows) in zip(grid, groups, strict=True):
        time, band = rows["time"], (rows["mean"] - rows["sd"], rows["mean"] + rows["sd"])
        axes.plot(time, rows["deterministic"], "k--", lw=1, zorder=4, label="Deterministic")
        axes.plot(time, rows["one_run"], color=COLOURS[1], lw=0.7, label="One stochastic run")
        axes.fill_between(time, *band, color=COLOURS[0], alpha=0.3, lw=0, label="Mean ± SD")
        shade_pulse(axes, rows)
        axes.set(title=f"{_SPECIES[species]}, symbol {symbol}", xlabel=TIME)
    finish(canvas, simulated(table))


def renewal(canvas: Figure, table: pd.DataFrame) -> None:
    """The moments of the number of activations, and the renewal theorem's."""
    mean, variance, ratio = grid = panels(canvas, 3, 3, 2.2)
    for symbol, rows in table.groupby("symbol"):
        time, colour = rows["time"], COLOURS[symbol]
        marks = {"color": colour, "marker": "os"[symbol], "mfc": "white", "ms": 3, "mew": 0.7}
        spread = 1.96 * rows["variance"] * np.sqrt(2 / (rows["runs"] - 1))
        mean.plot(time, rows["mean"], lw=0, label=f"Symbol {symbol}, simulated", **marks)
        variance.errorbar(time, rows["variance"], spread, lw=0, elinewidth=0.6, **marks)
        ratio.plot(time, np.sqrt(rows["variance"]) / rows["mean"], lw=0, **marks)
        line = {"color": colour, "lw": 1, "zorder": 1}
        mean.plot(time, rows["renewal_mean"], label="Renewal theorem" + " " * symbol, **line)
        variance.plot(time, rows["renewal_variance"], **line)
        ratio.plot(time, np.sqrt(rows["renewal_variance"]) / rows["renewal_mean"], **line)
        ratio.plot(time, rows["printed_ratio"], ":", label="As printed" + " " * symbol, **line)
    mean.set(title="Mean", ylabel="Activations")
    variance.set(title="Variance", ylabel="Activations²")
    ratio.set(title="Relative spread", ylabel="SD / mean", yscale="log")
    for axes in grid:
        axes.set(xlabel=TIME, xlim=(0, None))
    finish(canvas, simulated(table), 3)
