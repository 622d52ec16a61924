"""Error rates from weighted runs, against the decision time or a stream's period."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from matplotlib.lines import Line2D

from chemrx.config import Config
from chemrx.plots.error_rates import (
    DETECTOR_COLOURS,
    DETECTOR_LABELS,
    draw_weighted,
    rate_panels,
    receptor_title,
    weighted_handle,
)
from chemrx.plots.style import figure


def plot_rare(paths: Iterable[Path], table: pd.DataFrame, config: Config) -> None:
    """A panel for each receptor count."""
    groups, stream = table.groupby("receptors"), config.rare.stream
    kind = "Steady bit" if stream else "Bit" if config.symbols.count == 2 else "Symbol"
    with figure(paths) as canvas:
        grid = rate_panels(canvas, len(groups), f"{kind} error rate (simulated)")
        for axes, (_, group) in zip(grid, groups, strict=True):
            for detector, rates in group.sort_values("time").groupby("detector"):
                colour = DETECTOR_COLOURS[str(detector)]
                axes.plot(rates["time"], rates["ber"].where(rates["ber"] > 0), ":", color=colour)
                draw_weighted(axes, rates["time"], rates, colour)
            title = receptor_title(group["receptors"].iloc[0])
            axes.set(title=title, xlabel="Period (s)" if stream else "Decision time (s)")
        drawn = table["ber"].fillna(table["ber_high"])
        grid[0].set_ylim(drawn[drawn > 0].min() / 10 if drawn.any() else 1e-3, 2)
        handles = [
            Line2D([], [], color=DETECTOR_COLOURS[name], label=DETECTOR_LABELS[name])
            for name in table["detector"].unique()
        ]
        bound = Line2D([], [], color="0.3", marker="v", lw=0, label="Upper bound")
        handles += [weighted_handle(), *[bound] * bool(table["ber"].isna().any())]
        canvas.legend(handles=handles, loc="outside lower center", ncols=2)
