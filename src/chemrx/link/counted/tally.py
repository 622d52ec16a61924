"""Counts of outcomes, which are all that is kept of the runs."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from chemrx import limits
from chemrx.detection.base import Counts, widened
from chemrx.errors import ChemrxError
from chemrx.support.files import atomic_path


@dataclass(eq=False)
class Tally:
    """For each (detector, receptors), the runs by (sent symbol, time, outcome)."""

    counts: dict[tuple[str, int], Counts] = field(default_factory=dict)

    def record(
        self, detector: str, receptors: int, symbols: int, sent: int, outcomes: Counts
    ) -> None:
        """Count outcomes, given by run and time."""
        times, width = outcomes.shape[1], int(outcomes.max()) + 1
        if symbols * times * width > limits.TALLY_CELLS:
            raise ChemrxError(
                f"{symbols} symbols, {times:,} times and {width:,} outcomes of the {detector} "
                f"detector are past the limit of {limits.TALLY_CELLS:,} cells. Raise ber.step."
            )
        new = np.zeros((symbols, times, width), dtype=np.int64)
        cells = (outcomes + width * np.arange(times)).ravel()
        new[sent] = np.bincount(cells, minlength=times * width).reshape(times, width)
        self._add((detector, receptors), new)

    def __add__(self, other: "Tally") -> "Tally":
        total = Tally(dict(self.counts))
        for key, counts in other.counts.items():
            total._add(key, counts)
        return total

    def _add(self, key: tuple[str, int], new: Counts) -> None:
        if (old := self.counts.get(key)) is not None:
            new = widened(old, new.shape[-1]) + widened(new, old.shape[-1])
        self.counts[key] = new

    def save(self, path: Path) -> None:
        """Write a NumPy archive."""
        arrays = {f"{name}-{receptors}": c for (name, receptors), c in self.counts.items()}
        with atomic_path(path) as temporary, open(temporary, "wb") as handle:
            np.savez_compressed(handle, allow_pickle=False, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Tally":
        """Read what `save` wrote."""
        with np.load(path) as saved:
            keys = [(key, *key.split("-")) for key in saved]
            return cls({(name, int(receptors)): saved[key] for key, name, receptors in keys})
