"""Read a CSV, TSV or xlsx table as people save it."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from chemrx import limits
from chemrx.errors import ChemrxError, Finding, InvalidInput
from chemrx.support.files import read_text

_SEPARATORS = (",", ";", "\t", "|", " ")
# How far down a header may be, below titles and notes.
_HEADER_ROWS = 100
_MOST_FINDINGS = 20

Cell = str | float
Lines = Iterable[tuple[int, list[Cell]]]


class Column(NamedTuple):
    """The headings that a column may have, and the config key that names another."""

    headings: tuple[str, ...]
    required: bool
    key: str


class Row(NamedTuple):
    """A row's number as an editor shows it, and its cells by column."""

    number: int
    sheet: str
    cells: dict[str, Cell]

    @property
    def place(self) -> str:
        """The row, as a message names it."""
        return f"row {self.number}" + (f" of the sheet '{self.sheet}'" if self.sheet else "")

    def text(self, column: str) -> str:
        """A cell as a name. It is empty where the table lacks the column."""
        cell = self.cells.get(column, "")
        return cell if isinstance(cell, str) else f"{cell:.15g}"


@dataclass
class Table:
    """The rows below the header, and the problems found in them so far."""

    path: Path
    separator: str
    rows: list[Row]
    unused: list[str]
    findings: list[Finding]

    def refuse(self, row: Row, problem: str, mend: str) -> None:
        """Note a problem with a row. Past a screenful of them, stop at once."""
        self.findings.append(Finding(f"{row.place}: {problem}", mend, str(self.path)))
        if len(self.findings) >= _MOST_FINDINGS:
            more = Finding("later rows were not checked.", file=str(self.path))
            raise InvalidInput([*self.findings, more])

    def enforce(self) -> None:
        """Raise the problems noted, if any."""
        if self.findings:
            raise InvalidInput(self.findings)


