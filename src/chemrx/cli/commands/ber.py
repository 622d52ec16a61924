"""Simulate the link, and write its error rates as tables and a figure."""

import argparse

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.outputs import output_folder

add_arguments = add_experiment


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.experiments import error_rates
    from chemrx.link.counted.ber import FILES
    from chemrx.plots.error_rates import plot_error_rates

    figures = ("ber.png", "ber.pdf")
    with output_folder(options.out, (*FILES, *figures), options.force) as folder:
        result = error_rates(config, options.threads, progress=True)
        result.save(folder)
        tables = {str(config.ber.engine): result.table}
        plot_error_rates([folder / name for name in figures], tables, config.symbols.count)
    log.info("Wrote %s", options.out / FILES[0])
