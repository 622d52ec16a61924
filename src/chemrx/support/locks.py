"""A lock between processes that never waits for ever, also on a file system with no `flock`."""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

# In seconds. Far longer than any holder needs.
_PATIENCE = 30.0


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock that `path` names, or raise OSError."""
    soft = not _has_flock(path.parent)
    lock = SoftFileLock(f"{path}.soft") if soft else FileLock(path)
    try:
        try:
            lock.acquire(timeout=_PATIENCE)
        except Timeout:
            if not soft:
                raise
            # Such a lock is a file that exists, and so outlives a holder that was killed.
            Path(lock.lock_file).unlink(missing_ok=True)
            lock.acquire(timeout=_PATIENCE)
    except Timeout:
        raise OSError(errno.EBUSY, f"another process holds {path.name}") from None
    try:
        yield
    finally:
        lock.release()


def _has_flock(folder: Path) -> bool:
    """filelock would take a network file system's refusal for a lock that is held."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
