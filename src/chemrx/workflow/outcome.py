"""Tell `chemrx run` why the workflow failed, since Snakemake exits with 1 for nearly everything."""

import os
from contextlib import suppress
from pathlib import Path

VARIABLE = "CHEMRX_RUN_NOTES"
STARTED, REFUSED = "started", "refused"


def note_outcome(name: str) -> None:
    """Leave a note, if `chemrx run` is waiting for one on this machine."""
    if folder := os.environ.get(VARIABLE):
        with suppress(OSError):
            Path(folder, name).touch()
