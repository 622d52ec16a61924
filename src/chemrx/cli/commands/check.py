"""List every problem of a model or a config, with its place and its mend.

The exit status is 2 if there is any error. Warnings alone leave it at 0.
"""

import argparse
from pathlib import Path

from chemrx.errors import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="*",
        default=[Path("config.yaml")],
        metavar="FILE",
        help="an Antimony or SBML model, or a config (default: config.yaml)",
    )
    parser.add_argument(
        "--method", choices=["ssa", "ode"], help="how a model is to be simulated (default: ssa)"
    )
    parser.add_argument(
        "--engine", choices=["compiled", "roadrunner"], help="the engine for a model"
    )


def run(options: argparse.Namespace) -> int:
    from chemrx.check.file import check_file

    status = 0
    for file in options.files:
        found = check_file(file, engine=options.engine, method=options.method)
        errors = sum(finding.severity == "error" for finding in found)
        for finding in found:
            (log.error if finding.severity == "error" else log.warning)("%s", finding)
        counts = f"{_some(errors, 'error')}, {_some(len(found) - errors, 'warning')}"
        print(f"{file}: {counts if found else 'no problems'}")
        status = 2 if errors else status
    return status


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
