"""Simulate any Antimony or SBML model, and write its time course."""

import argparse
from pathlib import Path
from typing import Any

from chemrx.cli.options import (
    add_output,
    add_set,
    add_size,
    add_threads,
    overrides_from,
    positive_integer,
)
from chemrx.cli.plot_output import add_plot, plot_output
from chemrx.errors import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="an Antimony or SBML file")
    parser.add_argument(
        "--method",
        type=str.lower,
        choices=["ode", "ssa"],
        help="deterministic or stochastic (default: ode, or ssa on the compiled engine)",
    )
    parser.add_argument(
        "--engine",
        type=str.lower,
        choices=["compiled", "roadrunner"],
        help="default: roadrunner for ode, and compiled for ssa",
    )
    parser.add_argument(
        "--until", type=float, required=True, metavar="T", help="the end, in the model's time"
    )
    parser.add_argument(
        "--points",
        type=positive_integer,
        default=101,
        metavar="N",
        help="even times from 0 to T, both included (default: 101)",
    )
    parser.add_argument("--runs", type=positive_integer, default=1, metavar="R", help="default: 1")
    parser.add_argument("--seed", type=int, default=1, metavar="S", help="default: 1")
    parser.add_argument(
        "--select",
        nargs="+",
        action="extend",
        metavar="ID",
        help='the columns: A for an amount, "[A]" for a concentration, or a parameter, '
        "compartment, stoichiometry or reaction, by id or SBML name (default: amounts, and what "
        "rate rules drive)",
    )
    add_set(parser, "a value of the model, such as k=2, in its own unit")
    add_size(parser)
    add_output(parser, "CSV")
    add_plot(parser, "the course, with a band over stochastic runs")
    add_threads(parser)


def run(options: argparse.Namespace) -> None:
    from chemrx.cli.table_output import table_output
    from chemrx.sbml import load_model
    from chemrx.simulation.adjusting import adjusted
    from chemrx.simulation.courses import default_engine, simulate_in_parts
    from chemrx.support.tables import write_csv

    model = load_model(options.model)
    method = options.method or ("ssa" if options.engine == "compiled" else "ode")
    settings = {name: getattr(options, name) for name in ("until", "points", "runs", "seed")}
    settings |= {"method": method, "engine": options.engine or default_engine(method)}
    settings |= {"select": options.select} if options.select else {}
    digests = {options.model.name: model.digest}
    changes: dict[str, Any] = {"overrides": overrides_from(options, "k=2") or None}
    changes |= {"volume": options.volume, "molecules": options.molecules}
    model = adjusted(model, method, **changes)
    recorded = settings | {name: value for name, value in changes.items() if value is not None}
    with plot_output(options) as plot, table_output(options, recorded, digests) as path:
        parts = simulate_in_parts(model, **settings, threads=options.threads, progress=True)
        if plot is None:
            write_csv(path, parts)
            return

        from chemrx.plots.courses import MOST_CURVES, plot_course
        from chemrx.simulation.columns import columns
        from chemrx.simulation.quantities import quantities
        from chemrx.simulation.spread import Spread

        spread = Spread(MOST_CURVES)
        write_csv(path, spread.passing(parts))
        if spread.left_out:
            log.warning(
                "the plot has only the first %d columns. Choose with --select.", MOST_CURVES
            )
        labels = quantities(model, columns(model, options.select), method == "ssa")
        plot_course([plot], spread, labels, options.model.name, method == "ssa")
