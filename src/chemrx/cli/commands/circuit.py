"""Write the config's designed receiver as Antimony files, to edit and name in receiver.model."""

import argparse

from chemrx.cli.options import add_config, add_output, config_from
from chemrx.errors import log
from chemrx.support.files import write_text
from chemrx.support.outputs import output_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_output(parser, "DIR")
    parser.add_argument(
        "--stream", action="store_true", help="the receiver of a stream, which has a reset"
    )
    parser.add_argument(
        "--clock", action="store_true", help="the same, with events in place of the outside clock"
    )


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.circuit.saving import TOP_FILE
    from chemrx.design.link import receiver_files

    period = config.stream.periods[0] if options.stream or options.clock else None
    with output_folder(options.out, [TOP_FILE], options.force) as folder:
        for name, text in receiver_files(config, period, options.clock).items():
            write_text(folder / name, text)
    log.info("Wrote %s for %d receptors", options.out / TOP_FILE, config.receiver.receptors[0])
