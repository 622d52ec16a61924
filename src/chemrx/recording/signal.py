"""A recording as a function of time, whose mean over any stretch is quick to find."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from chemrx.signals import Array
from chemrx.support.series import Series

# With so many samples in a period, a lone one that stands out is a glitch, and not the signal.
_DENSE = 8
# A reading is wild if it lies so many times the signal's range from those around it. That range is
# the largest among blocks of so many periods.
_WILD, _BLOCK = 6.0, 60


class Signal:
    """The readings, linear between the samples and level beyond them."""

    def __init__(self, series: Series, period: float) -> None:
        times, values, _ = series
        self.density = period / float(np.median(np.diff(times)))
        """The usual number of samples in a period."""
        self._take(
            times, median_filter(values, 3, mode="mirror") if self.density >= _DENSE else values
        )
        wild = self._wild(period)
        self.wild = times[wild]
        """The times of the readings that are left out, such as a dropout's."""
        if self.wild.size:
            self._take(times[~wild], self.values[~wild])

    def _take(self, times: Array, values: Array) -> None:
        self.times, self.values, self._centre = times, values, float(np.median(values))
        areas = ((values[1:] + values[:-1]) / 2 - self._centre) * np.diff(times)
        self._areas = np.append(0, areas.cumsum())

    def _wild(self, period: float) -> NDArray[np.bool_]:
        """A sharp pulse stands far out too, but the mean of its period does not."""
        wild, times = np.zeros(self.times.size, dtype=bool), self.times
        blocks = int((times[-1] - times[0]) / period / _BLOCK)
        if not 0 < blocks * _BLOCK <= 2 * times.size:
            return wild
        edges = np.linspace(times[0], times[-1], blocks * _BLOCK + 1)
        usual = median_filter(means := self.means(edges), 15, mode="mirror")
        low, high = np.quantile((means - usual).reshape(blocks, -1), [0.12, 0.88], axis=1)
        reach = _WILD * (high - low).max()
        for index in np.flatnonzero(np.abs(means - usual) > reach) if reach else ():
            first, last = times.searchsorted(edges[index : index + 2])
            own = slice(max(first - 1, 0), last + 1)
            wild[own] |= np.abs(self.values[own] - usual[index]) > reach
        return wild

    def means(self, edges: Array) -> Array:
        """The mean reading between each two neighbouring times, along the last axis."""
        times, values = self.times, self.values
        row = np.clip(times.searchsorted(edges, side="right") - 1, 0, times.size - 2)
        inside = np.clip(edges, times[0], times[-1])
        since, first = inside - times[row], values[row] - self._centre
        now = first + (values[row + 1] - values[row]) * since / (times[row + 1] - times[row])
        areas = self._areas[row] + since * (first + now) / 2 + (edges - inside) * now
        return np.asarray(np.diff(areas) / np.diff(edges) + self._centre)
