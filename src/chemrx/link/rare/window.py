"""The stretch of time that a run covers, and the features of its input that a tilt may weigh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from chemrx.channel import Channel
from chemrx.detection.base import Counts
from chemrx.signals import Array, Steps

_CELLS, _LEVELS, _EARLIER_AREAS = 16, 24, 2


@dataclass(frozen=True)
class Window:
    """The period of the symbol that is judged, and in a stream some `before` and `after` it.

    A feature is a sum of the levels of `S` at the ends of some even cells, or of its integrals
    over them. A circuit sees all of `S`, and a counting detector only its `samples`.
    """

    period: float
    samples: int | None
    before: int = 0
    after: int = 0

    @property
    def periods(self) -> int:
        """The number of periods in the window."""
        return self.before + 1 + self.after

    @property
    def span(self) -> float:
        """The length of the window, in seconds."""
        return self.periods * self.period

    @property
    def cells(self) -> int:
        """The number of cells in each period."""
        return self.samples or _CELLS

    @cached_property
    def ends(self) -> Array:
        """The time at which each cell ends."""
        return np.arange(1.0, self.periods * self.cells + 1) * (self.period / self.cells)

    @cached_property
    def columns(self) -> Counts:
        """By cell: the feature that takes its level, and the one that takes its integral; or −1."""
        cells, columns = self.cells, np.full((self.ends.size, 2), -1)
        period, place = np.divmod(np.arange(self.ends.size), cells)
        if self.samples:
            blocks = min(cells, max(_LEVELS // self.periods, 2))
            # What a surface has gained by a period's end is a feature alone.
            groups = np.where(place == cells - 1, blocks - 1, place * (blocks - 1) // cells)
            columns[:, 0] = period * blocks + (place if blocks == cells else groups)
            return columns
        near = (period == self.before) * cells + (abs(period - self.before) == 1) * _CELLS // 4
        blocks = np.maximum(near, _EARLIER_AREAS)
        columns[:, 1] = np.unique(period * cells + place * blocks // cells, return_inverse=True)[1]
        columns[place == cells - 1, 0] = columns.max() + 1 + np.arange(self.periods)
        return columns

    @property
    def width(self) -> int:
        """The features of one kind of molecule."""
        return int(self.columns.max()) + 1

    @property
    def segments(self) -> Array:
        """When each of a circuit's integrals starts, and with it the factors on its rates."""
        return np.append(0, self.ends[:-1][np.diff(self.columns[:, 1]) > 0])

    def summed(self, levels: NDArray, areas: NDArray) -> Array:
        """The features, from each cell's level and integral."""
        taken, values = self.columns >= 0, np.column_stack([levels, areas])
        return np.bincount(self.columns[taken], values[taken], self.width).astype(float)

    def expected(self, part: Channel, source: int, sent: Steps, lag: int) -> Array:
        """The exact means of the features, of an emission so many periods before the window."""
        mean = part.responses[source].to_emission
        times = np.append(0, self.ends) + lag * self.period
        levels, areas = mean(sent, times), np.diff(mean(sent, times, True))
        earlier = levels[0] * part.keeps_molecules
        return self.summed(levels[1:] - earlier, areas - earlier * self.ends[0])
