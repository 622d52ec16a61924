"""Draw every figure of a promoter fit from its tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from chemrx.plots.fit.diagnostics import plot_likelihood, plot_residuals, plot_waterfall
from chemrx.plots.fit.results import plot_curves, plot_errors, plot_peaks, plot_summary
from chemrx.promoter.folders import OTHER_PROMOTERS, SUMMARY_FIGURE, folder_names
from chemrx.support.rows import unguarded

_PLOTS = {
    "fit_curves": plot_curves,
    "fit_errors": plot_errors,
    "fit_peaks": plot_peaks,
    "fit_waterfall": plot_waterfall,
    "fit_residuals": plot_residuals,
    "fit_likelihood": plot_likelihood,
}


def plot_fit(tables: Path, folder: Path, stems: Sequence[str]) -> None:
    """Draw the first promoter's figures into `folder`, and each other's into one below."""
    summary = _read(tables / "summary.csv")
    plot_summary(_paths(folder, SUMMARY_FIGURE), summary)
    promoters = list(summary["promoter"].unique())
    homes = [folder, *(folder / OTHER_PROMOTERS / name for name in folder_names(promoters)[1:])]
    for stem in stems:
        table = _read(tables / f"{stem}.csv")
        for promoter, home in zip(promoters, homes, strict=True):
            rows = table[table["promoter"] == promoter]
            _PLOTS[stem](_paths(home, stem), rows, summary["observable"].iloc[0])


def _paths(folder: Path, stem: str) -> list[Path]:
    return [folder / f"{stem}{suffix}" for suffix in (".png", ".pdf")]


def _read(path: Path) -> pd.DataFrame:
    """Names stay as they are, even where they look like numbers or like missing values."""
    names = dict.fromkeys(("promoter", "profile", "condition", "replicate", "parameter"), str)
    table = pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(["promoter", "profile"]):
        table[name] = table[name].map(unguarded)
    return table
