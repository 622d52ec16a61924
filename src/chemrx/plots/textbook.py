"""A simulated mean against its closed form."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from chemrx.plots.style import COLOURS, COLUMN, figure


def plot_sampled_means(paths: Iterable[Path], table: pd.DataFrame, title: str) -> None:
    """Theory as a line, through the simulated points with their 95% bars."""
    with figure(paths, COLUMN + 1, 3.0) as canvas:
        axes, label = canvas.subplots(), f"Simulated: {table['runs'].max():,} runs, 95% bars"
        axes.plot(table["time"], table["theory"], color=COLOURS[0], label="Theory")
        marks: dict[str, Any] = {
            "color": COLOURS[1],
            "mfc": "white",
            "ms": 3,
            "mew": 0.8,
            "elinewidth": 0.7,
        }
        spread = 1.96 * table["standard_error"]
        axes.errorbar(table["time"], table["mean"], spread, fmt="o", label=label, **marks)
        axes.set(title=title, xlabel="Time (s)", ylabel="Mean of $S$ (molecules)", xlim=(0, None))
        axes.legend()