def folded(text: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def read_table(path: Path, columns: Mapping[str, Column]) -> Table:
    """Find the header with `columns`, and read the rows below it. Sheets that have it all count."""
    workbook = _is_workbook(path)
    table = Table(path, "", [], [], [])
    nearest: dict[str, int] = {}
    seen: list[Cell] = []
    for separator, sheet, source in _sheets(path) if workbook else _splittings(path):
        lines = iter(source)
        for number, cells in itertools.islice(lines, _HEADER_ROWS):
            if _is_comment(cells) and not folded(str(cells[0]))[:20].startswith(_firsts(columns)):
                continue
            found = _positions(cells, columns)
            if all(name in found for name, column in columns.items() if column.required):
                table.separator = separator
                _read_rows(table, Row(number, sheet, {}), cells, lines, columns)
                break
            if len(found) > len(nearest) or not (seen or nearest):
                nearest, seen = found, [cell for cell in cells if cell != ""]
        else:
            continue
        nearest = found
        if not workbook:
            break
    if missing := [c for name, c in columns.items() if c.required and name not in nearest]:
        headings = ", ".join(str(cell)[:40] for cell in seen[:12]) or "nothing"
        raise InvalidInput(
            Finding(
                f"no column is headed '{column.headings[0]}'. The header has: {headings}.",
                f"Rename the column, or give its heading as {column.key}.",
                str(path),
            )
            for column in missing
        )
    table.enforce()
    if not table.rows:
        raise ChemrxError(f"{path}: there are no rows below the header.")
    return table


def _firsts(columns: Mapping[str, Column]) -> tuple[str, ...]:
    """NumPy writes its header as a comment, which then starts with a heading."""
    return tuple(folded(heading) for column in columns.values() for heading in column.headings)


def _is_comment(cells: list[Cell]) -> bool:
    return bool(cells) and str(cells[0]).startswith("#") and cells[0] != "#N/A"


def _matches(cells: list[Cell], column: Column) -> list[int]:
    wanted = {folded(heading) for heading in column.headings}
    return [index for index, cell in enumerate(cells) if folded(str(cell)) in wanted]


def _positions(cells: list[Cell], columns: Mapping[str, Column]) -> dict[str, int]:
    return {name: found[0] for name, c in columns.items() if (found := _matches(cells, c))}


def _read_rows(
    table: Table, top: Row, header: list[Cell], lines: Lines, columns: Mapping[str, Column]
) -> None:
    for column in columns.values():
        if len(found := _matches(header, column)) > 1:
            names = " and ".join(f"'{header[index]}'" for index in found[:2])
            table.refuse(
                top, f"{names} could be the same column.", f"Keep one, or set {column.key}."
            )
    positions = _positions(header, columns)
    width = max(index for index, cell in enumerate(header) if cell != "") + 1
    table.unused += [
        str(c) for i, c in enumerate(header) if c != "" and i not in positions.values()
    ]
    for number, cells in lines:
        filled = [cell for cell in cells if cell != ""]
        if not filled or cells[:width] == header[:width]:
            continue
        if _is_comment(cells) and (len(filled) == 1 or str(cells[0]).startswith("# ")):
            continue
        cells = cells + [""] * (width - len(cells))
        row = Row(number, top.sheet, {name: cells[index] for name, index in positions.items()})
        if table.separator and any(cell != "" for cell in cells[width:]):
            mend = "If numbers have decimal commas, separate the columns by semicolons."
            table.refuse(row, f"it has more cells than the header's {width}.", mend)
        if any(cell != "" for cell in row.cells.values()):
            table.rows.append(row)
        if len(table.rows) > limits.FIT_TABLE_ROWS:
            raise ChemrxError(
                f"{table.path}: it has more than the limit of {limits.FIT_TABLE_ROWS:,} rows. "
                "Average over cells first."
            )


def _cleaned(path: Path, cells: Iterable[Any]) -> list[Cell]:
    result: list[Cell] = []
    for cell in cells:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            result.append(float(cell))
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


def _splittings(path: Path) -> Iterator[tuple[str, str, Lines]]:
    """A text file's rows under each separator. The header tells which is the right one."""
    text = read_text(path, limits.FIT_TABLE_BYTES)

    def lines(separator: str) -> Lines:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                yield number, _cleaned(path, cells)
                number = reader.line_num + 1
        except csv.Error as error:
            raise ChemrxError(f"{path}: row {number}: {error}. Check its quotes.") from None

    for separator in _SEPARATORS:
        yield separator, "", lines(separator)


def _is_workbook(path: Path) -> bool:
    try:
        with open(path, "rb") as handle:
            start = handle.read(4)
    except OSError as error:
        raise ChemrxError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if start == b"\xd0\xcf\x11\xe0":
        raise ChemrxError(f"{path}: this is an old or encrypted Excel file. Save it as plain xlsx.")
    return start == b"PK\x03\x04"


def _sheets(path: Path) -> Iterator[tuple[str, str, Lines]]:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size > 2 * limits.FIT_TABLE_BYTES:
            raise ChemrxError(
                f"{path}: unpacked, it is larger than the limit of "
                f"{2 * limits.FIT_TABLE_BYTES:,} bytes."
            )
        sheets = _workbook(path)
    except ChemrxError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise ChemrxError(f"{path}: not a readable xlsx file ({error}). Save it again.") from None
    for name, lines in sheets.items():
        yield "", name if len(sheets) > 1 else "", lines


def _workbook(path: Path) -> dict[str, Lines]:
    import openpyxl

    sheets: dict[str, Lines] = {}
    content = path.read_bytes()
    with warnings.catch_warnings(action="ignore"):
        results, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        for sheet, typed in zip(results.worksheets, formulas.worksheets, strict=True):
            # Some programs record a wrong size, which would cut the sheet short.
            sheet.reset_dimensions()
            typed.reset_dimensions()
            lines = []
            for number, (row, texts) in enumerate(zip(sheet.rows, typed.values, strict=True), 1):
                # A formula that was never calculated shows as its text, not as a missing value.
                cells = [
                    text if cell.value is None and cell.data_type == "n" else cell.value
                    for cell, text in zip(row, texts, strict=True)
                ]
                if cleaned := _cleaned(path, cells):
                    lines.append((number, cleaned))
            sheets[sheet.title] = lines
    return sheets
