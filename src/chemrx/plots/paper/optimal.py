"""Z_k against the optimal filter."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from chemrx.detection.likelihood import LEAST_SAMPLE
from chemrx.plots.error_rates import bound_handle, draw_curve, draw_points
from chemrx.plots.paper.error_rates import DECISION_TIME, rate_label
from chemrx.plots.paper.layout import TIME, finish, panels, simulated
from chemrx.plots.style import COLOURS


def _loss(axes: Any, rows: pd.DataFrame, column: str, colour: str, shift: float) -> None:
    """The expected loss as a line with its band, and the counted one as marks."""
    time, value = rows["time"], rows[f"expected_{column}"]
    spread = 1.96 * rows[f"expected_{column}_se"]
    axes.plot(time, value, color=colour)
    axes.fill_between(time, value - spread, value + spread, color=colour, alpha=0.2, lw=0)
    marks = {"color": colour, "ms": 2, "elinewidth": 0.5, "alpha": 0.7}
    axes.errorbar(time + shift, rows[column], 1.96 * rows[f"{column}_se"], fmt="s", **marks)


def loss(canvas: Figure, table: pd.DataFrame) -> None:
    """Both error rates, two measures of the loss, and the effective sample size."""
    rates, excess, logs, sizes = grid = panels(canvas, 4, 2, 2.3)
    counts = table.groupby("receptors")
    for turn, (receptors, rows) in enumerate(counts):
        colour = COLOURS[turn % len(COLOURS)]
        simple, optimal = (rows[rows["detector"] == name] for name in ("map", "optimal"))
        label = f"$Z_k$, {receptors} receptors"
        draw_curve(rates, simple["time"], simple, colour, (turn, len(counts)), label=label)
        draw_points(rates, optimal["time"], optimal, colour)
        rates.plot([], [], "o", color=colour, mfc="white", label=f"Optimal, {receptors} receptors")
        shift = (turn - (len(counts) - 1) / 2) * rows["time"].max() / 100
        _loss(excess, optimal, "excess_error", colour, shift)
        _loss(logs, optimal, "log_loss", colour, shift)
        sizes.plot(optimal["time"], optimal["sample_median"], color=colour)
        sizes.plot(optimal["time"], optimal["sample_percentile_5"], "--", color=colour)
    excess.plot([], [], color="0.3", label="Loss expected from the posterior")
    excess.plot([], [], "s", color="0.3", ms=2, label="Loss counted on the runs")
    sizes.plot([], [], "--", color="0.3", label="5th percentile of the sample size")
    sizes.axhline(LEAST_SAMPLE, color="black", ls=":", lw=1, label="Collapsed below this size")
    rates.set(title="Both filters", ylabel=rate_label(table), ylim=(0.5 / table["runs"].max(), 1))
    excess.set(title="Errors that $Z_k$ adds", ylabel="Difference in error rate")
    logs.set(title="Information that $Z_k$ loses", ylabel="Mean log loss (nats)")
    title = f"Median sample size, of {table['particles'].max():,} particles"
    sizes.set(title=title, ylabel="Effective sample size", yscale="log")
    for axes in (excess, logs):
        axes.axhline(0, color="0.3", lw=0.6)
    for axes in grid:
        axes.set(xlabel=DECISION_TIME, xlim=(0, 1.02 * table["time"].max()))
    finish(canvas, f"{simulated(table)}, 95% intervals", 3, [bound_handle()])


def check(canvas: Figure, table: pd.DataFrame) -> None:
    """The particle filter, the exact filter and Z_k, on one history."""
    *grid, errors = panels(canvas, 3, 3, 2.2)
    for axes, (k, rows) in zip(grid, table.groupby("filter"), strict=True):
        time, colour, spread = rows["time"], COLOURS[k], 1.96 * rows["standard_error"]
        marks = {"color": colour, "mfc": "white", "ms": 3, "mew": 0.8}
        axes.plot(time, rows["exact"], "k", lw=1, label="Master equation")
        axes.plot(time, rows["map"], "--", color="0.5", lw=1, label="$Z_k$")
        axes.plot(time, rows["optimal"], "o", label=f"Particles, filter {k}", **marks)
        axes.set(title=f"Filter {k}", xlabel=TIME, ylabel="Log-likelihood (nats)")
        errors.plot(time, rows["optimal"] - rows["exact"], "o", **marks)
        errors.fill_between(time, -spread, spread, color=colour, alpha=0.2, lw=0)
    errors.set(title="Error of the particles", xlabel=TIME, ylabel="Difference (nats)")
    source = f"One simulated history in three voxels, {table['particles'].max():,} particles"
    finish(canvas, source)
