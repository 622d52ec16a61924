"""The error-rate experiment, from a config to its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from chemrx.config import Config
from chemrx.config.root import LINK_KEYS
from chemrx.detection.intervals import binomial_interval
from chemrx.link.counted.estimate import skellam_estimate
from chemrx.link.counted.experiment import Experiment
from chemrx.link.counted.scoring import (
    confusion_table,
    confusions,
    error_table,
    sample_size_table,
    with_theory,
)
from chemrx.link.counted.tally import Tally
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
        """`detector, time, name, value`: the counting detectors' thresholds and weights."""
        return pd.DataFrame(learned_rows(self.link), columns=["detector", "time", "name", "value"])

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
        runs = min(ber.estimate_runs, ber.runs) if "molecular" in ber.detectors else 0
        return skellam_estimate(self.link, runs, self.threads)

    @property
    def parameters(self) -> pd.DataFrame:
        """`receptors, parameter, value`: the constants as they were simulated."""
        return constants_table({(m,): model for m, model in self.models.items()}, "receptors")

    def save(self, folder: Path) -> None:
        """Write the tables and their provenance."""
        *names, record = FILES
        sizes = sample_size_table(self.tally, self.config.ber.times)
        tables = (self.table, self.confusion, self.parameters, self.gray, self.estimate, sizes)
        for name, table in zip(names, (*tables, self.learned), strict=True):
            write_csv(folder / name, table)
        digests = {f"receiver_{count}": model.digest for count, model in self.models.items()}
        digests |= {file.name: file_digest(file) for file in self.config.channel.files}
        write_provenance(folder / record, self.config.only(KEYS).resolved(), digests)


def count_errors(link: Link, threads: int = 1, progress: bool = False) -> ErrorRates:
    """Simulate the single symbols of a link that is checked."""
    tally = Experiment.of(link).tally(range(link.config.ber.runs), threads, progress)
    return ErrorRates(link, tally, threads)
