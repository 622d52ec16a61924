"""The fast sampler: paths of the receiver's count, from visits alone.

Time is taken in windows of many thousands of changes, so that the work stays in the processor's
cache and grows only in proportion to the duration.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.channel.emissions import pieces, releases_of, too_many_changes
from chemrx.channel.laws import VisitLaws
from chemrx.channel.window import window
from chemrx.signals import Array, Steps

_WINDOW_CHANGES = 48_000


class Sampler:
    """Draws one path after another, or one path in stretches, in memory that it reuses."""

    def __init__(
        self, laws: VisitLaws, gains: Array, peaks: Array, horizon: float, begin: float = 0.0
    ) -> None:
        """For each source, the receiver's largest mean count: per unit rate, and per molecule."""
        self._laws = laws
        self._horizon, self._begin = horizon, begin
        self._gains, self._peaks = gains.tolist(), peaks.tolist()
        self._changes = float(2 / laws.stays.min())
        self._waiting_times = np.empty((2, 3 * _WINDOW_CHANGES // 2))
        self._waiting_voxels = np.empty((3, 3 * _WINDOW_CHANGES // 2), dtype=np.int8)
        self._keys = np.empty(self._waiting_voxels.shape, dtype=np.uint64)
        self._path = np.empty((2, 2 * _WINDOW_CHANGES))
        self._random = np.zeros(1, dtype=np.uint64)
        self._releases: bool | None = None
        self._several = laws.stays.size > 1 or None
        self._last: tuple[object, tuple[Array, float]] | None = None
        self.start(0)

    def start(self, seed: int) -> None:
        """Begin a new path, in an empty medium."""
        self._random[0], self._time = seed, self._begin
        self._count = self._change_rate = 0.0
        self._waiting = self._side = 0

    def advance(self, emissions: Sequence[Steps], until: float) -> Steps:
        """The path from where it stopped. The next call overwrites it, so `copy` it to keep it."""
        rows, change_rate = self._planned(emissions, until)
        self._change_rate = max(self._change_rate, change_rate)
        start = self._time
        windows = max(1, math.ceil((until - start) * self._change_rate / _WINDOW_CHANGES))
        if windows * _WINDOW_CHANGES > 1000 * limits.PATH_CHANGES:
            raise too_many_changes()
        self._path[0, 0], self._path[1, 0] = start, self._count
        length = 1
        for done in range(1, windows + 1):
            end = until if done == windows else start + (until - start) * done / windows
            length = self._fill(rows, end, length)
        self._count = float(self._path[1, length - 1])
        return Steps(self._path[0, :length], self._path[1, :length])

    def _planned(self, emissions: Sequence[Steps], until: float) -> tuple[Array, float]:
        """The pieces of a stretch, and a bound on its changes a second. Runs repeat one stretch."""
        if self._time != self._begin:
            return self._plan(emissions, until)
        parts = [
            (e.times.tobytes(), e.values.tobytes(), releases_of(e).tobytes()) for e in emissions
        ]
        if self._last is None or self._last[0] != (parts, until):
            self._last = (parts, until), self._plan(emissions, until)
        return self._last[1]

    def _plan(self, emissions: Sequence[Steps], until: float) -> tuple[Array, float]:
        rows = pieces(emissions, self._time, until)
        rates, molecules = [0.0] * len(emissions), [0.0] * len(emissions)
        for source, first, last, size in rows.tolist():
            rates[int(source)] = max(rates[int(source)], size if last > first else math.inf)
            molecules[int(source)] += size * (last - first or 1)
        if math.inf in rates:
            self._releases = True
        # However high its rate, a burst cannot bring more than its molecules.
        levels = zip(rates, self._gains, molecules, self._peaks, strict=True)
        return rows, self._changes * sum(min(n * peak, r * gain) for r, gain, n, peak in levels)

    def _fill(self, rows: Array, end: float, length: int) -> int:
        while True:
            filled, waiting = window(
                *self._laws,
                rows,
                self._releases,
                self._several,
                self._time,
                end,
                self._horizon,
                self._random,
                self._waiting_times,
                self._waiting_voxels,
                self._side,
                self._waiting,
                self._keys,
                self._path,
                length,
            )
            if filled >= 0 and waiting >= 0:
                self._time, self._waiting, self._side = end, waiting, 1 - self._side
                return int(filled)
            # A window that did not fit has changed nothing, so it comes out the same again.
            if filled < 0:
                self._path = _grown(self._path)
            else:
                self._waiting_times = _grown(self._waiting_times)
                self._waiting_voxels = _grown(self._waiting_voxels)
                self._keys = _grown(self._keys)


def _grown(array: NDArray) -> NDArray:
    rows, columns = array.shape
    if columns >= limits.PATH_CHANGES:
        raise too_many_changes()
    larger = np.empty((rows, min(2 * columns, limits.PATH_CHANGES)), dtype=array.dtype)
    larger[:, :columns] = array
    return larger
