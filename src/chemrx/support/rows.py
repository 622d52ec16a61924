"""A table as it was read: its rows, and what is wrong with them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from chemrx.errors import Finding, InvalidInput, enforce
from chemrx.support.headings import Column
from chemrx.support.table_files import Cell

_MOST_FINDINGS = 20


def unguarded(text: str) -> str:
    """Text without the apostrophe by which `write_csv` keeps it from being run as a formula."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


class Row(NamedTuple):
    """A row's number as an editor shows it, and by column its cells and any stated units."""

    number: int
    sheet: str
    cells: dict[str, Cell]
    units: Mapping[str, str] = {}

    @property
    def place(self) -> str:
        """The row, as a message names it."""
        return f"row {self.number}" + (f" of the sheet '{self.sheet}'" if self.sheet else "")

    def text(self, column: str) -> str:
        """A cell as a name. It is empty where the table lacks the column."""
        cell = self.cells.get(column, "")
        return unguarded(cell) if isinstance(cell, str) else f"{cell:.15g}"


@dataclass
class Table:
    """The rows below the header, and the problems found in them so far."""

    path: Path
    columns: Mapping[str, Column]
    separator: str = ""
    rows: list[Row] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def refuse(self, row: Row, problem: str, mend: str) -> None:
        """Note a problem with a row. Past a screenful of them, stop at once."""
        self.findings.append(Finding(f"{row.place}: {problem}", mend, str(self.path)))
        if len(self.findings) >= _MOST_FINDINGS:
            more = Finding("later rows were not checked.", file=str(self.path))
            raise InvalidInput([*self.findings, more])

    def warn(self, row: Row, problem: str, mend: str = "") -> None:
        """Say how something doubtful is read."""
        enforce([Finding(f"{row.place}: {problem}", mend, str(self.path), severity="warning")])

    def enforce(self) -> None:
        """Raise the problems noted, if any."""
        if self.findings:
            raise InvalidInput(self.findings)
