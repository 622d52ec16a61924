"""The error-rate experiment, from a config to its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from chemrx.circuit.cell import is_cell, own_constants
from chemrx.config import Config
from chemrx.config.root import LINK_KEYS
from chemrx.detection.intervals import binomial_interval
from chemrx.errors import log
from chemrx.link.counted.estimate import skellam_estimate
from chemrx.link.counted.experiment import Experiment
from chemrx.link.counted.histograms import histogram_table, information_table
from chemrx.link.counted.scoring import (
    confusion_table,
    confusions,
    error_table,
    sample_size_table,
    with_theory,
)
from chemrx.link.counted.tally import Tally
from chemrx.link.crossings import ENCOUNTERS
from chemrx.link.gray import gray_labels, wrong_bits
from chemrx.link.prepared import Link, constants_table, learned_rows
from chemrx.sbml import Model
from chemrx.support.files import file_digest
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv

# The config that error rates depend on, and the files that `ErrorRates.save` writes.
KEYS = ("format", *LINK_KEYS, "detection", "ber")
FILES = (
    *("ber.csv", "confusion.csv", "parameters.csv", "gray_ber.csv", "estimate.csv"),
    *("sample_size.csv", "learned.csv", "provenance.json"),
)
# The files that it writes only for a read-out, and only for a shortcut past the crossings.
READOUT_FILES, CROSSINGS_FILE = ("information.csv", "histograms.csv"), "crossings.csv"


@dataclass(frozen=True, eq=False)
class ErrorRates:
    """Simulated error rates, with what they came from."""

    link: Link
    tally: Tally
    threads: int = 1
    """Worker processes for `estimate`."""

    @property
    def config(self) -> Config:
        """The link's settings."""
        return self.link.config

    @property
    def models(self) -> Mapping[int, Model]:
        """The receiver that was simulated, for each receptor count."""
        return self.link.models

    @property
    def table(self) -> pd.DataFrame:
        """`detector, receptors, time, runs, errors, ber, ber_low, ber_high`, and any `theory`."""
        return with_theory(error_table(self.tally, self.config.ber.times), self.link)

    @property
    def learned(self) -> pd.DataFrame:
        """`detector, time, name, value`: the thresholds and weights from training runs.

        Those of a read-out are in its own unit.
        """
        rows, readouts = learned_rows(self.link), self.link.readouts
        for count, detector in readouts.items():
            among = f" with {count} receptors" * (len(readouts) > 1)
            rows += [
                ("molecular", self.link.times[i], n + among, x) for i, n, x in detector.learned()
            ]
        return pd.DataFrame(rows, columns=["detector", "time", "name", "value"])

    @cached_property
    def information(self) -> pd.DataFrame:
        """`time, bits, bits_low, bits_high, capacity`: what the read-out says of the symbol.

        Several receptor counts add `receptors`. With no `receiver.readout` there are no rows.
        """
        table = information_table(self.link, self.tally)
        return table if len(self.link.readouts) > 1 else table.drop(columns="receptors")

    @cached_property
    def histograms(self) -> pd.DataFrame:
        """`receptors, time, symbol, readout, unit, low, high, runs`: the read-out's bins."""
        return histogram_table(self.link, self.tally)

    @property
    def crossings(self) -> pd.DataFrame:
        """`method, neglected, note`: a row if the runs did not draw every crossing."""
        way = self.link.crossings
        rows = [(way.method, way.neglected, way.note)] if way.channel else []
        return pd.DataFrame(rows, columns=["method", "neglected", "note"])

    @property
    def confusion(self) -> pd.DataFrame:
        """`detector, receptors, time, sent, decided, runs`."""
        return confusion_table(self.tally, self.config.ber.times)

    @property
    def gray(self) -> pd.DataFrame:
        """`detector, receptors, time, bits, errors, ber, ber_low, ber_high`, with Gray labels.

        A symbol's bits fail together, so the interval counts each run as one trial, not several.
        """
        labels, parts = gray_labels(self.config.symbols), []
        for name, receptors, confusion, withheld in confusions(self.tally):
            runs, width = confusion.sum(axis=(0, 2)), len(labels[0])
            errors = np.einsum("ktd,kd->t", confusion, wrong_bits(labels))
            if withheld.any():
                errors = np.where(withheld, np.nan, errors)
            low, high = binomial_interval(errors / width, runs)
            columns = {"detector": name, "receptors": receptors, "time": self.config.ber.times}
            columns |= {"bits": width * runs, "errors": errors, "ber": errors / (width * runs)}
            parts.append(pd.DataFrame(columns | {"ber_low": low, "ber_high": high}))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def estimate(self) -> pd.DataFrame:
        """`receptors, time, runs, ber, ber_low, ber_high, effective_runs, ber_bound`.

        The circuit's Skellam estimate, from runs of its own. It is empty where it does not hold.
        """
        ber = self.config.ber
        races = "molecular" in ber.detectors and not self.config.receiver.readout
        runs = min(ber.estimate_runs, ber.runs) if races else 0
        return skellam_estimate(self.link, runs, self.threads)

    @property
    def parameters(self) -> pd.DataFrame:
        """`receptors, parameter, value`: the constants as they were simulated.

        Those of a cell have the names and the units of its file.
        """
        if is_cell(self.config):
            own = ((m, own_constants(self.config, model)) for m, model in self.models.items())
            rows = [(m, *pair) for m, constants in own for pair in constants.items()]
            return pd.DataFrame(rows, columns=["receptors", "parameter", "value"])
        return constants_table({(m,): model for m, model in self.models.items()}, "receptors")

    def save(self, folder: Path) -> None:
        """Write the tables and their provenance."""
        *names, record = FILES
        sizes = sample_size_table(self.tally, self.config.ber.times)
        tables = (self.table, self.confusion, self.parameters, self.gray, self.estimate, sizes)
        for name, table in zip(names, (*tables, self.learned), strict=True):
            write_csv(folder / name, table)
        optional = (self.information, self.histograms, self.crossings)
        for name, table in zip((*READOUT_FILES, CROSSINGS_FILE), optional, strict=True):
            if len(table):
                write_csv(folder / name, table)
        digests = {f"receiver_{count}": model.digest for count, model in self.models.items()}
        digests |= {file.name: file_digest(file) for file in self.config.channel.files}
        write_provenance(folder / record, self.config.only(KEYS).resolved(), digests)


def count_errors(link: Link, threads: int = 1, progress: bool = False) -> ErrorRates:
    """Simulate the single symbols of a link that is checked."""
    if link.crossings.method == ENCOUNTERS:
        log.info("%s", link.crossings.note)
    tally = Experiment.of(link).tally(range(link.config.ber.runs), threads, progress)
    return ErrorRates(link, tally, threads)
