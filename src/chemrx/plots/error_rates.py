"""Error rates on a log scale, where no errors at all shows as an upper bound."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from chemrx.detection.detectors import DETECTORS
from chemrx.link.prepared import NO_CIRCUIT
from chemrx.plots.style import COLOURS, PAGE, figure, grid_shape, in_decades, panels

DETECTOR_LABELS = {name: kind.label for name, kind in DETECTORS.items()}
DETECTOR_COLOURS = {name: COLOURS[kind.colour] for name, kind in DETECTORS.items()}
ENGINE_LABELS = {"compiled": "Compiled engine", "roadrunner": "libRoadRunner"}
BOUND_LABEL = "No errors: upper end of the 95% interval"
_PANELS_ACROSS = 3
# The axis of a figure that also has counted rates ends here.
_DEEPEST = 1e-18


def draw_curve(
    axes: Any, x: Any, rates: pd.DataFrame, colour: str, turn: tuple[int, int] = (0, 1), **line: Any
) -> None:
    """A line with its 95% band, from the columns `errors`, `ber`, `ber_low` and `ber_high`.

    Curves share their upper bound, so with a `turn` of (i, n) this one marks every n-th from i.
    """
    x, seen = np.asarray(x), (rates["ber"] > 0).to_numpy()
    lone = seen & ~np.append(seen[1:], False) & ~np.append(False, seen[:-1])
    axes.plot(x, rates["ber"].where(seen), color=colour, **line)
    axes.fill_between(x, rates["ber_low"], rates["ber_high"], seen, color=colour, alpha=0.2, lw=0)
    draw_points(axes, x[lone], rates[lone], colour, marker=".", markerfacecolor=colour)
    none = (rates["errors"] == 0).to_numpy()
    if none.sum() > 2 * turn[1]:
        none = none & (np.arange(x.size) % turn[1] == turn[0])
    axes.plot(x[none], rates["ber_high"][none], "v", color=colour, markersize=3, lw=0)
    axes.set_yscale("log")


def draw_points(axes: Any, x: Any, rates: pd.DataFrame, colour: str, **marks: Any) -> None:
    """Like `draw_curve`, as open marks with error bars."""
    x, seen = np.asarray(x), (rates["ber"] > 0).to_numpy()
    style = {"color": colour, "markerfacecolor": "white", "linestyle": "none", "mew": 0.8}
    some, none = rates[seen], (rates["errors"] == 0).to_numpy()
    spread = [some["ber"] - some["ber_low"], some["ber_high"] - some["ber"]]
    axes.errorbar(x[seen], some["ber"], spread, elinewidth=0.7, **(style | {"marker": "o"} | marks))
    axes.plot(x[none], rates["ber_high"][none], **(style | marks | {"marker": "v"}))
    axes.set_yscale("log")


def draw_weighted(axes: Any, x: Any, rates: pd.DataFrame, colour: str) -> None:
    """Rates from weighted runs, as filled diamonds. One that is only a bound is a triangle."""
    x, known = np.asarray(x), (rates["ber"] > 0).to_numpy()
    some, bounded = rates[known], rates["ber"].isna().to_numpy()
    spread = [some["ber"] - some["ber_low"], some["ber_high"] - some["ber"]]
    axes.errorbar(x[known], some["ber"], spread, fmt="D", color=colour, ms=3.5, elinewidth=0.7)
    axes.plot(x[bounded], rates["ber_high"][bounded], "v", color=colour, markersize=4)
    axes.set_yscale("log")


def weighted_handle(label: str = "Weighted runs, 95% bars") -> Line2D:
    """The legend's entry for `draw_weighted`."""
    return Line2D([], [], color="0.3", marker="D", markersize=3.5, linestyle=":", label=label)


def draw_theory(axes: Any, x: Any, rates: pd.DataFrame, colour: str) -> bool:
    """A line for the column `theory`, to run through the simulated points. Says if it is whole."""
    known = rates["theory"].notna() if "theory" in rates else np.zeros(1, dtype=bool)
    if known.any():
        axes.plot(
            x,
            rates["theory"].where(rates["theory"] > 0),
            "--",
            color=colour,
            marker="_" * int(known.sum() == 1),
            ms=16,
        )
    return bool(known.all())


def theory_handles(table: pd.DataFrame) -> list[Line2D]:
    """The legend's entry for `draw_theory`, if it is needed."""
    known = "theory" in table and table["theory"].notna().any()
    return [
        Line2D([], [], color="0.3", linestyle="--", label="Theory, through simulated points")
    ] * bool(known)


def receptor_title(receptors: int) -> str:
    """The title of a panel."""
    plain = {NO_CIRCUIT: "Counting detectors", 1: "1 receptor"}
    return plain.get(receptors, f"{receptors} receptors")


def bound_handle() -> Line2D:
    """The legend's entry for an upper bound."""
    return Line2D([], [], color="0.3", marker="v", linestyle="none", label=BOUND_LABEL)


