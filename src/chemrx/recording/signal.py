"""A recording as a function of time, whose mean over any stretch is quick to find."""

import numpy as np
from scipy.ndimage import median_filter

from chemrx.signals import Array
from chemrx.support.series import Series

# With so many samples in a period, a lone one that stands out is a glitch, and not the signal.
_DENSE = 8


class Signal:
    """The readings, linear between the samples and level beyond them."""

    def __init__(self, series: Series, period: float) -> None:
        self.times, values = series.times, series.values
        self.density = period / float(np.median(np.diff(self.times)))
        """The usual number of samples in a period."""
        self.values = median_filter(values, 3, mode="mirror") if self.density >= _DENSE else values
        self._centre = float(np.median(self.values))
        areas = ((self.values[1:] + self.values[:-1]) / 2 - self._centre) * np.diff(self.times)
        self._areas = np.append(0, areas.cumsum())

    def means(self, edges: Array) -> Array:
        """The mean reading between each two neighbouring times, along the last axis."""
        times, values = self.times, self.values
        row = np.clip(times.searchsorted(edges, side="right") - 1, 0, times.size - 2)
        inside = np.clip(edges, times[0], times[-1])
        since, first = inside - times[row], values[row] - self._centre
        now = first + (values[row + 1] - values[row]) * since / (times[row + 1] - times[row])
        areas = self._areas[row] + since * (first + now) / 2 + (edges - inside) * now
        return np.asarray(np.diff(areas) / np.diff(edges) + self._centre)
