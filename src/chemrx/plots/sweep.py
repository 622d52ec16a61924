"""Error rate against a swept setting."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from chemrx.plots.error_rates import (
    DETECTOR_LABELS,
    bound_handle,
    draw_points,
    draw_theory,
    draw_weighted,
    theory_handles,
    weighted_handle,
)
from chemrx.plots.readout import draw_information
from chemrx.plots.style import COLOURS, COLUMN, PAGE, figure, literal

_AXES = {
    "bit_rate": "Bit rate (bit/s)",
    "stream.length": "Symbols in a stream",
    "stream.delay": "Delay of the window (s)",
    "channel.fading.spread": "Coefficient of variation of the gain",
    "distance": "Distance (µm)",
    "channel.distance": "Distance (µm)",
    "channel.radius": "Radius of the receiver (µm)",
    "detection.threshold": "Threshold (molecules)",
    **{f"symbols.molecules.{k}": f"Molecules of symbol {k}" for k in range(8)},
    "receiver.receptors": "Receptors",
    "channel.diffusion": "Diffusion coefficient (µm²/s)",
    "channel.degradation": "Degradation rate (1/s)",
    "channel.escape_rate": "Escape rate (1/s)",
    "symbols.duration": "Symbol duration (s)",
    "symbols.basal_rate": "Basal rate (molecules/s)",
    **{f"channel.flow.{i}": f"Flow along {axis} (µm/s)" for i, axis in enumerate("xyz")},
    **{f"symbols.rates.{k}": f"Rate of symbol {k} (molecules/s)" for k in range(8)},
}
_MOST_IN_LEGEND, _MOST_TICKS = 24, 8


class SweptAxis:
    """The horizontal axis of a swept key, whose values are numbers or else are shown as text."""

    def __init__(self, key: str, values: pd.Series) -> None:
        self.numeric = pd.api.types.is_numeric_dtype(values)
        self._key, self._values = key, list(values.unique())

    def placed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows, with their places on the axis as `x`."""
        if self.numeric:
            return rows.sort_values("x", kind="stable")
        return rows.assign(x=rows["x"].map(self._values.index))

    def mark(self, axes: Any) -> None:
        """Give a panel its label, scale and ticks."""
        values, is_rate = self._values, self._key == "bit_rate"
        axes.set_xlabel(literal(_AXES.get(self._key, self._key)))
        if not self.numeric:
            axes.set_xticks(range(len(values)), map(literal, values), rotation=30, ha="right")
        elif is_rate or (min(values) > 0 and max(values) > 15 * min(values)):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
            if is_rate and len(values) <= _MOST_TICKS:
                axes.set_xticks(values, [f"{float(f'{tick:.3g}'):g}" for tick in values])
                axes.xaxis.set_minor_locator(NullLocator())
                axes.set_xlim(min(values) / 1.15, max(values) * 1.15)
            # Powers of ten alone could leave a short axis with a single number.
            elif max(values) < 200 * min(values):
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def plot_sweep(paths: Iterable[Path], axis: str, rows: pd.DataFrame) -> None:
    """A panel a detector, and a line for each `curve` of `rows`, against their `x`."""
    detectors, curves = rows["detector"].unique(), rows["curve"].unique()
    looks = itertools.cycle(itertools.product("osD^", COLOURS))
    styles = dict(zip(curves, looks, strict=False))
    swept = SweptAxis(axis, rows["x"])
    rows, numeric = best_known(swept.placed(rows)), swept.numeric
    shown = curves[:_MOST_IN_LEGEND]
    count = len(detectors) + ("capacity" in rows)
    with figure(paths, min(PAGE, (COLUMN + 0.9) * count), 2.9 + 0.1 * len(shown)) as canvas:
        *panels, last = canvas.subplots(1, count, sharex=True, squeeze=False)[0]
        if "capacity" in rows:
            for index, (curve, part) in enumerate(rows.dropna(subset="capacity").groupby("curve")):
                draw_information(last, part["x"], part, styles[curve][1], not index)
            last.set_ylim(bottom=0)
            swept.mark(last)
            last.legend()
        else:
            panels.append(last)
        for axes in panels[1:]:
            axes.sharey(panels[0])
            axes.tick_params(labelleft=False)
        for axes, detector in zip(panels, detectors, strict=True):
            for curve, part in rows[rows["detector"] == detector].groupby("curve"):
                marker, colour = styles[curve]
                seen, weighted = part["ber"].where(part["ber"] > 0), part["weighted"]
                if not draw_theory(axes, part["x"], part, colour):
                    axes.plot(part["x"], seen, color=colour, linestyle="-" if numeric else "none")
                # Later curves get smaller marks, so that equal upper bounds all show.
                size = 5.5 - 3 * list(curves).index(curve) / len(curves)
                draw_weighted(axes, part["x"][weighted], part[weighted], colour)
                part = part[~weighted]
                draw_points(axes, part["x"], part, colour, marker=marker, markersize=size)
            axes.set_title(DETECTOR_LABELS[detector])
            swept.mark(axes)
        times = rows["time"].unique()
        when = f"{times[0]:g} s " if len(times) == 1 else "each point's\ndecision "
        panels[0].set_ylabel(f"Error rate at {when}(simulated)")
        lowest = rows["ber"].where(rows["ber"] > 0, rows["ber_high"]).min()
        panels[0].set_ylim(lowest / 4 if lowest > 0 else None, 1.3)
        handles = [
            Line2D([], [], color=styles[c][1], marker=styles[c][0], mfc="white", label=literal(c))
            for c in shown
            if c
        ]
        handles.append(Line2D([], [], color="0.3", marker="|", ms=9, lw=0, label="95% interval"))
        handles += [weighted_handle()] * bool(rows["weighted"].any())
        canvas.legend(
            handles=[*handles, *theory_handles(rows), bound_handle()],
            loc="outside lower center",
            ncols=2,
        )


def best_known(rows: pd.DataFrame) -> pd.DataFrame:
    """Where few errors were counted, any weighted rate takes their place. `weighted` says where."""
    rows = rows.reset_index(drop=True).assign(weighted=False)
    if "rare_ber" in rows:
        taken = (rows["errors"] < 100) & (rows["rare_high"] < rows["ber_high"])
        rare = rows.loc[taken, ["rare_ber", "rare_low", "rare_high"]].to_numpy()
        rows.loc[taken, ["ber", "ber_low", "ber_high"]], rows["weighted"] = rare, taken
    return rows
