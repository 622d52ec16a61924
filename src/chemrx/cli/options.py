"""Options that several commands share."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chemrx.errors import ChemrxError

if TYPE_CHECKING:
    from chemrx.config import Config

_CONFIG_VALUE = "a config value, such as ber.runs=500"


def positive_integer(text: str) -> int:
    """An argparse type for counts."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not '{text}'")
    return int(text)


def add_config(parser: argparse.ArgumentParser, example: str = _CONFIG_VALUE) -> None:
    """Add --config and --set."""
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="default: config.yaml, if it is here"
    )
    add_set(parser, example)


def add_set(parser: argparse.ArgumentParser, example: str) -> None:
    """Add --set, with an example of what it overrides."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"override {example}; may be repeated",
    )


def add_size(parser: argparse.ArgumentParser) -> None:
    """Add --volume and --molecules."""
    parser.add_argument(
        "--volume",
        metavar="V",
        help="resize a model to a cell, such as 1fL or cytosol=1fL, and keep its concentrations",
    )
    parser.add_argument(
        "--molecules",
        type=float,
        metavar="N",
        help="take one unit of a model's amounts as so many molecules",
    )


def add_output(parser: argparse.ArgumentParser, kind: str) -> None:
    """Add --out and --force."""
    parser.add_argument("--out", type=Path, required=True, metavar=kind, help="where to write")
    parser.add_argument(
        "--force", action="store_true", help="replace files that are not chemrx's own results"
    )


def add_experiment(parser: argparse.ArgumentParser) -> None:
    """Add all that a command needs to simulate a config into a folder."""
    add_config(parser)
    add_output(parser, "DIR")
    add_threads(parser)


def add_threads(parser: argparse.ArgumentParser) -> None:
    """Add --threads."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    parser.add_argument(
        "--threads",
        type=positive_integer,
        default=cores or 1,
        metavar="N",
        help="worker processes (default: one a core); the results do not depend on it",
    )


def config_from(options: argparse.Namespace) -> "Config":
    """The config that --config and --set describe."""
    from chemrx.config.loading import load_config

    return load_config(config_file(options), overrides_from(options))


def config_file(options: argparse.Namespace) -> Path | None:
    """The file of --config, or else config.yaml if it is here."""
    local = Path("config.yaml")
    return options.config or (local if local.is_file() else None)


def overrides_from(options: argparse.Namespace, example: str = "ber.runs=500") -> dict[str, Any]:
    """The values of --set, by key."""
    from chemrx.config.loading import parse_value

    overrides = {}
    for entry in options.set:
        key, equals, text = entry.partition("=")
        if not equals:
            raise ChemrxError(f"--set {entry}: write it as KEY=VALUE, such as {example}.")
        overrides[key.strip()] = parse_value(text, f"--set {key}")
    return overrides
