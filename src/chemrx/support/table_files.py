"""The cells of a text file or a workbook, before anything is known of its columns."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from chemrx import limits
from chemrx.errors import ChemrxError, log
from chemrx.support.files import read_text

_SEPARATORS = (",", ";", "\t", "|", " ")

Cell = str | float


class Percentage(float):
    """A number that a workbook shows as a percentage, and so stores as a share."""


class Uncalculated(str):
    """The text of a formula whose result the workbook does not hold."""


class Line(NamedTuple):
    """A row's number as an editor shows it, and its cells up to the last that is filled."""

    number: int
    cells: list[Cell]
    length: int = 0
    """In a text file, how many cells it has with the empty ones at its end."""
    merged: tuple[tuple[int, Cell], ...] = ()
    """The positions that are merged with a cell above, with that cell."""
    hidden: bool = False


class Sheet(NamedTuple):
    """A workbook's sheet, or a text file as one separator splits it."""

    lines: Iterable[Line]
    separator: str = ""
    name: str = ""
    hidden: bool = False
    guessed: bool = False
    """Whether the text is not Unicode, so that its encoding is a guess."""


def sheets_of(path: Path) -> Iterator[Sheet]:
    """Every sheet of a workbook, or a text file under each separator in turn."""
    if is_workbook(path):
        return _workbook(path)
    text = read_text(path, limits.FIT_TABLE_BYTES)
    return splittings(path, text, not text.isascii() and not _is_unicode(path.read_bytes()))


def is_workbook(path: Path) -> bool:
    """Whether a file is an xlsx workbook. An older one is refused."""
    try:
        with open(path, "rb") as handle:
            start = handle.read(4)
    except OSError as error:
        raise ChemrxError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if start == b"\xd0\xcf\x11\xe0":
        raise ChemrxError(f"{path}: this is an old or encrypted Excel file. Save it as plain xlsx.")
    return start == b"PK\x03\x04"


def _cleaned(path: Path, cells: Iterable[Any]) -> list[Cell]:
    result: list[Cell] = []
    for cell in cells:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            result.append(cell if isinstance(cell, float) else float(cell))
        elif isinstance(cell, Uncalculated):
            result.append(cell)
        else:
            text = "" if cell is None else re.sub("[\u200b\ufeff]", "", str(cell))
            result.append(" ".join(text.split()))
    while result and result[-1] == "":
        result.pop()
    if len(result) > limits.FIT_TABLE_COLUMNS:
        raise ChemrxError(
            f"{path}: it has more than the limit of {limits.FIT_TABLE_COLUMNS:,} columns. "
            "Put each value in a row of its own."
        )
    return result


def splittings(path: Path, text: str, guessed: bool = False) -> Iterator[Sheet]:
    """The text of a file under each separator in turn."""

    def lines(separator: str) -> Iterator[Line]:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                yield Line(number, _cleaned(path, cells), len(cells))
                number = reader.line_num + 1
        except csv.Error as error:
            raise ChemrxError(f"{path}: row {number}: {error}. Check its quotes.") from None

    for separator in _SEPARATORS:
        yield Sheet(lines(separator), separator, guessed=guessed)


def _is_unicode(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        # Only UTF-16 and UTF-32 have zero bytes.
        return 0 in data
    return True


def _workbook(path: Path) -> Iterator[Sheet]:
    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings(action="ignore"):
            if sum(entry.file_size for entry in archive.infolist()) > 2 * limits.FIT_TABLE_BYTES:
                raise ChemrxError(
                    f"{path}: unpacked, it is larger than the limit of "
                    f"{2 * limits.FIT_TABLE_BYTES:,} bytes."
                )
            sheets = _worksheets(path, archive)
    except ChemrxError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise ChemrxError(f"{path}: not a readable xlsx file ({error}). Save it again.") from None
    return iter(sheets if len(sheets) > 1 else [sheet._replace(name="") for sheet in sheets])


def _worksheets(path: Path, archive: zipfile.ZipFile) -> list[Sheet]:
    import openpyxl

    content = path.read_bytes()
    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    # XlsxWriter stores 0 for every formula, and sets one of these. openpyxl reports the first as
    # set even where it is absent.
    asks = rb"<(?:\w+:)?calcPr\b[^>]*\s(?:fullCalcOnLoad=.(?:1|true)|calcOnSave=.(?:0|false))"
    parts = (name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name))
    pending = any(re.search(asks, archive.read(name)) for name in parts)
    return [
        Sheet(
            # openpyxl tells of merged cells and hidden rows only with every cell in memory.
            list(_lines(path, sheet, typed, archive.read(sheet._worksheet_path), pending)),
            name=sheet.title,
            hidden=sheet.sheet_state != "visible",
        )
        for sheet, typed in zip(results.worksheets, formulas.worksheets, strict=True)
    ]


def _lines(path: Path, sheet: Any, typed: Any, xml: bytes, pending: bool) -> Iterator[Line]:
    merges, hidden = _merges(xml), _hidden_rows(xml)
    # Some programs record a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    typed.reset_dimensions()
    # By position: the last row of a merged range, and its cell.
    above: dict[int, tuple[int, Cell]] = {}
    results = []
    for number, rows in enumerate(zip(sheet.rows, typed.rows, strict=True), 1):
        pairs = list(zip(*rows, strict=False))
        cells = _cleaned(path, (_content(*pair, pending) for pair in pairs))
        results += [cell.value for cell, written in pairs if written.data_type == "f"]
        above = {index: entry for index, entry in above.items() if entry[0] >= number}
        if cells:
            merged = tuple((index, cell) for index, (_, cell) in above.items())
            yield Line(number, cells, merged=merged, hidden=number in hidden)
        above |= {i: (last, cells[i]) for i, last in merges.get(number, ()) if i < len(cells)}
    # A program that saves such a workbook again may keep the zeros, and drop the request.
    if not pending and len(results) > 1 and set(results) == {0}:
        log.warning(
            "%s: all %d formulas of the sheet '%s' hold 0, as if never calculated. Recalculate it.",
            *(path, len(results), sheet.title),
        )


def _content(cell: Any, typed: Any, pending: bool) -> Any:
    """A cell's value. A `pending` workbook says that it was saved without being calculated."""
    blank = cell.value is None and cell.data_type == "n"
    if typed.data_type == "f" and (blank or (pending and cell.value in (0, None))):
        return Uncalculated(getattr(typed.value, "text", typed.value))
    if cell.data_type != "n" or blank:
        return cell.value
    shown = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    return Percentage(cell.value) if "%" in shown else cell.value


def _merges(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """By first row: each merged range's position and last row."""
    from openpyxl.utils import range_boundaries

    found: dict[int, list[tuple[int, int]]] = {}
    for name in re.findall(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)", xml):
        left, top, _, bottom = range_boundaries(name.decode())
        found.setdefault(top, []).append((left - 1, bottom))
    return found


def _hidden_rows(xml: bytes) -> set[int]:
    tags = re.findall(rb"<(?:\w+:)?row\b[^>]*\shidden=[\"'](?:1|true)[^>]*>", xml)
    return {int(match[1]) for tag in tags if (match := re.search(rb"\sr=[\"'](\d+)", tag))}
