"""What a read-out says of the symbol: its histograms, and the information in them."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import entr

from chemrx.circuit.contract import READOUT
from chemrx.circuit.own_values import unit_of
from chemrx.circuit.source import own_receiver
from chemrx.detection.base import Counts, widened
from chemrx.detection.information import Information, information
from chemrx.detection.readout import HISTOGRAM, Thresholds
from chemrx.errors import log, without_warnings
from chemrx.link.counted.tally import Tally
from chemrx.link.prepared import NO_CIRCUIT, Link
from chemrx.signals import Array

# The histograms of so many times are written, the last among them.
_TIMES = 25


def _histograms(link: Link, tally: Tally) -> Iterator[tuple[int, float, Array, Thresholds, Counts]]:
    """Each receptor count and time, its edges and thresholds, and its runs by symbol and bin."""
    for receptors, detector in link.readouts.items():
        counts = widened(tally.counts[HISTOGRAM, receptors], max(map(len, detector.edges)) + 1)
        for index, (edges, own) in enumerate(zip(detector.edges, detector.thresholds, strict=True)):
            yield receptors, link.times[index], edges, own, counts[:, index, : edges.size + 1]


def information_table(link: Link, tally: Tally) -> pd.DataFrame:
    """`time, bits, bits_low, bits_high, capacity, receptors`. With no read-out, it has no rows."""
    priors, rows = np.array(link.config.symbols.shares), []
    for receptors, time, edges, thresholds, counts in _histograms(link, tally):
        kept = edges.searchsorted(thresholds.cuts + 1e-6 * thresholds.step, "right")
        known = information(counts, priors, kept)
        rows.append((time, *known, receptors))
        if time == link.times[-1]:
            decided = thresholds.order[kept.searchsorted(np.arange(edges.size + 1), "right")]
            _warn_of_doubts(counts, decided, priors, known)
    return pd.DataFrame(rows, columns=["time", *Information._fields, "receptors"])


def _warn_of_doubts(counts: Counts, decided: Counts, priors: Array, known: Information) -> None:
    """Say if the read-out is one value, or if the thresholds, which name `decided`, waste it."""
    runs = counts.sum(axis=1)
    if runs.min() < 2:
        return
    wrong = counts * (decided != np.arange(len(counts))[:, None])
    error = float(priors @ (wrong.sum(axis=1) / runs))
    # Hellman and Raviv: the best rule errs at most half as often as bits are left untold.
    least = (float(entr(priors).sum()) / math.log(2) - known.bits_low) / 2
    if np.count_nonzero(counts.any(axis=0)) == 1:
        log.warning(
            "receiver.readout ends at one value in every run. Check that the input reaches it: "
            "`x = …` reads the input before the bath does, and `x := …` follows it."
        )
    elif error > least + 2 / math.sqrt(runs.min()):
        log.warning(
            "At the last time the thresholds err at %.2g, where %.2g bits allow %.2g or less. "
            "A symbol's histogram may have two peaks, or detection.threshold may be off.",
            *(error, known.bits, least),
        )


def with_cell_columns(table: pd.DataFrame, link: Link, tally: Tally) -> pd.DataFrame:
    """An `error_table` with any read-out's information, and what any shortcut has `neglected`."""
    if link.readouts:
        known = information_table(link, tally).assign(detector="molecular")
        table = table.merge(known, "left", ["detector", "receptors", "time"])
    if link.crossings.channel:
        table = table.assign(
            neglected=link.crossings.neglected * (table["receptors"] != NO_CIRCUIT)
        )
    return table


def histogram_table(link: Link, tally: Tally) -> pd.DataFrame:
    """`receptors, time, symbol, readout, unit, low, high, runs`: the bins that hold any runs."""
    shown, parts = link.times[:: -int(np.ceil(link.times.size / _TIMES))], []
    with without_warnings():
        unit = unit_of(own_receiver(link.config), READOUT) if link.readouts else ""
    for receptors, time, edges, _, counts in _histograms(link, tally):
        if time in shown:
            (symbols, bins), ends = counts.nonzero(), np.r_[-np.inf, edges, np.inf]
            columns = {"receptors": receptors, "time": time, "symbol": symbols}
            columns |= {"readout": link.config.receiver.readout, "unit": unit}
            columns |= {"low": ends[bins], "high": ends[bins + 1], "runs": counts[symbols, bins]}
            parts.append(pd.DataFrame(columns))
    names = ["receptors", "time", "symbol", "readout", "unit", "low", "high", "runs"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=names)
