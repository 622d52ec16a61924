"""The figures to check before trusting a fit."""

from pathlib import Path

import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from chemrx.plots.fit.style import COLOUR, LABELS, MARKERS, title
from chemrx.plots.style import PAGE, figure, grid_shape, literal, panels


def plot_waterfall(paths: list[Path], table: pd.DataFrame, _observable: str) -> None:
    """Where each start ended, best first."""
    models = list(table.groupby("model", sort=False))
    with figure(paths, PAGE, 2.9) as canvas:
        axes = panels(canvas, len(models), 2, "Objective above the best (Δχ²)", sharey=True)
        for axis, (model, part) in zip(axes, models, strict=True):
            ended = part[part["excess"] < float("inf")]
            axis.plot(ended["rank"], ended["excess"], color=COLOUR[model], linewidth=0.6)
            for converged, points in ended.groupby("converged"):
                marker = MARKERS[model] if converged else "x"
                label = "converged" if converged else "stopped at the iteration limit"
                axis.plot(points["rank"], points["excess"], marker, c=COLOUR[model], label=label)
            failed = f", {len(part) - len(ended)} starts failed" * (len(ended) < len(part))
            axis.set(title=LABELS[model] + failed, xlabel="Start, best first")
            axis.set_yscale("symlog", linthresh=1)
            axis.xaxis.set_major_locator(MaxNLocator(integer=True))
            axis.legend(loc="upper left")
        axes[0].set_ylim(-0.1, max(10, 3 * table["excess"].replace(float("inf"), 0).max()))
        title(canvas, table, "waterfall of starts")


def plot_residuals(paths: list[Path], table: pd.DataFrame, observable: str) -> None:
    """Each model's standardised residuals, against time and against the fitted value."""
    models = list(table.groupby("model", sort=False))
    with figure(paths, PAGE, 0.9 + 1.9 * len(models)) as canvas:
        axes = canvas.subplots(len(models), 2, squeeze=False, sharex="col", sharey=True)
        for row, (model, part) in zip(axes, models, strict=True):
            size, alpha = (1.5, 0.5) if len(part) > 300 else (4, 0.8)
            for axis, column in zip(row, ("time", "fitted"), strict=True):
                style = {"color": COLOUR[model], "markersize": size, "alpha": alpha, "mew": 0}
                axis.plot(part[column], part["standardised"], "o", label=LABELS[model], **style)
                axis.axhline(0, color="#999999", linewidth=0.6)
            means = part.groupby("time")["standardised"].mean()
            row[0].plot(means.index, means, color="black", linewidth=0.9, label="mean at each time")
            row[0].set_ylabel("Data − model (residual SDs)")
            row[0].legend(loc="lower left", bbox_to_anchor=(0, 0.97), ncols=2, markerscale=2)
        axes[-1, 0].set_xlabel("Time (min)")
        axes[-1, 1].set_xlabel(f"Fitted {literal(observable)} (the data's units)")
        title(canvas, table, "residuals")


def plot_likelihood(paths: list[Path], table: pd.DataFrame, _observable: str) -> None:
    """Each parameter's profile likelihood, and the level at which its interval ends."""
    profiles = list(table.groupby(["model", "parameter"], sort=False))
    rows, _ = grid_shape(len(profiles), 4)
    with figure(paths, PAGE, 1.0 + 1.5 * rows) as canvas:
        axes = panels(canvas, len(profiles), 4, "Δχ²", sharey=True)
        for axis, ((model, name), part) in zip(axes, profiles, strict=True):
            style = {"marker": MARKERS[model], "color": COLOUR[model], "markersize": 2.5}
            axis.plot(part["value"], part["excess"], **style)
            axis.axhline(part["threshold"].iloc[0], color="black", linestyle=":", linewidth=0.9)
            axis.set_xlabel(literal(name))
            if not part["identifiable"].iloc[0]:
                axis.set_title("not identifiable", fontsize=7.5, pad=2)
            if part["value"].max() > 20 * part["value"].min():
                axis.set_xscale("log")
                axis.xaxis.set_major_locator(LogLocator(numticks=4))
                axis.xaxis.set_minor_locator(NullLocator())
            else:
                axis.xaxis.set_major_locator(MaxNLocator(3))
            axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
            axis.tick_params(labelsize=7)
        axes[0].set_ylim(-0.2, 1.3 * table["threshold"].max())
        handles = [
            Line2D([], [], marker=MARKERS[name], color=COLOUR[name], label=LABELS[name])
            for name in table["model"].unique()
        ]
        handles.append(Line2D([], [], color="black", linestyle=":", label="end of the interval"))
        heading = "Each parameter is in the units of its model file"
        canvas.legend(handles=handles, loc="outside lower center", ncols=3, title=heading)
        canvas.legends[0].get_title().set_fontsize(7.5)
        title(canvas, table, "profile likelihoods")
