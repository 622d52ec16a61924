"""Temporary files and folders that are named for their process, so that a later one can clear them.

Whatever may still be in use stays, as does anything with another name.
"""

import hashlib
import os
import platform
import re
import shutil
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

PREFIX = ".partial-"
_NAME = re.compile(rf"{re.escape(PREFIX)}([0-9a-f]{{12}})-(\d{{1,9}})-[0-9a-f]{{12}}(\.\w+)?")


def scratch_path(folder: Path, suffix: str = "") -> Path:
    """An unused path in a folder, once that is cleared of what killed processes left there."""
    _clear(folder)
    return folder / f"{PREFIX}{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:12]}{suffix}"


def scratch_folder(folder: Path) -> Path:
    """A new private folder at a `scratch_path`."""
    (path := scratch_path(folder)).mkdir(mode=0o700)
    return path


def unjudged(folder: Path) -> list[Path]:
    """The scratch paths of other machines, whose processes may or may not have ended."""
    return [folder / match[0] for match in _named(folder) if match[1] != _machine()]


def _named(folder: Path) -> list[re.Match[str]]:
    try:
        return list(filter(None, map(_NAME.fullmatch, os.listdir(folder))))
    except OSError:
        return []


def _clear(folder: Path) -> None:
    for match in _named(folder):
        path, owner = folder / match[0], int(match[2])
        if match[1] != _machine() or owner == os.getpid() or not _has_ended(owner):
            continue
        with suppress(OSError):
            if path.is_file() and not path.is_symlink():
                path.unlink()
            elif not match[3]:
                shutil.rmtree(path)


def _has_ended(process: int) -> bool:
    import psutil

    try:
        return not psutil.pid_exists(process) or psutil.Process(process).status() == "zombie"
    except psutil.Error:
        return False


@cache
def _machine() -> str:
    """Where process ids mean the same. Containers and a cluster's nodes may share a host name."""
    parts = [platform.node()]
    with suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text())
        parts.append(os.readlink("/proc/self/ns/pid"))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
