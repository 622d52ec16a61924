"""Read text as editors save it, and write files so that nothing is lost."""

import codecs
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from chemrx.errors import ChemrxError
from chemrx.support.scratch import scratch_path

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int) -> str:
    """The text of a UTF-8, UTF-16 or Windows-1252 file of at most `limit` bytes, with \\n ends."""
    try:
        with open(path, "rb") as handle:
            data = handle.read(limit + 1)
    except OSError as error:
        raise ChemrxError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if len(data) > limit:
        raise ChemrxError(f"{path}: the file is larger than the limit of {limit:,} bytes.")
    text = _decode(data)
    if text is None or "\0" in text:
        raise ChemrxError(f"{path}: this is not a text file. Save it as UTF-8.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(data: bytes) -> str | None:
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    # Nearly every second byte of UTF-16 is zero. A stray one marks a damaged file.
    if not encodings and 8 * data.count(0) > len(data):
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


@contextmanager
def writing(path: Path, standing_in: Path | None = None) -> Iterator[None]:
    """Name `path` in a failure to write it, since a full disk's error comes with no name."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, standing_in, str(standing_in)):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
        raise


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = scratch_path(path.parent, path.suffix)
    try:
        with writing(path, temporary):
            yield temporary
            os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def write_new(path: Path, data: bytes) -> bool:
    """Write a file unless anything has its name, even a broken link. Returns whether it did."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with writing(path), open(path, "xb") as handle:
            try:
                handle.write(data)
                handle.flush()
            except BaseException:
                path.unlink()
                raise
    except FileExistsError:
        return False
    return True


def file_digest(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with open(path, "rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()
