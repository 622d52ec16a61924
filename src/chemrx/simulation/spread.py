"""The mean of many runs and the range of most of them, gathered as the runs stream past."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from chemrx.signals import Array

# The share of the runs within a band.
BAND = 0.9
# The most samples kept for the band, though never fewer than so many runs.
_KEPT_NUMBERS, _KEPT_RUNS = 10_000_000, 40


class Spread:
    """A summary of the first `most` columns of a time course. Arrays are by time and column."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._kept: list[Array] = []
        self.runs = self.band_runs = 0

    def passing(self, parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """Yield the parts of a table unchanged. Each holds whole runs."""
        for part in parts:
            runs = part["run"].nunique()
            points, names = len(part) // runs, list(part.columns[2:])
            if not self.runs:
                self.names, self.left_out = names[: self._most], names[self._most :]
                self.times = part["time"].to_numpy()[:points]
                self._total = np.zeros((points, len(self.names)))
            samples = part[self.names].to_numpy(float).reshape(runs, *self._total.shape)
            with np.errstate(invalid="ignore"):
                self._total += samples.sum(axis=0)
            self.runs += runs
            if self.band_runs < _KEPT_RUNS or self.band_runs * self._total.size < _KEPT_NUMBERS:
                self._kept.append(samples)
                self.band_runs += runs
            yield part

    @property
    def mean(self) -> Array:
        """The mean of all the runs."""
        return self._total / self.runs

    @property
    def band(self) -> Array:
        """The lower and the upper edge of the central `BAND` of the first `band_runs` runs."""
        with np.errstate(invalid="ignore"):
            return np.quantile(np.concatenate(self._kept), [(1 - BAND) / 2, (1 + BAND) / 2], axis=0)
