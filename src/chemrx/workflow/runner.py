"""Snakemake, as the process that `chemrx run` starts: `python -m … OWNER [ARGUMENT …]`."""

import io
import signal
import sys
import threading
from contextlib import redirect_stderr

import snakemake.cli

from chemrx.support.lifetime import end_with, stop_descendants
from chemrx.workflow.overrides import accept_dotted_keys


def with_cores(arguments: list[str]) -> list[str]:
    """All cores, unless a flag or any profile that Snakemake would read has a limit."""
    try:
        with redirect_stderr(io.StringIO()):
            _, parsed = snakemake.cli.parse_args(arguments)
    except (Exception, SystemExit):
        # Snakemake meets the same fault again, and reports it.
        return arguments
    limited = parsed.cores is not None or parsed.jobs is not None
    return arguments if limited else ["--cores", "all", *arguments]


def _interrupt() -> None:
    """Act as on Ctrl-C, after which Snakemake cancels a cluster's jobs and unlocks the folder."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        # Sent to the main thread, it also ends the wait that the thread is in.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    stop_descendants()


if __name__ == "__main__":
    # A shell script starts a background command with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    end_with(int(sys.argv[1]), _interrupt)
    accept_dotted_keys()
    snakemake.cli.main(with_cores(sys.argv[2:]))
