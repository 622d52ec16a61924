"""Read a CSV, TSV or xlsx table as people save it."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from chemrx import limits
from chemrx.errors import ChemrxError, Finding, InvalidInput, log
from chemrx.support import headings
from chemrx.support.headings import Column, folded, unit_of
from chemrx.support.names import check_names, fill_names
from chemrx.support.rows import Row, Table
from chemrx.support.table_files import Cell, Line, Sheet, Uncalculated, sheets_of

# How far down a header may be, below titles and notes.
_HEADER_ROWS = 100
_UNIT_HEADINGS = ("unit", "units", "timeunit", "timeunits")


def read_table(path: Path, columns: Mapping[str, Column]) -> Table:
    """Find the header with `columns`, and read the rows below it.

    Every visible sheet that has the header counts.
    """
    table, search = Table(path, columns), _Search(columns)
    hidden, found, guessed = [], False, False
    for sheet in sheets_of(path):
        lines = iter(sheet.lines)
        if not (top := search.down_to_header(lines)):
            continue
        if sheet.hidden:
            hidden.append(f"'{sheet.name}'")
            continue
        table.separator, found, guessed = sheet.separator, True, sheet.guessed
        _Body(table, sheet, top).read(lines)
        if sheet.separator:
            break
    if hidden and not found:
        raise ChemrxError(f"{path}: only hidden sheets have the header. Unhide {hidden[0]}.")
    if not found:
        raise InvalidInput(search.findings(path))
    if hidden:
        log.warning("%s: hidden sheets are left out: %s.", path, ", ".join(hidden))
    for name in (name for name, column in columns.items() if column.kind == "name"):
        check_names(table, name, guessed)
    table.enforce()
    if not table.rows:
        raise ChemrxError(f"{path}: there are no rows below the header.")
    return table


def has_header(path: Path, columns: Mapping[str, Column]) -> bool:
    """Whether any sheet has a header with these columns."""
    return any(_Search(columns).down_to_header(iter(sheet.lines)) for sheet in sheets_of(path))


def _texts(cells: Iterable[Cell]) -> list[str]:
    return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]


def _is_comment(cells: list[Cell]) -> bool:
    return bool(cells) and str(cells[0]).startswith(("#", "```")) and cells[0] != "#N/A"


class _Search:
    """The search for a header, which keeps the row that came nearest."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.columns = columns
        self.nearest: dict[str, int] = {}
        self.seen: list[str] = []

    def down_to_header(self, lines: Iterator[Line]) -> list[Line]:
        """The lines up to and with the header, or none if there is no header."""
        # NumPy writes its header as a comment, which then starts with a heading.
        firsts = tuple(folded(h) for column in self.columns.values() for h in column.headings)
        top = []
        for line in itertools.islice(lines, _HEADER_ROWS):
            top.append(line)
            cells = _texts(line.cells)
            if _is_comment(line.cells) and not folded(cells[0])[:20].startswith(firsts):
                continue
            found = headings.positions(cells, self.columns)
            if all(name in found for name, column in self.columns.items() if column.required):
                return top
            if len(found) > len(self.nearest) or not (self.seen or self.nearest):
                self.nearest, self.seen = found, list(filter(None, cells))
        return []

    def findings(self, path: Path) -> Iterator[Finding]:
        listed = ", ".join(cell[:40] for cell in self.seen[:12]) or "nothing"
        for name, column in self.columns.items():
            if column.required and name not in self.nearest:
                problem = f"no column is headed '{column.headings[0]}'. The header has: {listed}."
                other = f", or give its heading as {column.key}" if column.key else ""
                yield Finding(problem, f"Rename the column{other}.", str(path))


