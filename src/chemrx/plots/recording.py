"""A recording with its decisions, its impulse response and its eye diagram."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from chemrx.plots.style import COLOURS, PAGE, figure, literal
from chemrx.signals import Array

MOST_SYMBOLS, _SYMBOLS_A_ROW, _MOST_TRACES = 240, 80, 400
_PILOT, _WRONG = "#eeeeee", COLOURS[1]


def plot_signal(
    paths: Iterable[Path],
    signal: pd.DataFrame,
    decided: pd.DataFrame,
    sent: NDArray[np.int64],
    pilot: int,
    label: str,
) -> None:
    """The `reading` and its `baseline` in rows, each above a strip of the detectors' decisions."""
    names, starts = list(decided.columns[2:]), decided["time"].to_numpy()
    edges, rows = (
        np.append(starts, 2 * starts[-1] - starts[-2]),
        math.ceil(starts.size / _SYMBOLS_A_ROW),
    )
    with figure(paths, PAGE, 0.6 + 1.65 * rows) as canvas:
        grid = canvas.subplots(2 * rows, height_ratios=[2, 1] * rows)
        for row, numbers in enumerate(np.array_split(np.arange(starts.size), rows)):
            top, strip = grid[2 * row : 2 * row + 2]
            top.plot(signal["time"], signal["reading"], color=COLOURS[0], linewidth=0.7)
            top.plot(signal["time"], signal["baseline"], ":", color="0.3", linewidth=0.8)
            top.tick_params(labelbottom=False)
            for level, name in enumerate(names):
                for number, symbol in zip(numbers, decided[name][numbers], strict=True):
                    wrong = number < sent.size and symbol != sent[number]
                    box = {"facecolor": _WRONG, "pad": 0.8, "linewidth": 0} if wrong else None
                    look = {
                        "color": "white" if wrong else "black" if symbol else "0.55",
                        "bbox": box,
                    }
                    place = ((edges[number] + edges[number + 1]) / 2, level)
                    text = str(symbol) if symbol >= 0 else "?"
                    strip.text(*place, text, size=5.5, ha="center", va="center", **look)
            strip.set_yticks(range(len(names)), names, size=6.5)
            strip.set_ylim(len(names) - 0.4, -0.6)
            strip.grid(False)
            for axes in (top, strip):
                axes.axvspan(edges[0], edges[min(pilot, starts.size)], color=_PILOT, zorder=0)
                margin = 2 * (edges[1] - edges[0])
                axes.set_xlim(edges[numbers[0]] - margin, edges[numbers[-1] + 1] + margin)
        canvas.supylabel(literal(label[:60]), size="medium")
        grid[-1].set_xlabel("Time in the recording (s)")
        handles = [
            Patch(color=_PILOT, label="Pilot"),
            Line2D([], [], ls=":", c="0.3", label="Baseline"),
        ]
        handles += [Patch(color=_WRONG, label="Wrong decision")] * bool(sent.size)
        canvas.legend(handles=handles, loc="outside lower center", ncols=3)


def plot_response(paths: Iterable[Path], response: pd.DataFrame, lead: float, label: str) -> None:
    """The change of the `reading` against `time`, with the start of the symbol's window."""
    with figure(paths, PAGE, 2.1) as canvas:
        axes = canvas.subplots()
        axes.plot(
            response["time"], response["reading"], label="Least squares on the decided symbols"
        )
        axes.axvline(lead, color="0.3", linestyle=":", label="The symbol's time in decoded.csv")
        axes.set(xlabel="Time (s)", ylabel=f"Change of\n{literal(label[:40])}")
        axes.legend()


def plot_eyes(
    paths: Iterable[Path], folded: Array, cleared: Array, symbols: NDArray[np.int64], label: str
) -> None:
    """Three periods around each symbol: as recorded, and without the other symbols' parts."""
    places = (np.arange(folded.shape[1]) + 0.5) * 3 / folded.shape[1] - 1
    colours, titles = (
        np.array(COLOURS)[symbols[:_MOST_TRACES]],
        ("As recorded", "Less the interference"),
    )
    with figure(paths, PAGE, 2.6) as canvas:
        grid = canvas.subplots(1, 2, sharey=True)
        for axes, traces, title in zip(grid, (folded, cleared), titles, strict=True):
            lines = [np.column_stack([places, trace]) for trace in traces[:_MOST_TRACES]]
            axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.4, alpha=0.4))
            axes.autoscale()
            axes.set(title=title, xlabel="Periods from the symbol's time")
        grid[0].set_ylabel(f"Change of\n{literal(label[:40])}")
        handles = [
            Line2D([], [], c=COLOURS[k], label=f"Decided as {k}") for k in np.unique(symbols)
        ]
        canvas.legend(handles=handles, loc="outside lower center", ncols=4)
