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

    from chemrx.circuit.clocked import stream_files
    from chemrx.circuit.saving import TOP_FILE, circuit_files
    from chemrx.circuit.source import layout_of
    from chemrx.config.purposes import warn_of_unused
    from chemrx.link.designed import design_receiver, stream_receiver

    with output_folder(options.out, [TOP_FILE], options.force) as folder:
        if options.stream or options.clock:
            warn_of_unused(config, "circuit --stream")
            model = stream_receiver(config, clock=options.clock)
            files = stream_files(config, model, config.stream.periods[0])
        else:
            files = circuit_files(config, design_receiver(config), layout_of(config))
        for name, text in files.items():
            write_text(folder / name, text)
    log.info("Wrote %s for %d receptors", options.out / TOP_FILE, config.receiver.receptors[0])
