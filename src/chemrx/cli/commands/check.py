"""List every problem of a model or a config, with its place and its mend.

The exit status is 2 if there is any error. Warnings alone leave it at 0.
"""

import argparse
from pathlib import Path

from chemrx.cli.options import add_config, add_size, config_file, overrides_from
from chemrx.errors import log

_DEFAULT = [Path("config.yaml")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="*",
        default=_DEFAULT,
        metavar="FILE",
        help="an Antimony or SBML model, or a config (default: config.yaml)",
    )
    add_config(parser, "a config value, such as ber.runs=500, or a model's, such as k=2")
    add_size(parser)
    parser.add_argument(
        "--method", choices=["ssa", "ode"], help="how a model is to be simulated (default: ssa)"
    )
    parser.add_argument(
        "--engine", choices=["compiled", "roadrunner"], help="the engine for a model"
    )


def run(options: argparse.Namespace) -> int:
    from chemrx.check.file import check_config, check_file

    named = [] if options.files is _DEFAULT else options.files
    configs = [config_file(options)] if options.config or not named else []
    if configs == [None] and not options.set:
        # With nothing to check, a missing config.yaml is an error and no clean bill.
        configs = [*_DEFAULT]
    how = {"engine": options.engine, "method": options.method, "overrides": overrides_from(options)}
    how |= {"volume": options.volume, "molecules": options.molecules}
    status = 0
    for index, file in enumerate([*named, *configs]):
        found = check_file(named[index], **how) if index < len(named) else check_config(file, **how)
        errors = sum(finding.severity == "error" for finding in found)
        for finding in found:
            (log.error if finding.severity == "error" else log.warning)("%s", finding)
        counts = f"{_some(errors, 'error')}, {_some(len(found) - errors, 'warning')}"
        print(f"{file or '--set'}: {counts if found else 'no problems'}")
        status = 2 if errors else status
    return status


def _some(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
