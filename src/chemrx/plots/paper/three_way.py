"""The appendix's two orders of release."""

import pandas as pd
from matplotlib.figure import Figure

from chemrx.plots.paper.layout import TIME, finish, panels, simulated
from chemrx.plots.style import COLOURS

_TITLES = {"three_way_y2_late": "$Y_2$ late", "three_way_y1_late": "$Y_1$ late"}


def orders(canvas: Figure, table: pd.DataFrame) -> None:
    """A row for each order: the deterministic solution, and a stochastic run."""
    grid = iter(panels(canvas, 4, 2, 1.9, ylabel="Molecules", sharey=True))
    for order, rows in table.groupby("order", sort=False):
        for column, name in {"deterministic": "deterministic", "one_run": "one run"}.items():
            axes = next(grid)
            for k, own in rows.groupby("output"):
                line = {"color": COLOURS[k], "ls": ("-", "--", "-.")[k], "label": f"$Y_{k}$"}
                steps = "steps-post" if column == "one_run" else "default"
                axes.plot(own["time"], own[column], drawstyle=steps, **line)
                if (left := own[column].iloc[-1]) > 0.5:
                    place = {"xytext": (0, 3), "textcoords": "offset points", "ha": "right"}
                    axes.annotate(f"{left:.4g} $Y_{k}$", (own["time"].max(), left), **place)
            axes.set(title=f"{_TITLES[order]}, {name}", xlabel=TIME)
    share = table.groupby("order")["agreeing_share"].last().min()
    finish(canvas, f"{simulated(table, 'an order')}; {share:.0%} end as the deterministic solution")
