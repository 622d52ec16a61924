"""Count the errors at each point of a sweep, for single symbols or for streams."""

import argparse

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.outputs import output_folder

add_arguments = add_experiment


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.report.sweep import SUFFIXES, save_sweep
    from chemrx.sweep.running import swept

    names = [config.sweep.name + suffix for suffix in SUFFIXES]
    with output_folder(options.out, names, options.force) as folder:
        points, results = swept(config, options.threads, progress=True)
        table, *figures, record = (folder / name for name in names)
        save_sweep(config, points, results, table, figures, record)
    log.info("Wrote %s, with the simulated rates of %d points", options.out / names[0], len(points))
