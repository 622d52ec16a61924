"""Show the log and errors to a person, for commands and workflow jobs alike."""

import errno
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from chemrx.errors import ChemrxError, log


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        lines = record.getMessage().split("\n")
        prefix = "" if record.levelno < logging.WARNING else f"{record.levelname.lower()}: "
        return "\n".join(prefix + line for line in lines)


class _Once(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        fresh = record.getMessage() not in self._seen
        self._seen.add(record.getMessage())
        return fresh


class _LogFile(logging.FileHandler):
    """A log that cannot be written must not bury the job's own error under tracebacks."""

    def handleError(self, record: logging.LogRecord) -> None:
        if not isinstance(sys.exception(), OSError):
            super().handleError(record)

    def close(self) -> None:
        with suppress(OSError):
            super().close()


def _in_words(error: Exception) -> str:
    if not (isinstance(error, OSError) and error.filename and error.strerror):
        return str(error)
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    return f"{error.filename}: {error.strerror}.{' Make room there, and run again.' * full}"


@contextmanager
def reporting(file: Path | None = None) -> Iterator[None]:
    """Send the log to standard error, and exit with status 2 on bad input or 130 on Ctrl-C.

    With a `file`, that gets the whole log and standard error only the warnings and errors.
    """
    handlers: list[logging.Handler] = [logging.StreamHandler(sys.stderr)]
    if file is not None:
        handlers[0].setLevel(logging.WARNING)
        file.parent.mkdir(parents=True, exist_ok=True)
        handlers.append(_LogFile(file, mode="w", encoding="utf-8"))
    level = log.level
    log.setLevel(logging.INFO)
    for handler in handlers:
        handler.setFormatter(_Formatter())
        handler.addFilter(_Once())
        log.addHandler(handler)
    try:
        yield
    except (ChemrxError, OSError) as error:
        log.error("%s", _in_words(error))
        raise SystemExit(2) from None
    except KeyboardInterrupt:
        log.error("interrupted")
        raise SystemExit(130) from None
    finally:
        log.setLevel(level)
        for handler in handlers:
            log.removeHandler(handler)
            handler.close()
