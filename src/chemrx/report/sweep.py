"""A sweep's table, figure and provenance."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from chemrx.config import Config
from chemrx.plots.stream import plot_stream_sweep
from chemrx.plots.sweep import plot_sweep
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv
from chemrx.sweep.points import Point, sweep_keys
from chemrx.sweep.table import MODEL_COLUMN, plotted, sweep_table

SUFFIXES = (".csv", ".png", ".pdf", ".provenance.json")


def save_sweep(
    config: Config,
    points: Sequence[Point],
    results: Sequence[pd.DataFrame],
    table: Path,
    figures: Sequence[Path],
    record: Path,
) -> None:
    """Write the files of some points' results."""
    write_csv(table, sweep_table(points, results))
    (plot_stream_sweep if config.sweep.streams else plot_sweep)(figures, *plotted(points, results))
    digests = {p.name: result[MODEL_COLUMN][0] for p, result in zip(points, results, strict=True)}
    write_provenance(record, config.only(sweep_keys(config)).resolved(), digests)
