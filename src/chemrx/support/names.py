"""The names in a table: those left out below their first row, and those that a program spoilt."""

import itertools
import re
from collections.abc import Sequence

from chemrx.support.rows import Row, Table

_MONTH = (
    r"(?:jan|feb|febr|mar|mär|mrz|mrt|mars|apr|avr|abr|may|mai|mei|jun|jul|aug|ago|sep|sept|set"
    r"|oct|okt|ott|out|nov|dec|dez|déc|dic|march|april|june|july|august"
    r"|(?:septem|octo|novem|decem)ber|(?:janu|febru)ary)\.?"
)
_DATE = re.compile(
    rf"\d\d?(?:[-/ ]|\. ?){_MONTH}(?:[-/ ]\d{{2,4}})?"
    rf"|{_MONTH}[-/ ](?:\d\d|\d{{4}}|\d\d?, \d{{4}})"
    r"|(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d|\d{4}))(?:[ T][\d:.]+(?: ?[ap]m)?)?",
    re.I,
)
# A date's count of days from 2000 to 2049, or a name such as 2310009E13 as a number.
_NUMBER = re.compile(r"(?:3[6-9]|4\d|5[0-4])\d{3}|\d(?:[.,]\d+)?e\+\d\d", re.I)


def is_date(name: str) -> bool:
    """Whether text is a date as spreadsheets write one."""
    return _DATE.fullmatch(name) is not None


def fill_names(table: Table, rows: Sequence[Row], column: str) -> None:
    """Merged cells that were saved as text leave a name only on the first of its rows.

    A table that repeats its names has simply lost one, so it is left as it is.
    """
    names = [row.text(column) for row in rows]
    if all(names) or not names[0] or any(a and a == b for a, b in itertools.pairwise(names)):
        return
    for before, row in itertools.pairwise(rows):
        row.cells[column] = row.cells[column] if row.text(column) else before.cells[column]
    problem = f"the {column} is blank here and in {names.count('') - 1} more rows."
    table.warn(rows[names.index("")], problem, "Each takes the one above it.")


def check_names(table: Table, column: str, guessed: bool) -> None:
    """Say once for each fault that a name may not be the one that was typed."""
    first = {row.text(column): row for row in reversed(table.rows)}
    worded = not all(re.fullmatch(r"[\d.,eE+]*", name) for name in first)
    told = set()
    for name in sorted(first, key=lambda name: first[name].number):
        if is_date(name):
            mend = (
                "Spreadsheets do that to OCT4 or SEPT2. Format the column as text, and retype it."
            )
            report = table.refuse if column == "promoter" else table.warn
            fault = ("is a date.", mend)
        elif worded and _NUMBER.fullmatch(name):
            report, mend = table.warn, "If so, format the column as text, and retype it."
            fault = ("may be a name that a spreadsheet turned into a date or a number.", mend)
        elif problem := _encoding_problem(name, guessed):
            report, fault = table.warn, (problem, "Save the original as UTF-8.")
        else:
            continue
        if report == table.refuse or fault[1] not in told:
            report(first[name], f"the {column} '{name[:60]}' {fault[0]}", fault[1])
        told.add(fault[1])


def _encoding_problem(name: str, guessed: bool) -> str:
    if "\N{REPLACEMENT CHARACTER}" in name or "?" in name or "ï¿½" in name:
        return "seems to have lost characters to an encoding, so two names may have become one."
    if name.isascii():
        return ""
    for encoding in ("cp1252", "latin-1", "mac_roman"):
        try:
            return f"looks like '{name.encode(encoding).decode()[:60]}' in the wrong encoding."
        except UnicodeError:
            continue
    return "is a guess: the file is not Unicode, and is read as Windows-1252." if guessed else ""
