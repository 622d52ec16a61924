"""Decode a testbed's recording from its period and pilot, also with a circuit of reactions."""

import argparse
import sys
from pathlib import Path

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.outputs import output_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="a table of times and readings")
    add_experiment(parser)


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.recording.decoding import decode_recording
    from chemrx.recording.request import FILES

    with output_folder(options.out, FILES, options.force) as folder:
        decoding = decode_recording(options.recording, config)
        decoding.save(folder)
    encoding = sys.stdout.encoding or "utf-8"
    print(decoding.summary.encode(encoding, "replace").decode(encoding))
    log.info("Wrote %s, and beside it the decisions and the circuit", options.out / "report.html")
