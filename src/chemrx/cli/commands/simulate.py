"""Simulate any Antimony or SBML model, and write each species' amount over time."""

import argparse
from pathlib import Path

from chemrx.cli.options import add_output, add_threads, positive_integer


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
    add_output(parser, "CSV")
    add_threads(parser)


def run(options: argparse.Namespace) -> None:
    from chemrx.cli.table_output import table_output
    from chemrx.sbml import load_model
    from chemrx.simulation.courses import default_engine, simulate_in_parts
    from chemrx.support.tables import write_csv

    model = load_model(options.model)
    method = options.method or ("ssa" if options.engine == "compiled" else "ode")
    settings = {name: getattr(options, name) for name in ("until", "points", "runs", "seed")}
    settings |= {"method": method, "engine": options.engine or default_engine(method)}
    with table_output(options, settings, {options.model.name: model.digest}) as path:
        write_csv(
            path, simulate_in_parts(model, **settings, threads=options.threads, progress=True)
        )
