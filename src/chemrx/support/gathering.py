"""Turn what a step would raise or warn of into findings, so that the next step can still run."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from chemrx.errors import ChemrxError, Finding, InvalidInput, log


@contextmanager
def gathering(found: list[Finding], logged: bool = False) -> Iterator[None]:
    """Add the block's errors and warnings to `found`. The rest is dropped, unless `logged`."""

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            first = record.args[0] if isinstance(record.args, tuple) and record.args else None
            plain = Finding(record.getMessage(), severity="warning")
            found.append(first if isinstance(first, Finding) else plain)
        return logged and record.levelno < logging.WARNING

    # In front, so that the innermost of several blocks gets the record.
    log.filters.insert(0, keep)
    try:
        yield
    except InvalidInput as error:
        found += error.findings
    except ChemrxError as error:
        found.append(Finding(str(error)))
    finally:
        log.filters.remove(keep)