def rate_panels(canvas: Figure, count: int, label: str) -> list[Any]:
    """So many panels that share an axis of error rates, with room for a legend below."""
    canvas.set_size_inches(PAGE, 0.9 + 2.7 * grid_shape(count, _PANELS_ACROSS)[0])
    return panels(canvas, count, _PANELS_ACROSS, label, sharey=True)


def plot_error_rates(
    paths: Iterable[Path],
    tables: Mapping[str, pd.DataFrame],
    symbols: int,
    weighted: pd.DataFrame | None = None,
    readout: str | None = None,
) -> None:
    """Error rate against time, a panel a receptor count. The first engine is drawn as lines.

    The `weighted` rates, as in `rare.csv`, continue each curve below what can be counted.
    """
    (engine, main), *checks = tables.items()
    detectors = main["detector"].unique()
    counts = [count for count in main["receptors"].unique() if count != NO_CIRCUIT] or [NO_CIRCUIT]
    with figure(paths) as canvas:
        label = f"{'Bit' if symbols == 2 else 'Symbol'} error rate (simulated)"
        grid = rate_panels(canvas, len(counts), label)
        for axes, receptors in zip(grid, counts, strict=True):
            for place, detector in enumerate(detectors):
                colour = DETECTOR_COLOURS[detector]
                rates = _curve(main, detector, receptors)
                rare = None if weighted is None else _curve(weighted, detector, receptors)
                if continued := rare is not None and _continue(axes, rates, rare, colour):
                    rates = rates[rates["errors"].rolling(3, center=True, min_periods=1).min() > 0]
                if draw_theory(axes, rates["time"], rates, colour):
                    some = rates.iloc[:: max(1, len(rates) // 25)]
                    draw_points(axes, some["time"], some, colour)
                else:
                    draw_curve(axes, rates["time"], rates, colour, (place, len(detectors)))
                for _, check in checks:
                    # Some of the times only, and other ones for each detector, to stay legible.
                    rates = _curve(check, detector, receptors)
                    stride = max(1, len(rates) // 13)
                    rates = rates.iloc[place * stride // len(detectors) :: stride]
                    rates = rates[rates["errors"] > 0] if continued else rates
                    draw_points(axes, rates["time"], rates, colour)
            title = receptor_title(receptors)
            if readout and len(counts) == 1:
                title = f"Thresholds on {readout}"
            axes.set(title=title, xlabel="Decision time (s)")
        lowest = 0.4 / main["runs"].max()
        if weighted is not None:
            reached = weighted["ber"].fillna(weighted["ber_high"])
            lowest = min(lowest, max(reached[reached > 0].min() / 5, _DEEPEST))
        grid[0].set_ylim(lowest, 1.5 if lowest > 1e-8 else 3)
        in_decades(grid[0].yaxis)
        handles = [
            Line2D([], [], color=DETECTOR_COLOURS[d], label=DETECTOR_LABELS[d]) for d in detectors
        ]
        handles.append(Line2D([], [], color="0.3", label=_source(engine, main, symbols, "band")))
        handles += [*theory_handles(main), *[weighted_handle()] * (weighted is not None)]
        for other, check in checks:
            label = _source(other, check, symbols, "bars")
            handles.append(Line2D([], [], color="0.3", marker="o", mfc="white", lw=0, label=label))
        bounded = any(line.get_marker() == "v" and _shows(line) for a in grid for line in a.lines)
        handles += [bound_handle()] * bounded
        canvas.legend(handles=handles, loc="outside lower center", ncols=2)


def _shows(line: Any) -> bool:
    return bool((np.asarray(line.get_ydata(), dtype=float) > line.axes.get_ylim()[0]).any())


def _continue(axes: Any, counted: pd.DataFrame, weighted: pd.DataFrame, colour: str) -> bool:
    """Draw a curve's weighted points, joined to its last sure count. Says if it has any."""
    draw_weighted(axes, weighted["time"], weighted, colour)
    sure = counted[counted["errors"] >= 10]
    small = weighted[weighted["ber"].fillna(weighted["ber_high"]) < 10 / counted["runs"].max()]
    joined = pd.concat([sure, small.fillna({"ber": small["ber_high"]})]).sort_values("time")
    ours = joined["errors"].isna().to_numpy()
    near = ours | np.append(ours[1:], False) | np.append(False, ours[:-1])
    axes.plot(joined["time"], joined["ber"].where(near & (joined["ber"] > 0)), ":", color=colour)
    return bool(len(weighted))


def _curve(table: pd.DataFrame, detector: str, receptors: int) -> pd.DataFrame:
    return table[(table["detector"] == detector) & table["receptors"].isin([receptors, NO_CIRCUIT])]


def _source(engine: str, table: pd.DataFrame, symbols: int, interval: str) -> str:
    source = ENGINE_LABELS[engine] if table["receptors"].any() else "Simulated"
    return f"{source}, {table['runs'].max() // symbols:,} runs a symbol, 95% {interval}"
