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
_RETYPE = "Format the column as text, and type the name again."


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
    problem = f"the {column} is blank in {names.count('')} rows, from this one on."
    table.warn(rows[names.index("")], problem, "Each takes the one above it.")


def check_names(table: Table, column: str, guessed: bool) -> None:
    """Say once for each fault that a name may not be the one that was typed."""
    first = {row.text(column): row for row in reversed(table.rows)}
    worded = not all(re.fullmatch(r"[\d.,eE+]*", name) for name in first)
    told = set()
    for name in sorted(first, key=lambda name: first[name].number):
        if is_date(name):
            fault, mend = "is a date, as spreadsheets make of OCT4 or SEPT2.", _RETYPE
        elif worded and _NUMBER.fullmatch(name):
            fault, mend = "may be a name that was turned into a date or a number.", _RETYPE
        elif fault := _encoding_problem(name, guessed):
            mend = "Save the original as UTF-8."
        else:
            continue
        problem = f"the {column} '{name[:60]}' {fault}"
        if is_date(name) and not table.columns[column].may_be_date:
            table.refuse(first[name], problem, mend)
        elif mend not in told:
            table.warn(first[name], problem, mend)
            told.add(mend)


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
