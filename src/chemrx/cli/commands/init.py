"""Copy the config, the models and the examples to a folder, for you to edit.

A file that is already there is left as it is.
"""

import argparse
import os
import shlex
import subprocess
from pathlib import Path

from chemrx.errors import ChemrxError, log
from chemrx.support.files import write_new
from chemrx.support.resources import bundle, editable_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="it is made if need be")


def run(options: argparse.Namespace) -> None:
    folder: Path = options.folder
    names = editable_files()
    for parent in sorted({(folder / name).parent for name in names}):
        if os.path.lexists(parent) and not parent.is_dir():
            raise ChemrxError(f"{parent} exists and is not a folder. Choose another DIR.")
    written = 0
    for name in names:
        data, target = (bundle() / name).read_bytes(), folder / name
        if write_new(target, data):
            written += 1
        elif not (target.is_file() and target.read_bytes() == data):
            log.warning("%s exists and differs from the shipped file. It is kept as it is.", target)
    log.info("Wrote %d files to %s; %d were there already.", written, folder, len(names) - written)
    quote = subprocess.list2cmdline if os.name == "nt" else shlex.join
    log.info("Next: %s && chemrx run", quote(["cd", str(folder)]))
