"""Each symbol's histogram of a read-out, and the information in it against time."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chemrx.circuit.cell import in_bath, own_name
from chemrx.circuit.contract import INPUT
from chemrx.circuit.source import decision_time, own_receiver
from chemrx.config import Config
from chemrx.errors import without_warnings
from chemrx.plots.error_rates import receptor_title
from chemrx.plots.style import COLOURS, PAGE, figure, literal
from chemrx.sbml.units import time_scale
from chemrx.signals import Array

_TIMES = {60.0: "min", 3600.0: "h", 86400.0: "d"}
_BARS = 64


def plot_readout(
    paths: Iterable[Path],
    config: Config,
    histograms: pd.DataFrame,
    information: pd.DataFrame,
    learned: pd.DataFrame,
) -> None:
    """A row for each receptor count. The histograms are those nearest to the decision's time."""
    with without_warnings():
        document = own_receiver(config).document()
    seconds = time_scale(document.getModel())
    seconds, unit = (seconds, _TIMES[seconds]) if seconds in _TIMES else (1.0, "s")
    times, counts = histograms["time"].unique(), histograms["receptors"].unique()
    # A reporter may go on rising long after a pulse, so by default it is shown at the end.
    wanted = decision_time(config) if config.receiver.decision_time else times.max()
    time = times[np.abs(times - wanted).argmin()]
    cuts = learned.query("detector == 'molecular' and time == @time")["value"].to_numpy()
    with figure(paths, PAGE, 0.5 + 2.8 * len(counts)) as canvas:
        grid = canvas.subplots(len(counts), 2, squeeze=False, width_ratios=(3, 2))
        for (left, right), count, own in zip(
            grid, counts, np.split(cuts, len(counts)), strict=True
        ):
            rows = histograms[(histograms["receptors"] == count) & (histograms["time"] == time)]
            _histograms(left, rows, own, _symbol_labels(config))
            among = f", {receptor_title(count)}" * (len(counts) > 1)
            runs = rows["runs"].sum()
            left.set_title(f"At {time / seconds:.4g} {unit}{among}: {runs:,} simulated cells")
            bits = information[information["receptors"] == count] if among else information
            draw_information(right, bits["time"] / seconds, bits, COLOURS[6])
            right.set(xlabel=f"Time ({unit})", xlim=(0, None))
            right.set_ylim(0, 1.04 * np.log2(config.symbols.count))
            right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, columnspacing=1)


def draw_information(
    axes: Any, x: Any, rows: pd.DataFrame, colour: str, label: bool = True
) -> None:
    """The mutual information with its interval, and the capacity."""
    names = ("Mutual, 95% band", "Capacity") if label else (None, None)
    axes.plot(x, rows["bits"], color=colour, label=names[0], marker="." * (len(rows) < 15))
    axes.fill_between(x, rows["bits_low"], rows["bits_high"], color=colour, alpha=0.2, lw=0)
    axes.plot(x, rows["capacity"], "--", color=colour, label=names[1])
    axes.set_ylabel("Information (bits, simulated)")


def _symbol_labels(config: Config) -> list[str]:
    symbols = config.symbols
    if in_bath(config) and symbols.concentrations:
        unit, name = (symbols.unit or "").replace("u", "µ"), own_name(config, INPUT)
        return [literal(f"{name} = {level:g} {unit}".strip()) for level in symbols.concentrations]
    return [f"Symbol {k}" for k in range(symbols.count)]


def _histograms(axes: Any, rows: pd.DataFrame, cuts: Array, labels: list[str]) -> None:
    known = np.unique(rows[["low", "high"]])
    known = known[np.isfinite(known)]
    known = known if known.size > 1 else np.append(known, 0)[0] + np.array([-0.5, 0.5])
    # Bars end on edges of the table's bins, so no run is moved from one bar to another.
    bars = int(min(_BARS, max(12, 2 * np.sqrt(rows["runs"].sum() / len(labels)))))
    wanted = np.linspace(known[0], known[-1], bars + 1)
    edges = np.unique(known[np.abs(known[:, None] - wanted).argmin(axis=0)])
    for (symbol, own), colour in zip(rows.groupby("symbol"), COLOURS, strict=False):
        middles = np.clip(own[["low", "high"]].to_numpy(), edges[0], edges[-1]).mean(axis=1)
        heights = np.histogram(middles, edges, weights=own["runs"], density=True)[0]
        axes.stairs(heights, edges, fill=True, color=colour, alpha=0.25, lw=0)
        axes.stairs(heights, edges, color=colour, label=labels[int(str(symbol))])
    for index, cut in enumerate(cuts):
        axes.axvline(cut, color="0.3", ls=":", lw=1, label=None if index else "Learned threshold")
    name, unit = rows["readout"].iloc[0], rows["unit"].fillna("").iloc[0]
    axes.set_xlabel(literal(f"{name} ({unit})" if unit else name))
    axes.set_ylabel(f"Share of runs, per {literal(unit).removesuffix('s') or 'unit'}")
    axes.locator_params("x", nbins=6)
    axes.legend()
