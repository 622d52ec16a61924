"""Time courses: of a model, and of the channel's mean."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from chemrx.plots.style import COLOURS, COLUMN, PAGE, figure, literal
from chemrx.signals import Array
from chemrx.simulation.spread import BAND, Spread

MOST_CURVES = 48
# Curves share a panel only if their heights are within this factor.
_RANGE = 30


def plot_course(
    paths: Iterable[Path], spread: Spread, labels: Mapping[str, str], name: str, stochastic: bool
) -> None:
    """A panel for each quantity and order of magnitude, with a band if there are several runs."""
    mean, band = spread.mean, spread.band if spread.runs > 1 else None
    panels = _panels([labels[column] for column in spread.names], mean) or [[]]
    across = 1 if len(panels) < 3 else 2
    down = math.ceil(len(panels) / across)
    with figure(paths, PAGE if across > 1 else 0.8 * PAGE, 1.2 + 1.9 * down) as canvas:
        for place, members in enumerate(panels):
            axes = canvas.add_subplot(down, across, place + 1)
            lines = []
            for colour, index in zip(COLOURS, members, strict=False):
                style = "steps-post" if stochastic and band is None else "default"
                lines += axes.plot(spread.times, mean[:, index], color=colour, drawstyle=style)
                if band is not None:
                    axes.fill_between(
                        spread.times, *band[:, :, index], color=colour, alpha=0.2, lw=0
                    )
                axes.set_ylabel(literal(labels[spread.names[index]]))
            axes.set(xlabel=literal(labels["time"]), xlim=(0, spread.times[-1]))
            axes.ticklabel_format(useOffset=False, useMathText=True, scilimits=(-3, 5))
            # Labels are given outright, since Matplotlib hides those that start with an underscore.
            names = [spread.names[index] for index in members]
            axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.2)
        canvas.suptitle(f"{literal(name)}, simulated:\n{_what(spread, stochastic)}", fontsize=9)


def _what(spread: Spread, stochastic: bool) -> str:
    if spread.runs == 1:
        return "one stochastic run" if stochastic else "the deterministic solution"
    among = "them" if spread.band_runs == spread.runs else f"the first {spread.band_runs:,}"
    return f"the mean of {spread.runs:,} runs, and the central {BAND:.0%} of {among}"


def _panels(labels: list[str], mean: Array) -> list[list[int]]:
    """The columns of each panel."""
    heights = np.where(np.isfinite(mean), np.abs(mean), 0).max(axis=0)
    panels: list[list[int]] = []
    for index in sorted(range(len(labels)), key=lambda i: (labels.index(labels[i]), -heights[i])):
        first = panels[-1][0] if panels else None
        alike = first is not None and labels[first] == labels[index]
        if (
            alike
            and len(panels[-1]) < len(COLOURS)
            and not 0 < heights[index] * _RANGE < heights[first]
        ):
            panels[-1].append(index)
        else:
            panels.append([index])
    return sorted(map(sorted, panels))


def plot_channel(
    paths: Iterable[Path], means: pd.DataFrame, pulses: Sequence[pd.DataFrame] = ()
) -> None:
    """The exact mean count against time, with a line for each symbol and kind of molecule.

    Above it stands each sensor's pulse that the channel was made of.
    """
    keys = [column for column in ("symbol", "kind") if column in means]
    dashes = ("-", "--", "-.", ":")
    with figure(paths, 1.5 * COLUMN, 3.0 + 2.4 * len(pulses)) as canvas:
        *above, axes = canvas.subplots(len(pulses) + 1, squeeze=False)[:, 0]
        for own, table in zip(above, pulses, strict=True):
            own.plot(table["time"], table["reading"], ".", color="0.6", ms=2, label="The file")
            own.plot(table["time"], table["baseline"], ":", color="0.2", label="Its baseline")
            own.plot(table["time"], table["taken"], linewidth=0.8, label="The pulse used")
            own.set(xlabel="Time since the release (s)", ylabel="Reading")
            own.legend(loc="upper left", bbox_to_anchor=(1, 1))
        for index, (key, part) in enumerate(means.groupby(keys, sort=False)):
            label = ", ".join(f"{name} {value}" for name, value in zip(keys, key, strict=True))
            dash, marker = dashes[index % len(dashes)], "o" if len(part) < 15 else None
            axes.plot(part["time"], part["mean"], ls=dash, marker=marker, label=literal(label))
        bath = f"Level in the bath ({means['unit'].iloc[0]})" if "unit" in means else None
        axes.set(xlabel="Time (s)", ylabel=bath or "Exact mean at the receiver (molecules)")
        axes.set_xlim(left=0)
        axes.set_ylim(bottom=0)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
