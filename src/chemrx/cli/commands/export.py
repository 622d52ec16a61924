"""Write the designed models as SBML and Antimony, the whole link, an archive and a diagram."""

import argparse

from chemrx.cli.options import add_config, add_output, config_from
from chemrx.errors import ChemrxError, log
from chemrx.support.outputs import output_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_output(parser, "DIR")


def run(options: argparse.Namespace) -> None:
    config = config_from(options)

    from chemrx.export.folder import write_exports
    from chemrx.export.layout import ARCHIVE, COMPARISON, COURSES, export_files
    from chemrx.export.verification import verify_archive

    if options.out.resolve() == config.folder.resolve() or (options.out / "config.yaml").exists():
        raise ChemrxError(
            f"--out {options.out}: the exported models/ would be taken for the config's own. "
            "Give the export a folder of its own."
        )
    expected = [*export_files(config), COMPARISON]
    with output_folder(options.out, expected, options.force, prune=True) as folder:
        write_exports(config, folder)
        verify_archive(folder / ARCHIVE, folder / COURSES, folder / COMPARISON)
    log.info("Wrote %s and the files beside it", options.out / "receiver.xml")
