"""Read a table's numbers, whichever way it marks decimals, and in the units that are wanted."""

import math
import re

from chemrx.support.names import is_date
from chemrx.support.rows import Row, Table
from chemrx.support.table_files import Percentage

_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "."))
_OTHER = {".": ",", ",": "."}
# The minus sign, and the full-width forms of East Asian keyboards.
_ASCII = {0x2212: ord("-")} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def _pattern(mark: str) -> re.Pattern[str]:
    point, group = re.escape(mark), f"[{_OTHER[mark]} '’]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?!e))"
    return re.compile(rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER}
# Most cells, which need no more thought.
_ORDINARY = re.compile(r"-?\d+(?:\.(?:\d\d?|\d{4,}))?", re.ASCII)


class _Evidence:
    """What the cells of one column show of how they are written."""

    def __init__(self, table: Table, column: str) -> None:
        cells = {row.cells.get(column, "") for row in table.rows}
        readings = {(text := _plain(c)): _readings(text) for c in cells if isinstance(c, str)}
        clear = [(text, next(iter(found))) for text, found in readings.items() if len(found) == 1]
        self.marks = {mark for _, mark in clear}
        self.grouped = any(_OTHER[mark] in text for text, mark in clear)
        self.whole = [abs(cell) for cell in cells if not isinstance(cell, str)]
        self.whole += [abs(float(text)) for text in readings if re.fullmatch(r"[-+]?\d+", text)]


class Numbers:
    """The numbers of a table.

    A cell such as 1,234 can be read in two ways. The other cells decide, or it is refused.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        names = (name for name, column in table.columns.items() if not column.is_text)
        self._columns = {name: _Evidence(table, name) for name in names}
        self._marks = {mark for column in self._columns.values() for mark in column.marks}
        self._grouped = any(column.grouped for column in self._columns.values())
        self._decided: dict[tuple[str, str], str | None] = {}

    @property
    def decimal_mark(self) -> str:
        """The mark that the cells read so far have before their decimals."""
        return "," if self._marks == {","} or "," in self._decided.values() else "."

    def __call__(self, row: Row, column: str) -> float | None:
        """A cell's number, or NaN if it is missing. None, with the problem noted, if it is text."""
        cell, wanted = row.cells.get(column, ""), self._table.columns[column]
        unit = row.units.get(column, "")
        if isinstance(cell, Percentage) and wanted.kind == "share":
            return float(cell)
        if isinstance(cell, str) and not cell.isascii():
            cell = cell.translate(_ASCII)
        if isinstance(cell, str) and cell.endswith("%") and wanted.kind == "share":
            unit = "%"
        number = self._number(row, column, cell) if isinstance(cell, str) else float(cell)
        scale = wanted.scale(unit) or 1.0
        # 150 s is then 2.5 min, and not the number beside it.
        return number if number is None or scale == 1 else float(f"{number * scale:.14g}")

    def _number(self, row: Row, column: str, cell: str) -> float | None:
        text = _plain(cell)
        if text in _MISSING:
            return math.nan
        found = _readings(text)
        if cell.endswith("%") and self._table.columns[column].kind != "share":
            found = {}
        if len(set(found.values())) > 1:
            key = (column, "," if "," in text else ".")
            if key not in self._decided:
                self._decided[key] = self._decimal_mark(row, *key)
            if decimal := self._decided[key]:
                return found[decimal]
            problem = f"the '{key[1]}' in the {column} '{cell}' could mark decimals or thousands."
            mend = "Write numbers with no mark of thousands, like 1234, or like 1.2340."
            self._table.refuse(row, problem, mend)
            return None
        if not found or not math.isfinite(number := next(iter(found.values()))):
            mend = "Write a plain number, or leave the cell empty if the value is missing."
            if is_date(cell) or re.search(r"\d:\d\d", cell):
                mend = "It is a date or a clock time. Format the column as numbers, and retype it."
            self._table.refuse(row, f"the {column} '{cell[:40]}' is not a number.", mend)
            return None
        return number

    def _decimal_mark(self, row: Row, column: str, mark: str) -> str | None:
        """The decimal mark of a column whose `row` has `mark` before three digits."""
        own, separator = self._columns[column], self._table.separator
        if self._marks == {_OTHER[mark]}:
            return _OTHER[mark] if self._grouped else None
        if len(self._marks) > 1:
            return None
        if own.marks or (mark, separator) == (".", ","):
            return mark
        # Beside 950, it takes more than another column to show that 1,200 is no larger.
        if self._marks:
            return mark if max(own.whole, default=0) < 100 else None
        if mark == "." and separator not in (";", "") and not own.whole:
            problem = f"every {column} is written like '{row.text(column)}'."
            self._table.warn(row, problem, "The point is read as marking decimals, not thousands.")
            return mark
        return None


def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_readings(_plain(text)))


def _plain(text: str) -> str:
    return text.translate(_ASCII).lower().removeprefix("'").removesuffix("%").strip()


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    if _ORDINARY.fullmatch(text):
        return dict.fromkeys("." if "." in text else ".,", float(text))
    return {
        mark: float(re.sub(f"[{_OTHER[mark]} '’]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
