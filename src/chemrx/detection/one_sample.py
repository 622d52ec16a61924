"""The best thresholds on one sample of the active receptors."""

from collections.abc import Iterator, Sequence

import numpy as np

from chemrx.circuit.contract import ACTIVE, missing
from chemrx.detection.base import Counts, Detector
from chemrx.engines import Trace
from chemrx.errors import ChemrxError, Finding
from chemrx.sbml import Model
from chemrx.signals import Array


class OneSample(Detector):
    """As in the paper, the thresholds at each time are the best for the very runs being scored."""

    label, colour = "One sample", 2

    @staticmethod
    def samples(symbols: int) -> tuple[str, ...]:
        return (ACTIVE,)

    @staticmethod
    def findings(model: Model, symbols: int) -> Iterator[Finding]:
        return missing(model, "the one_sample detector", species=[ACTIVE])

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        active = self.sampled(traces)[..., 0]
        if not ((active >= 0) & (active == np.rint(active))).all():
            raise ChemrxError(f"{self.scene.model.name}: {ACTIVE} must stay a whole count.")
        return active.astype(np.int64)

    @staticmethod
    def confusion(tally: Counts) -> Counts:
        return np.stack([best_thresholds(tally[:, t]) for t in range(tally.shape[1])], axis=1)


def best_thresholds(histograms: Counts) -> Counts:
    """Runs by (sent, decided, ties last), when each symbol gets one interval of counts.

    The intervals lie in the order of the symbols' means, and their ends give the fewest errors.
    """
    symbols = len(histograms)
    order = np.argsort(histograms @ np.arange(histograms.shape[1]), kind="stable")
    below = np.pad(histograms.cumsum(axis=1), [(0, 0), (1, 0)])
    cuts = [*best_cuts(below[order]), histograms.shape[1]]
    confusion = np.zeros((symbols, symbols + 1), dtype=np.int64)
    confusion[:, order] = np.diff(below[:, [0, *cuts]])
    return confusion


def best_cuts(below: Counts, penalties: Array | None = None) -> list[int]:
    """The rising columns at which one symbol gives way to the next, for the fewest errors.

    `below` holds each symbol's runs below each column. Small `penalties`, by cut, settle ties.
    """
    # right[c]: the most runs that the symbols so far get right, using only the columns below c.
    right, gains = below[0], []
    for cut, runs in enumerate(below[1:]):
        gains.append(right - runs - (0 if penalties is None else penalties[cut]))
        right = np.maximum.accumulate(gains[-1]) + runs
    cuts = [below.shape[1] - 1]
    for gain in reversed(gains):
        cuts.insert(0, int(np.argmax(gain[: cuts[0] + 1])))
    return cuts[:-1]
