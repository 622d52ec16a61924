"""The output of a command that writes one table."""

import argparse
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from chemrx.errors import ChemrxError, log
from chemrx.support.outputs import output_folder
from chemrx.support.provenance import write_provenance


@contextmanager
def table_output(
    options: argparse.Namespace, settings: Mapping[str, Any], models: Mapping[str, str]
) -> Iterator[Path]:
    """Yield where to write the table. It then moves to --out, with its provenance beside it."""
    out: Path = options.out
    if out.is_dir():
        raise ChemrxError(f"{out} is a folder. Give --out the name of a CSV file.")
    record = f"{out.stem}.provenance.json"
    with output_folder(out.parent, [out.name, record], options.force) as folder:
        yield folder / out.name
        write_provenance(folder / record, settings, models)
    log.info("Wrote %s", out)
