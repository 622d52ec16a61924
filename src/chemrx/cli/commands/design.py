"""Design the best receiver for a link: its Antimony, its SBML, its error rate and a report."""

import argparse

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.outputs import output_folder

add_arguments = add_experiment


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.designer.brief import FILES
    from chemrx.designer.search import best_receiver

    with output_folder(options.out, FILES, options.force) as folder:
        design = best_receiver(config, options.threads, progress=True)
        design.save(folder)
    print(design.summary.replace("−", "-"))
    log.info("Wrote %s, and beside it the receiver", options.out / "report.html")
