"""Fit the promoter models to time courses, and write estimates, diagnostics and PEtab."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.outputs import output_folder

if TYPE_CHECKING:
    import pandas as pd


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        metavar="TABLE",
        help="a CSV, TSV or xlsx table of promoter,profile,time,value, or a folder of .mat files "
        "(default: fit.data, or else simulated data for DCS2)",
    )
    add_experiment(parser)


def run(options: argparse.Namespace) -> None:
    config = config_from(options)
    if options.data is not None:
        config = config.updated({"fit.data": str(options.data.expanduser().resolve())})

    from chemrx.plots.fit import plot_fit
    from chemrx.promoter.api import check_fit
    from chemrx.promoter.folders import SUMMARY_FIGURE, TABLES, figure_stems
    from chemrx.promoter.study import run_fit

    check_fit(config)
    stems = figure_stems(config.fit)
    expected = [*(f"{stem}.csv" for stem in TABLES), "provenance.json"]
    expected += [f"{stem}.{kind}" for stem in (*stems, SUMMARY_FIGURE) for kind in ("png", "pdf")]
    with output_folder(options.out, expected, options.force, prune=True) as folder:
        tables = run_fit(config, folder, "chosen" if config.fit.data else "lead", options.threads)
        plot_fit(folder, folder, stems)
    _show(tables["summary"], tables["parameters"], config.fit.confidence)
    log.info("Wrote %s", options.out / "parameters.csv")


def _show(summary: "pd.DataFrame", parameters: "pd.DataFrame", confidence: float) -> None:
    groups = parameters.groupby(["promoter", "model"], sort=False)
    for fit, (_, rows) in zip(summary.itertuples(), groups, strict=True):
        print(
            f"{fit.promoter} ({fit.source} data), {fit.model}: "
            f"squared error {fit.error:.4g}, AIC {fit.aic:.1f}"
        )
        for row in rows.itertuples():
            remark = "" if row.role == "free" else row.role
            if isinstance(row.identifiable, bool):
                low, high = (
                    "?" if math.isnan(end) else f"{end:.4g}" for end in (row.low, row.high)
                )
                remark = f"{100 * confidence:g}% interval {low} to {high}"
                remark += "" if row.identifiable else ", not identifiable"
            print(f"  {row.parameter:10} {row.value:<11.5g} {remark}".rstrip())
