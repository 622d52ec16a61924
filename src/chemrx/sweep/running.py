"""Simulate one point, until it has had enough runs."""

import functools

import pandas as pd

from chemrx.config import Config
from chemrx.config.purposes import warn_of_unused
from chemrx.detection.intervals import binomial_interval
from chemrx.errors import enforce
from chemrx.link.counted.experiment import Experiment
from chemrx.link.counted.histograms import with_cell_columns
from chemrx.link.counted.scoring import error_table, with_theory
from chemrx.link.counted.tally import Tally
from chemrx.link.prepared import Link
from chemrx.link.stream.rates import send_streams
from chemrx.support.parallel import starmap
from chemrx.sweep.checks import sweep_findings
from chemrx.sweep.points import Point, decision_time, sweep_points
from chemrx.sweep.table import MODEL_COLUMN, sweep_table

_FIRST_LOOK, _GROWTH = 100, 1.5


def looks(runs: int) -> list[int]:
    """The runs a symbol after which a point may stop."""
    planned = [_FIRST_LOOK]
    while planned[-1] < runs:
        planned.append(int(planned[-1] * _GROWTH))
    return [*planned[:-1], runs]


def run_point(link: Link, threads: int = 1) -> pd.DataFrame:
    """For a link with one receptor count: the columns of `ber.csv` or `stream.csv`, and a hash."""
    table = send_streams([link], threads).table if link.period else _counted(link, threads)
    if link.config.sweep.rare:
        table = _with_rare(table, link, threads)
    digest = next((model.digest for model in link.models.values()), "none")
    return table.assign(**{MODEL_COLUMN: digest})


def _counted(link: Link, threads: int) -> pd.DataFrame:
    config, experiment = link.config, Experiment.of(link)
    ends = looks(config.ber.runs) if config.sweep.stop.active else [config.ber.runs]
    interval = functools.partial(binomial_interval, looks=len(ends))
    tally = Tally()
    for first, end in zip([0, *ends], ends, strict=False):
        tally += experiment.tally(range(first, end), threads)
        table = error_table(tally, config.ber.times, interval)
        if config.sweep.stop.active and _is_enough(config, table):
            break
    return with_cell_columns(with_theory(table, link), link, tally)


def _with_rare(table: pd.DataFrame, link: Link, threads: int) -> pd.DataFrame:
    """The table, with the columns of `rare.csv` and its note as `rare_…` at the decision time."""
    from chemrx.link.rare.rates import LABELS, rare_rows
    from chemrx.link.rare.targets import targets

    times = [link.period or decision_time(link.config)]
    rows = rare_rows(list(targets(link, times)), threads)
    names = {key: f"rare_{key.removeprefix('ber_')}" for key in rows if key not in LABELS}
    # The released columns keep their places.
    order = [*LABELS, "runs", "ber", "ber_low", "ber_high", "note", "method", "counted_bound"]
    labels = list(table.columns[: len(LABELS)])
    rows = rows[order].rename(columns=names | dict(zip(LABELS, labels, strict=True)))
    return table.merge(rows.astype({"rare_runs": "Int64"}), "left", labels)


def _is_enough(config: Config, table: pd.DataFrame) -> bool:
    stop = config.sweep.stop
    detector = stop.detector or config.ber.detectors[0]
    row = table[(table["detector"] == detector) & (table["time"] == decision_time(config))].iloc[0]
    if pd.isna(row["errors"]):
        return False
    counted = stop.errors is not None and row["errors"] >= stop.errors
    precise = (row["ber_high"] - row["ber_low"]) / 2 <= (stop.precision or 0) * row["ber"]
    return bool(counted or precise)


def run_sweep(config: Config, threads: int = 1) -> pd.DataFrame:
    """Count the errors at each point of a sweep, as `chemrx sweep` does.

    Args:
        config: the link. Its section `sweep` gives the keys to vary, and their values.
        threads: worker processes.

    Returns:
        A table with a column for each swept key, and those of `ber.csv` or `stream.csv`.
    """
    return sweep_table(*swept(config, threads))


def swept(
    config: Config, threads: int = 1, progress: bool = False
) -> tuple[list[Point], list[pd.DataFrame]]:
    """The points of a sweep, and the result of each. Streams share the cores point by point."""
    warn_of_unused(config, "sweep")
    points = sweep_points(config)
    enforce(sweep_findings(config, points))
    streams = config.sweep.streams and len(points) >= threads
    order = points if config.sweep.streams else sorted(points, key=lambda point: point.channel)
    tasks = [(point.link, 1 if streams else threads) for point in order]
    done = starmap(run_point, tasks, threads if streams else 1, "points" if progress else None)
    results = dict(zip(order, done, strict=True))
    return points, [results[point] for point in points]
