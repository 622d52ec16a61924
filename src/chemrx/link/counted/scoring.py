"""From tallies to tables."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from chemrx.detection.base import Counts
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.intervals import binomial_interval
from chemrx.detection.optimal import sample_sizes
from chemrx.link.counted.tally import Tally
from chemrx.link.prepared import Link
from chemrx.signals import Array

Interval = Callable[[ArrayLike, ArrayLike], tuple[Array, Array]]


def confusions(tally: Tally) -> Iterator[tuple[str, int, Counts, NDArray[np.bool_]]]:
    """Each detector and receptor count, its runs by (sent, time, decided), and `withheld`."""
    for name, kind in DETECTORS.items():
        for receptors in sorted(count for other, count in tally.counts if other == name):
            counts = tally.counts[name, receptors]
            yield name, receptors, kind.confusion(counts), kind.withheld(counts)


def error_table(
    tally: Tally, times: Sequence[float], interval: Interval = binomial_interval
) -> pd.DataFrame:
    """The share of wrong or tied decisions, over all symbols, with its 95% interval.

    Where the optimal filter's sample has collapsed, the figures are NaN.
    """
    parts = []
    for name, receptors, confusion, withheld in confusions(tally):
        runs = confusion.sum(axis=(0, 2))
        errors = runs - np.einsum("ktk->t", confusion[..., : len(confusion)])
        low, high = interval(errors, runs)
        columns = {"detector": name, "receptors": receptors, "time": times, "runs": runs}
        figures = {"errors": errors, "ber": errors / runs, "ber_low": low, "ber_high": high}
        if withheld.any():
            figures = {key: np.where(withheld, np.nan, value) for key, value in figures.items()}
        parts.append(pd.DataFrame(columns | figures))
    return pd.concat(parts, ignore_index=True)


def confusion_table(tally: Tally, times: Sequence[float]) -> pd.DataFrame:
    """How often each sent symbol was decided as each symbol, or left as a `tie`."""
    parts = []
    for name, receptors, confusion, withheld in confusions(tally):
        symbols = range(len(confusion))
        levels = [[name], [receptors], times, symbols, [*map(str, symbols), "tie"]]
        names = ["detector", "receptors", "time", "sent", "decided"]
        part = pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)
        runs = confusion.transpose(1, 0, 2)
        if withheld.any():
            runs = np.where(withheld[:, None, None], np.nan, runs)
        parts.append(part.assign(runs=runs.ravel()))
    return pd.concat(parts, ignore_index=True)


def sample_size_table(tally: Tally, times: Sequence[float]) -> pd.DataFrame:
    """The optimal filter's effective sample size. Without that detector, there are no rows."""
    parts = [
        pd.DataFrame({"receptors": receptors, "time": times} | sample_sizes(counts))
        for (name, receptors), counts in sorted(tally.counts.items())
        if name == "optimal"
    ]
    columns = ["receptors", "time", "median", "percentile_5", "collapsed_share"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def with_theory(table: pd.DataFrame, link: Link) -> pd.DataFrame:
    """An `error_table` with a column `theory`, if the link has counting detectors."""
    exact = np.full(len(table), np.nan)
    for name, chances in link.theory.items():
        costs = np.array(link.config.symbols.shares)[:, None] * (1 - np.eye(len(chances)))
        wrong = np.einsum("ktd,kd->t", chances, costs)
        exact[table["detector"] == name] = wrong
    return table.assign(theory=exact) if link.counters else table
