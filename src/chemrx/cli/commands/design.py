"""Design the best receiver for a link: its Antimony, its SBML, its error rate and a report."""

import argparse
from collections.abc import Mapping

from chemrx.cli.options import add_experiment, config_from
from chemrx.errors import log
from chemrx.support.files import write_text
from chemrx.support.outputs import output_folder

add_arguments = add_experiment


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.assessment.request import design_files
    from chemrx.assessment.search import best_receiver

    names = design_files(config)

    def keep(files: Mapping[str, str]) -> None:
        """Write the circuit at once, and remove the results of any circuit that it replaces."""
        with output_folder(options.out, names, options.force, prune=True) as early:
            for name, text in files.items():
                write_text(early / name, text)
        log.info("Wrote %s. The report follows.", options.out / names[0])

    with output_folder(options.out, names, options.force) as folder:
        design = best_receiver(config, options.threads, progress=True, on_choice=keep)
        design.save(folder)
    print(design.summary.replace("−", "-"))
    log.info("Wrote %s, and beside it the receiver", options.out / "report.html")
