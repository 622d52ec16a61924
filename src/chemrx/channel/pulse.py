"""A sensor's pulse after one release, as the share of the molecules that arrive by each time."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.optimize import isotonic_regression

from chemrx.errors import ChemrxError
from chemrx.signals import Array
from chemrx.support.series import read_series

_FEWEST_SAMPLES, _MOST_ROWS = 5, 2000
# A pulse stands so many deviations of the smoothed noise out.
_CLEAR = 6.0
# As shares of its height: where it starts; the most that a drifting baseline may leave of it, and
# how much that may still fall; and the most that may be left of any pulse at the end.
_ONSET, _DRIFT, _LEVEL, _LEFT = 0.02, 0.25, 0.02, 0.7
# A dropout has at most so many samples.
_DROPOUT = 10


class Pulse(NamedTuple):
    """What is made of a file. The molecules arrive at a rate in proportion to the pulse."""

    times: Array
    shares: Array
    """From 0 at time 0, to 1."""
    table: pd.DataFrame
    """`time, reading, baseline`, and the reading that is `taken` for the pulse."""
    description: str
    doubts: tuple[str, ...]


def read_pulse(path: Path) -> Pulse:
    """The first two columns are the time and the reading, which may rise or dip."""
    times, values, _ = read_series(path)
    # Times that start long after 0 are a logger's own, and count from the first.
    times = times - times[0] * (times[0] > (times[-1] - times[0]) / 2)
    if times.size < _FEWEST_SAMPLES or times[-1] <= 0:
        raise ChemrxError(f"{path}: a pulse needs at least {_FEWEST_SAMPLES} samples after time 0.")
    times, values, doubts = _without_dropouts(times, values)
    noise = float(np.median(np.abs(np.diff(values, 2)))) / 1.652
    plain = median_filter(values, 3, mode="nearest") if values.size > 100 else values
    width = int(np.clip((30 * noise / (np.ptp(plain) or 1)) ** 2, 1, max(values.size // 20, 1)))
    smooth = uniform_filter1d(plain, width | 1, mode="nearest")
    sign = 1 if smooth.max() - smooth[0] >= smooth[0] - smooth.min() else -1
    smooth, values = sign * smooth, sign * values
    peak = int(smooth.argmax())
    half = int(np.argmax(smooth > (smooth[0] + smooth[peak]) / 2))
    start = float(np.median(values[: max(half // 2, 1)]))
    height, jitter = smooth[peak] - start, noise / np.sqrt(width | 1)
    if not (peak and height > _CLEAR * jitter * (values.size > 20)):
        raise ChemrxError(
            f"{path}: no pulse stands out of the noise, after a baseline at the start."
        )
    tenth = max((values.size - peak) // 10, 1)
    before, end = (
        float(np.median(x)) for x in (values[-3 * tenth : -2 * tenth or None], values[-tenth:])
    )
    if (left := (end - start) / height) > _LEFT:
        raise ChemrxError(f"{path}: the reading does not fall again, so it is no whole pulse.")
    if (
        np.diff((smooth > start + height / 2)[_clear(smooth, start, height)].astype(int)) > 0
    ).sum() > 1:
        raise ChemrxError(f"{path}: it has several pulses. Keep the rows of one release.")
    # A pulse that rises from its first sample has its baseline there, or at its end.
    if max(start, smooth[1]) - smooth[0] > _LEVEL * height + 3 * noise:
        if values[0] - end > _LEVEL * height + 3 * noise:
            doubts.append("its pulse has begun by the first row, so its end is the baseline.")
        start = min(float(values[0]), end)
        height, left = smooth[peak] - start, (end - start) / (smooth[peak] - start)
    onset = np.flatnonzero(smooth[:peak] <= start + max(_ONSET * height, jitter)).max(initial=0)
    drifts = left < _DRIFT and (left < 0 or before - end < _LEVEL * height + 3 * noise / tenth**0.5)
    slope = drifts * (end - start) / (np.median(times[-tenth:]) - times[onset])
    baseline = start + slope * np.maximum(times - times[onset], 0)
    above = np.where(times > max(times[onset], 0), values - baseline, 0)
    # Noise of either sign stays in the sum, where cutting it off would make a tail of it.
    arrived = np.maximum(isotonic_regression(cumulative_trapezoid(above, times, initial=0)).x, 0)
    arrived[times <= max(times[onset], 0)] = 0
    if not arrived[-1] > 0:
        raise ChemrxError(f"{path}: its pulse comes before time 0. Count time from the release.")
    middle, late = np.interp([0.5, 0.95], arrived / arrived[-1], times)
    if not drifts and left > 1.5 * _LEVEL:
        doubts.append(f"its pulse ends at {left:.0%} of its height, so later interference is lost.")
    drift = f", which drifts to {sign * end:.4g}" if drifts and abs(left) > 1e-3 else ""
    description = (
        f"a pulse that {'rises' if sign > 0 else 'dips'} by {height:.3g} from a baseline of "
        f"{sign * start:.4g}{drift}, with noise of {noise:.2g}. It starts at "
        f"{max(times[onset], 0):.3g} s and peaks at {times[peak]:.3g} s. All the molecules arrive, "
        f"half of them by {middle:.3g} s and 95% by {late:.3g} s"
    )
    taken = baseline + np.gradient(arrived, times)
    columns = {"reading": values, "baseline": baseline, "taken": taken}
    table = pd.DataFrame({"time": times} | {name: sign * own for name, own in columns.items()})
    rows = _thinned(arrived, np.flatnonzero(times > 0))
    curve = np.append(0, times[rows]), np.append(0, arrived[rows] / arrived[-1])
    return Pulse(*curve, table, description, tuple(doubts))


def _clear(smooth: Array, start: float, height: float) -> NDArray[np.bool_]:
    """The samples that are clearly in a pulse, or clearly between two."""
    return np.asarray(np.abs(smooth - start - height / 2) > height / 5)


def _without_dropouts(times: Array, values: Array) -> tuple[Array, Array, list[str]]:
    """A dropout jumps to one extreme value and back, where a pulse has some shape."""
    for extreme in (values.min(), values.max()):
        others = values[values != extreme]
        if values.size - others.size <= min(_DROPOUT, others.size / 10):
            spread = np.ptp(others)
            if np.abs(others - extreme).min() > spread > 20 * np.median(np.abs(np.diff(others))):
                first = times[values == extreme][0]
                problem = f"readings of {extreme:g} are left out as a dropout, from {first:.4g} s."
                return times[values != extreme], others, [problem]
    return times, values, []


def _thinned(arrived: Array, rows: NDArray) -> NDArray:
    """Some of the rows: even in time, and even in the molecules."""
    if rows.size <= _MOST_ROWS:
        return rows
    levels = np.linspace(0, arrived[-1], _MOST_ROWS // 2)
    even = rows[np.linspace(0, rows.size - 1, _MOST_ROWS // 2).astype(int)]
    return np.union1d(even, np.maximum(arrived.searchsorted(levels, side="right") - 1, rows[0]))
