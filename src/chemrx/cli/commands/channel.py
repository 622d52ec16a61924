"""Write the exact mean count in the receiver, for each symbol."""

import argparse

from chemrx.cli.options import add_config, add_output, config_from
from chemrx.cli.plot_output import add_plot, plot_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_output(parser, "CSV")
    add_plot(parser, "the means")


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.cli.table_output import table_output
    from chemrx.link.means import channel_means
    from chemrx.support.tables import write_csv

    settings = config.only(["format", "channel", "symbols", "ber.until", "ber.step"]).resolved()
    with plot_output(options) as plot, table_output(options, settings, {}) as path:
        means = channel_means(config)
        write_csv(path, means)
        if plot is not None:
            from chemrx.channel.measured import pulse_of
            from chemrx.plots.courses import plot_channel

            pulses = filter(None, map(pulse_of, config.channel.files))
            plot_channel([plot], means, [pulse.table for pulse in pulses])
