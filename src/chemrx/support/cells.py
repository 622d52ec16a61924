"""Read a table's numbers, whichever way it marks decimals."""

import math
import re
from collections.abc import Sequence

from chemrx.support.sheets import Row, Table

_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "."))
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    point, group = re.escape(mark), f"[{_OTHER[mark]} '’]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER}


class Numbers:
    """The numbers in some columns of a table.

    A cell such as 1,234 can be read in two ways. The other cells decide, or it is refused.
    """

    def __init__(self, table: Table, columns: Sequence[str]) -> None:
        self._table = table
        cells = {_plain(row.text(c)) for row in table.rows for c in columns if _is_text(row, c)}
        readings = [(cell, _readings(cell)) for cell in cells]
        clear = [(cell, next(iter(found))) for cell, found in readings if len(found) == 1]
        self._marks = {mark for _, mark in clear}
        self._grouped = any(_OTHER[mark] in cell for cell, mark in clear)
        self._usual = "," if table.separator == ";" else "."

    def __call__(self, row: Row, column: str) -> float | None:
        """A cell's number, or NaN if it is missing. None, with the problem noted, if it is text."""
        cell = row.cells.get(column, "")
        if not isinstance(cell, str):
            return cell
        text = _plain(cell)
        if text in _MISSING:
            return math.nan
        found = _readings(text)
        if len(set(found.values())) > 1:
            mark = "," if "," in text else "."
            if self._marks == {mark} or (not self._marks and mark == self._usual):
                return found[mark]
            if self._marks == {_OTHER[mark]} and self._grouped:
                return found[_OTHER[mark]]
            problem = f"the '{mark}' in the {column} '{cell}' could mark decimals or thousands."
            self._table.refuse(row, problem, "Write all numbers like 1234.5 and 1.2340.")
            return None
        if not found or not math.isfinite(number := next(iter(found.values()))):
            mend = "Write a plain number, or leave the cell empty if the value is missing."
            self._table.refuse(row, f"the {column} '{cell[:40]}' is not a number.", mend)
            return None
        return number


def _is_text(row: Row, column: str) -> bool:
    return isinstance(row.cells.get(column), str)


def _plain(text: str) -> str:
    return text.lower().replace("\N{MINUS SIGN}", "-").removeprefix("'")


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text allows."""
    return {
        mark: float(re.sub(f"[{_OTHER[mark]} '’]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
