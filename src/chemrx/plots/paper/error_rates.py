"""Error rates against time, as the paper shows them, and against the range of the Hill fit."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from chemrx.plots.error_rates import (
    DETECTOR_COLOURS,
    DETECTOR_LABELS,
    ENGINE_LABELS,
    bound_handle,
    draw_points,
)
from chemrx.plots.paper.layout import finish, panels, shade_pulse, simulated
from chemrx.plots.style import COLOURS

DECISION_TIME = "Decision time (s)"
_LINES = ("-", "--", "-.", ":")
# The paper magnifies 10 to 25 s, for a pulse of 20 s.
_ZOOM = (0.5, 1.25)


def rate_label(table: pd.DataFrame) -> str:
    """The name of the error rate, for two symbols or more."""
    return "Bit error rate" if table["symbols"].iloc[0] == 2 else "Symbol error rate"


def _both_engines(axes: Any, rows: pd.DataFrame, turn: int, colour: str, label: str) -> None:
    """On a linear scale: the first engine as a line with its band, the other as open marks."""
    main, *checks = (part for _, part in rows.groupby("engine", sort=False))
    axes.plot(main["time"], main["ber"], _LINES[turn % len(_LINES)], color=colour, label=label)
    axes.fill_between(
        main["time"], main["ber_low"], main["ber_high"], color=colour, alpha=0.2, lw=0
    )
    for check in checks:
        stride = max(1, len(check) // 13)
        some = check.iloc[turn * (stride // 2) % stride :: stride]
        spread = [some["ber"] - some["ber_low"], some["ber_high"] - some["ber"]]
        marks = {"color": colour, "mfc": "white", "ms": 3.5, "mew": 0.8, "elinewidth": 0.6}
        axes.errorbar(some["time"], some["ber"], spread, fmt="o", **marks)


def _sources(table: pd.DataFrame) -> str:
    parts = []
    engines = table.groupby("engine", sort=False)
    for (engine, rows), marks in zip(engines, ("Lines", "Marks"), strict=False):
        runs = rows["runs"].max() // rows["symbols"].max()
        parts.append(f"{marks}: {ENGINE_LABELS[engine]}, {runs:,} runs a symbol.")
    return f"Simulated, with 95% intervals. {' '.join(parts)}"


def history(canvas: Figure, table: pd.DataFrame) -> None:
    """The circuit and Z_k, a panel a receptor count."""
    groups = table.groupby("receptors")
    grid = panels(canvas, len(groups), 2, 2.4, ylabel=rate_label(table), sharey=True)
    for axes, (receptors, rows) in zip(grid, groups, strict=True):
        for turn, (name, own) in enumerate(rows.groupby("detector", sort=False)):
            _both_engines(axes, own, turn, DETECTOR_COLOURS[name], DETECTOR_LABELS[name])
        shade_pulse(axes, rows)
        axes.set(title=f"{receptors} receptors", xlabel=DECISION_TIME, ylim=(-0.02, 1.02))
    finish(canvas, _sources(table))


def one_sample(canvas: Figure, table: pd.DataFrame) -> None:
    """All receptor counts, and a magnified view of the largest."""
    whole, zoom = panels(canvas, 2, 2, 2.4)
    start, end = (share * table["duration"].iloc[0] for share in _ZOOM)
    end = min(end, table["time"].max())
    for turn, (receptors, rows) in enumerate(table.groupby("receptors")):
        style = (turn, COLOURS[turn % len(COLOURS)], f"{receptors} receptors")
        _both_engines(whole, rows, *style)
    if len(within := rows[rows["time"].between(start, end)]):
        _both_engines(zoom, within, *style)
    for axes in (whole, zoom):
        shade_pulse(axes, table)
        axes.set(xlabel=DECISION_TIME, ylabel=rate_label(table), ylim=(0, None))
    whole.set_title("The whole run")
    zoom.set(title=f"{receptors} receptors, magnified", xlim=(start, end))
    finish(canvas, _sources(table))


def sensitivity(canvas: Figure, table: pd.DataFrame) -> None:
    """The circuit's error rate against the range of the fit, a panel a receptor count."""
    groups, ranges = table.groupby("receptors"), table["hill_range"].unique()
    grid = panels(canvas, len(groups), 2, 2.5, ylabel=rate_label(table), sharey=True)
    for axes, (receptors, rows) in zip(grid, groups, strict=True):
        for turn, (time, own) in enumerate(rows.groupby("time")):
            colour, marker = COLOURS[turn], "osD"[turn]
            # Side by side, so that upper bounds do not hide each other.
            x = own["hill_range"] * 1.025 ** (turn - 1)
            line = {"color": colour, "marker": marker, "mfc": "white", "lw": 1}
            axes.plot(x, own["ber"].where(own["ber"] > 0), label=f"Decided at {time:g} s", **line)
            draw_points(axes, x, own, colour, marker=marker)
        axes.axvline(rows["configured_range"].iloc[0], color="0.4", ls=":", lw=1)
        axes.set(title=f"{receptors} receptors", xscale="log", ylim=(0.5 / rows["runs"].max(), 1))
        axes.set_xticks(shown := ranges[:: -(-len(ranges) // 8)], [f"{r:g}" for r in shown])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xlabel("End of the Hill fit (multiple of the next amplitude)")
    used = Line2D([], [], color="0.4", ls=":", lw=1, label="Range in the other figures")
    finish(canvas, f"{simulated(table)}, 95% bars", 3, [used, bound_handle()])
