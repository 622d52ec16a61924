"""End a process with the one that it works for, even if that one is killed without warning."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import psutil

_POLL_SECONDS = 0.25


def stop_descendants() -> None:
    """Terminate every process that this one has started, at any depth."""
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.terminate()


def _quit() -> None:
    stop_descendants()
    os._exit(1)


@cache
def end_with(owner: int, stop: Callable[[], None] = _quit) -> None:
    """Call `stop` from a thread as soon as the process with the id `owner` has ended."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(owner)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_SECONDS)
        stop()

    threading.Thread(target=watch, daemon=True).start()


def is_ancestor(owner: int) -> bool:
    """Whether that process started this one. In a container, its id may be another's."""
    return any(parent.pid == owner for parent in psutil.Process().parents())
