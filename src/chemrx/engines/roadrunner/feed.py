"""Either kind of signal, one change at a time."""

import math
from typing import Any

from chemrx import limits
from chemrx.engines import faults
from chemrx.signals import Array, Reservoir, Steps
from chemrx.support.compiling import as_pointer


class Feed:
    """A signal as the time `due` of its next change, and `change` to make it."""

    def __init__(self, signal: Steps | Reservoir, time: float, counts: Array, slot: int) -> None:
        self.due = math.inf
        self._counts, self._slot, self._known = counts, slot, math.nan
        self._reservoir = None
        if isinstance(signal, Steps):
            first = max(int(signal.times.searchsorted(time, side="right")) - 1, 0)
            ends = [*signal.times[first + 1 :].tolist(), math.inf]
            self._changes = zip(signal.values[first:].tolist(), ends, strict=True)
            self.due = float(signal.times[first])
            if self.due <= time:
                self.change()
        else:
            self._reservoir = signal.exchange.ctypes
            self._memory, self._count = as_pointer(signal.memory), as_pointer(counts[slot:])

    def notice(self, time: float) -> None:
        """Tell a reservoir if the chemistry has changed the count."""
        if self._reservoir is not None and self._counts[self._slot] != self._known:
            self._exchange(self._reservoir, time, 0)

    def change(self) -> None:
        """Make the change that is due."""
        if self._reservoir is None:
            self._counts[self._slot], self.due = next(self._changes)
        else:
            self._exchange(self._reservoir, self.due, 1)

    def _exchange(self, exchange: Any, time: float, due: int) -> None:
        self.due = exchange(self._memory, time, self._count, due)
        self._known = self._counts[self._slot]
        if self.due < 0:
            raise faults.overflow("molecules in the medium", limits.PATH_CHANGES)


class Feeds:
    """Any number of signals, as one `Feed`."""

    def __init__(self, feeds: list[Feed]) -> None:
        self._feeds = feeds
        self._look_ahead()

    def notice(self, time: float) -> None:
        """Tell each reservoir if the chemistry has changed its count."""
        for feed in self._feeds:
            feed.notice(time)
        self._look_ahead()

    def change(self) -> None:
        """Make the change that is due first."""
        min(self._feeds, key=lambda feed: feed.due).change()
        self._look_ahead()

    def _look_ahead(self) -> None:
        self.due = min((feed.due for feed in self._feeds), default=math.inf)