class _Body:
    """The rows of one sheet, below the last of the lines `top`."""

    def __init__(self, table: Table, sheet: Sheet, top: list[Line]) -> None:
        self.table, self.sheet, self.header = table, sheet, top[-1]
        self.titles = [line for line in top[:-1] if line.cells]
        self.words = _texts(self.header.cells)
        self.places = headings.positions(self.words, table.columns)
        self.columns = {name: table.columns[name] for name in self.places}
        self.unit_places = [i for i, w in enumerate(self.words) if folded(w) in _UNIT_HEADINGS]
        self.units: dict[str, str] = {}
        self.notes = list(self.titles)

    def read(self, lines: Iterable[Line]) -> None:
        table, kept = self.table, []
        self.read_header()
        rows: list[Row] = []
        for line in self.data(lines):
            row = self.row(line)
            if self.sheet.separator and len(line.cells) > len(self.words):
                mend = "If numbers have commas, separate the columns by semicolons."
                table.refuse(row, f"it has more cells than the header's {len(self.words)}.", mend)
            self.check_unit_cells(line, row)
            rows.append(row)
            kept.append(line)
            if len(table.rows) + len(rows) > limits.FIT_TABLE_ROWS:
                raise ChemrxError(
                    f"{table.path}: it has more than the limit of {limits.FIT_TABLE_ROWS:,} rows. "
                    "Average over cells first."
                )
        self.check_lengths(kept)
        self.check_notes()
        if hidden := [row for row, line in zip(rows, kept, strict=True) if line.hidden]:
            problem = f"hidden rows are read like any other: {len(hidden)}, from this one on."
            table.warn(hidden[0], problem, "To leave rows out, delete them.")
        for name in (n for n, column in self.columns.items() if column.kind == "name" and rows):
            fill_names(table, rows, name)
        table.rows += rows

    def read_header(self) -> None:
        for column in self.columns.values():
            if len(found := headings.matches(self.words, column)) > 1:
                names = " and ".join(f"'{self.words[index]}'" for index in found[:2])
                mend = f"Keep one, or set {column.key}." if column.key else "Keep one."
                self.table.refuse(self.row(self.header), f"{names} could be the same column.", mend)
        used = self.places.values()
        self.table.unused += [word for i, word in enumerate(self.words) if word and i not in used]
        self.take_heading_units()
        if self.titles and self.has_time_unit(self.titles[-1]):
            self.take_units(self.titles[-1], self.own(self.titles[-1]))

    def data(self, lines: Iterable[Line]) -> Iterator[Line]:
        """The lines that hold data. Units may follow the header, wherever it is repeated."""
        below_header = True
        for line in lines:
            if line.cells == self.header.cells:
                below_header = True
                self.take_heading_units()
            elif below_header and self.is_units(line):
                self.take_units(line, self.own(line))
            elif _is_comment(line.cells) and (
                sum(cell != "" for cell in line.cells) == 1 or str(line.cells[0]).startswith("# ")
            ):
                self.notes.append(line)
            elif any(self.own(line).values()) or self.overflows(line):
                below_header = False
                yield line

    def overflows(self, line: Line) -> bool:
        return bool(self.sheet.separator) and len(line.cells) > len(self.words)

    def own(self, line: Line) -> dict[str, str]:
        """The text of a line's own cells in the columns."""
        cells = line.cells
        return {name: _texts(cells[i : i + 1] or [""])[0] for name, i in self.places.items()}

    def row(self, line: Line) -> Row:
        merged, cells = dict(line.merged), dict[str, Cell]()
        for name, index in self.places.items():
            cells[name] = line.cells[index] if index < len(line.cells) else ""
            # A value that spans several rows was still measured only once.
            if index in merged and self.columns[name].kind not in ("number", "share"):
                cells[name] = merged[index]
        row = Row(line.number, self.sheet.name, cells, self.units)
        for name, cell in cells.items():
            if isinstance(cell, Uncalculated):
                problem = f"the {name} '{cell[:40]}' is a formula that was never calculated."
                mend = "Open the workbook in a spreadsheet, recalculate it, and save it."
                self.table.refuse(row, problem, mend)
        return row

    def has_time_unit(self, line: Line) -> bool:
        units = {name: unit_of(text) for name, text in self.own(line).items()}
        times = (name for name, column in self.columns.items() if column.kind == "time")
        return any(units[name] and self.columns[name].scale(units[name]) for name in times)

    def is_units(self, line: Line) -> bool:
        """A row of units has no numbers, and it has a unit of time or else no names."""
        cells = {name: unit_of(text) for name, text in self.own(line).items()}
        names = [cells[name] for name, column in self.columns.items() if column.is_text]
        others = [cells[name] for name, column in self.columns.items() if not column.is_text]
        timed = self.has_time_unit(line)
        numbers = [text for text in others if re.fullmatch(r"[-+−]?[\d.,:' ]+(e[-+]?\d+)?", text)]
        if numbers and not (timed and set(numbers) == {"1"}):
            return False
        if _is_comment(line.cells):
            return timed
        return timed or (any(others) and not any(names))

    def take_heading_units(self) -> None:
        self.units = {}
        stated = {}
        for name, column in self.columns.items():
            heading = self.words[self.places[name]]
            stated[name] = headings.split_heading(heading, column)[1]
            # Whoever names this very heading in the config has seen its brackets.
            if column.scale(stated[name]) is None and column.headings == (heading,):
                problem = f"'{stated[name]}' is no known unit, so the {name} is in {column.unit}."
                self.table.warn(self.row(self.header), problem)
                stated[name] = ""
        self.take_units(self.header, stated)

    def take_units(self, line: Line, stated: Mapping[str, str]) -> None:
        table, row, units = self.table, self.row(line), dict(self.units)
        for name, column in self.columns.items():
            if column.is_text or not (unit := unit_of(stated[name])):
                continue
            if (scale := column.scale(unit)) is None:
                mend = "Use ms, s, min or h." if column.kind == "time" else "Use %, or none."
                table.refuse(row, f"'{stated[name][:40]}' is no unit of the {name}.", mend)
            elif name in units and column.scale(units[name]) != scale:
                problem = f"the {name} is in '{unit}' here, but in '{units[name]}' above."
                table.refuse(row, problem, "Keep the one that is right.")
            else:
                units[name] = unit
                if scale != 1:
                    to = column.unit or "a share"
                    log.info("%s: the %s is converted from %s to %s.", table.path, name, unit, to)
        self.units = units

    def check_unit_cells(self, line: Line, row: Row) -> None:
        """A column of units would be left out like any other."""
        for index in self.unit_places:
            unit = unit_of(_texts(line.cells[index : index + 1] or [""])[0])
            for name, column in self.columns.items() if unit else ():
                if column.scale(unit) not in (None, column.scale(row.units.get(name, ""))):
                    problem = f"the column '{self.words[index]}' says {unit}, and is not read."
                    self.table.refuse(row, problem, f"Write `{name} ({unit})` in the header.")

    def check_notes(self) -> None:
        for line, (name, column) in itertools.product(self.notes, self.columns.items()):
            unit = headings.unit_in_note(", ".join(_texts(line.cells)), column)
            if unit and name not in self.units:
                problem = f"this note speaks of {unit}, but the {name} has no unit of its own."
                mend = f"Write it in the header, as in `{name} ({unit})`."
                self.table.refuse(self.row(line), problem, mend)

    def check_lengths(self, lines: list[Line]) -> None:
        """The comma of 1,200 pushes 200 into the next column, unseen if the last one is empty."""
        length = self.header.length
        if self.sheet.separator != "," or all(line.length != length for line in lines):
            return
        places = [self.places[name] for name, column in self.columns.items() if not column.is_text]
        for line in (line for line in lines if line.length > length >= len(line.cells)):
            pairs = (",".join(_texts(line.cells[index : index + 2])) for index in places)
            split = [pair for pair in pairs if re.fullmatch(r"-?\d+,\d+(\.\d+)?", pair)]
            if split and len(line.cells) > max(places) + 1:
                problem = f"it has one comma too many, so '{split[-1]}' may be one number."
                self.table.refuse(self.row(line), problem, "Write numbers like 1234.5.")
