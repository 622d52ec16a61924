"""The times of a logger: clock times as seconds, and any times in their order."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chemrx.errors import ChemrxError, log
from chemrx.signals import Array

CLOCK = re.compile(
    r"(?<![\d:])(?:(\d{1,3}):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?(?![\d:])\s*(?:([AaPp])\.?[Mm])?"
)
"""Hours, minutes, seconds, their decimals, and a.m. or p.m. Any date beside them is not read."""
_DAY = 86_400.0
# A time may step back by so many usual steps, as when two threads write one file.
_JITTER = 20


def clock_seconds(cells: pd.Series) -> Array:
    """Seconds since midnight, or NaN where a cell has no clock time."""
    parts = cells.astype(str).str.extract(CLOCK)
    hours, minutes, seconds = (parts[index].to_numpy(float, na_value=np.nan) for index in range(3))
    half = parts[4].str.lower().map({"a": 0.0, "p": 12.0}).to_numpy(float)
    hours = np.where(np.isnan(half), np.nan_to_num(hours), hours % 12 + half)
    decimals = ("0." + parts[3].fillna("0")).to_numpy(float)
    return np.asarray(3600 * hours + 60 * minutes + seconds + decimals)


def in_order(path: Path, times: Array, rows: NDArray, clock: bool) -> tuple[Array, NDArray]:
    """Rising times, and the place of each among those given. A `clock` counts from its first.

    Samples that share one coarse time are spread evenly up to the next.
    """
    if clock:
        times = np.unwrap(times, period=_DAY if times.max() >= 3600 else 3600)
    places = np.arange(times.size)
    if (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum():
        places, times = places[::-1], times[::-1]
    if not (rising := times[1:] > times[:-1]).any():
        raise ChemrxError(f"{path}: its times do not advance. Check recording.time.")
    step = float(np.median(np.diff(times)[rising], overwrite_input=True))
    if (times[1:] < times[:-1]).any():
        kept = _sorted(path, times, rows[places], _JITTER * step)
        places, times = places[kept], times[kept]
    if (firsts := np.flatnonzero(np.append(True, times[1:] > times[:-1]))).size < times.size:
        ends = np.append(times[firsts], times[-1] + step)
        times = np.interp(np.arange(times.size), np.append(firsts, times.size), ends)
    return (np.round(times - times[0], 9) if clock else times), places


def _sorted(path: Path, times: Array, rows: NDArray, slack: float) -> NDArray:
    """The places in the order of their times, without those whose time is garbled."""
    # A garbled time lies far outside its neighbours, which are themselves in order.
    before, after = np.append(-np.inf, times[:-1]), np.append(times[1:], np.inf)
    outside = np.maximum(before - times, times - after)
    garbled = (before <= after) & (outside > slack + np.nan_to_num(after - before, posinf=0))
    garbled[[0, -1]] &= ~garbled[[1, -2]]
    if garbled[:-1].any():
        problem = f"the time of row {rows[garbled][0]} is out of place"
        log.warning("%s: %s. Such rows are left out: %d.", path, problem, garbled.sum())
    kept = np.flatnonzero(~garbled)
    if (back := np.flatnonzero(np.diff(times[kept]) < -slack)).size:
        raise ChemrxError(
            f"{path}: the time goes back at row {rows[kept[back[0] + 1]]}, as if the logger had "
            "started again. Put each run in a file of its own."
        )
    return kept[np.argsort(times[kept], kind="stable")]
