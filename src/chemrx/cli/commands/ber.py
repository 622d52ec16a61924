"""Simulate the link, and write its error rates as tables and a figure."""

import argparse

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.outputs import output_folder

add_arguments = add_experiment


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.experiments import error_rates
    from chemrx.link.counted.ber import CROSSINGS_FILE, FILES, READOUT_FILES
    from chemrx.plots.error_rates import plot_error_rates
    from chemrx.plots.readout import plot_readout

    figures = ("ber.png", "ber.pdf")
    shown = ("histograms.png", "histograms.pdf") if config.receiver.readout else ()
    names = (*FILES, *figures, *shown, *(READOUT_FILES if shown else ()), CROSSINGS_FILE)
    with output_folder(options.out, names, options.force, prune=True) as folder:
        result = error_rates(config, options.threads, progress=True)
        result.save(folder)
        tables = {str(config.ber.engine): result.table}
        paths, readout = [folder / name for name in figures], config.receiver.readout
        plot_error_rates(paths, tables, config.symbols.count, readout=readout)
        if len(result.information):
            parts = (result.histograms, result.information, result.learned)
            plot_readout([folder / name for name in shown], config, *parts)
    for row in result.information.query("time == time.max()").itertuples():
        print(
            f"{config.receiver.readout} at {row.time:g} s (simulated): {row.bits:.3f} bits "
            f"[{row.bits_low:.3f}, {row.bits_high:.3f}], with a capacity of {row.capacity:.3f}"
        )
    log.info("Wrote %s", options.out / FILES[0])
