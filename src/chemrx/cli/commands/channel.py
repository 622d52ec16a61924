"""Write the exact mean count in the receiver, for each symbol."""

import argparse

from chemrx.cli.options import add_config, add_output, config_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_output(parser, "CSV")


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.cli.table_output import table_output
    from chemrx.link.means import channel_means
    from chemrx.support.tables import write_csv

    settings = config.only(["format", "channel", "symbols", "ber.until", "ber.step"]).resolved()
    with table_output(options, settings, {}) as path:
        write_csv(path, channel_means(config))
