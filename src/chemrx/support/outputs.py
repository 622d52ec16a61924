"""A command's output folder, in which only that command's own, unedited results are replaced."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from chemrx.errors import ChemrxError, log
from chemrx.support.files import file_digest, write_text
from chemrx.support.scratch import PREFIX, scratch_folder, unjudged

# A receipt holds a file's SHA-256 and, on a second line, the main file of its result.
_RECEIPTS, _SUFFIX = ".chemrx", ".sha256"


@contextmanager
def output_folder(
    folder: Path,
    expected: Sequence[str],
    force: bool = False,
    prune: bool = False,
    job: bool = False,
) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` if the block succeeds.

    The `expected` names are checked first, so that a refusal comes before the work. The first is
    the result's main file. Without `force`, a file is replaced only if it was written with that
    main file and nobody has changed it since. `prune` removes such files if they are not renewed.
    A workflow's `job` needs no receipts, since all that is `expected` in its folder is its own.
    """
    main, force = expected[0], force or job
    _refuse_foreign(folder, [Path(name) for name in expected], main, force)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = scratch_folder(folder)
    except OSError as error:
        raise ChemrxError(f"{folder}: cannot write there ({error.strerror}).") from None
    for path in unjudged(folder):
        log.info("%s is from another machine or boot. Delete it if that run has ended.", path)
    try:
        yield scratch
    except BaseException as error:
        shutil.rmtree(scratch)
        if isinstance(error, OSError) and Path(str(error.filename)).is_relative_to(scratch):
            error.filename = str(folder / Path(error.filename).relative_to(scratch))
        raise
    names = [path.relative_to(scratch) for path in sorted(scratch.rglob("*")) if path.is_file()]
    try:
        _refuse_foreign(folder, names, main, force)
    except ChemrxError as error:
        # Under a name that no later run clears.
        kept = scratch.rename(folder / f"{PREFIX}kept-{scratch.name.rpartition('-')[2]}")
        raise ChemrxError(f"{error} The new results are kept in {kept}.") from None
    for name in names:
        digest = file_digest(scratch / name)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        os.replace(scratch / name, folder / name)
        if not job:
            write_text(_receipt(folder, name), f"{digest}\n{main}")
    shutil.rmtree(scratch)
    own = map(Path, expected) if job else _received(folder)
    for name in set(own if prune else ()) - set(names):
        if job or _written_with(folder, name) == main:
            (folder / name).unlink(missing_ok=True)
            _receipt(folder, name).unlink(missing_ok=True)


def last_written(folder: Path) -> int:
    """When a command last wrote into a folder, in nanoseconds, or 0 if none has."""
    return max((_receipt(folder, name).stat().st_mtime_ns for name in _received(folder)), default=0)


def _receipt(folder: Path, name: Path) -> Path:
    return folder / _RECEIPTS / f"{name}{_SUFFIX}"


def _received(folder: Path) -> list[Path]:
    receipts = folder / _RECEIPTS
    return [path.relative_to(receipts).with_suffix("") for path in receipts.rglob(f"*{_SUFFIX}")]


def _written_with(folder: Path, name: Path) -> str | None:
    """The main file of the result that a file belongs to. None if it is the user's, or edited."""
    path, receipt = folder / name, _receipt(folder, name)
    if not (path.is_file() and receipt.is_file()):
        return None
    digest, _, main = receipt.read_text("utf-8").partition("\n")
    return main if digest == file_digest(path) else None


def _refuse_foreign(folder: Path, names: list[Path], main: str, force: bool) -> None:
    for name in names:
        path = folder / name
        if not path.exists():
            continue
        if not path.is_file():
            raise ChemrxError(f"{path} is not a regular file. Choose another --out.")
        if force or path.stat().st_size == 0 or (owner := _written_with(folder, name)) == main:
            continue
        why = f"belongs with {owner}" if owner else "chemrx did not write it or it was edited since"
        raise ChemrxError(
            f"{path} exists, and {why}. Choose another --out, or pass --force to replace it."
        )
