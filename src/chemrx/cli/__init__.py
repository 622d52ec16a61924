"""The command line: a thin front on the Python API, with one module a command."""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Sequence

from chemrx.cli import commands
from chemrx.support.console import reporting
from chemrx.support.startup import start_quickly
from chemrx.support.version import VERSION


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Bad input gives status 2 and a message, without a traceback."""
    if arguments is None:
        start_quickly()
    parser = argparse.ArgumentParser(
        prog="chemrx", description="Design and evaluate chemical receivers."
    )
    parser.add_argument("--version", action="version", version=f"chemrx {VERSION}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    # A command's module imports the science inside `run`, which keeps start-up quick.
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = subparsers.add_parser(
            found.name, help=summary, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run, forwards=getattr(module, "FORWARDS_ARGUMENTS", False))
    typed = list(sys.argv[1:] if arguments is None else arguments)
    options, rest = parser.parse_known_args(typed)
    if rest and not options.forwards:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    options.rest = rest
    try:
        with reporting():
            return int(options.run(options) or 0)
    except SystemExit as stop:
        return int(stop.code or 0)
