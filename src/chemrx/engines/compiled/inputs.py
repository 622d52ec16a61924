"""The signals of one stretch, as the kernel takes them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chemrx.signals import Array, Reservoir, Steps

Connected = tuple[Array, Array, NDArray[np.int64], Array]
"""The changes' times and values, the reservoirs, and what each of those last said."""

_NOTHING, _NOTHING_SAID = np.empty(0), np.empty((0, 2))
_NO_RESERVOIRS = np.empty((0, 3), dtype=np.int64)


def connect(
    signals: Sequence[Steps | Reservoir], slots: Sequence[int], time: float, x: Array
) -> Connected:
    """Set each input to its value at `time`. Gives the later changes, and the reservoirs."""
    paths, reservoirs = {}, []
    for column, (signal, slot) in enumerate(zip(signals, slots, strict=False)):
        if isinstance(signal, Steps):
            if first := int(signal.times.searchsorted(time, "right")):
                x[slot] = signal.values[first - 1]
            later = signal.times[first:], signal.values[first:]
            paths[column] = (
                np.ascontiguousarray(later[0], float),
                np.ascontiguousarray(later[1], float),
            )
        else:
            reservoirs.append((signal.exchange.address, signal.memory.ctypes.data, slot))
    merging = paths and len(slots) > 1
    times, values = _merged(paths, len(slots)) if merging else paths.get(0, (_NOTHING, _NOTHING))
    if not reservoirs:
        return times, values, _NO_RESERVOIRS, _NOTHING_SAID
    said = np.full((len(reservoirs), 2), np.nan)
    return times, values, np.array(reservoirs, dtype=np.int64), said


def _merged(paths: dict[int, tuple[Array, Array]], columns: int) -> tuple[Array, Array]:
    """One row for each instant, with NaN for the inputs that do not change at it."""
    times = np.concatenate([own for own, _ in paths.values()])
    # This sort merges runs that are in order already.
    order = times.argsort(kind="stable")
    times = times[order]
    new = np.diff(times, prepend=-np.inf) > 0
    rows = np.empty_like(order)
    rows[order] = new.cumsum() - 1
    values, first = np.full((np.count_nonzero(new), columns), np.nan), 0
    for column, (_, levels) in paths.items():
        values[rows[first : first + levels.size], column] = levels
        first += levels.size
    return times[new], values.ravel()
