"""Read a signal as a logger writes it: one column of times and one of readings, of any length.

The top of the file is read like any other table, and shows how it is written. The rest is then
parsed in bulk.
"""

import io
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chemrx import limits
from chemrx.errors import ChemrxError, log
from chemrx.signals import Array
from chemrx.support import headings
from chemrx.support.cells import Numbers, is_number
from chemrx.support.clocks import CLOCK, clock_seconds, in_order
from chemrx.support.files import read_text
from chemrx.support.headings import Column
from chemrx.support.rows import Row, Table
from chemrx.support.table_files import Line, Sheet, is_workbook, sheets_of, splittings

TIME = Column(("time", "t", "timestamp", "elapsed", "millis"), True, "recording.time", "time", "s")
_VALUE = Column(("value",), True, "recording.value", "number")
# The lines and characters that show how a file is written, and the characters parsed at a time.
_TOP_LINES, _TOP, _CHUNK = 1000, 300_000, 5_000_000
# Where two separators give as many rows, a comma is the decimal mark.
_PREFERRED = ("", "\t", ";", "|", ",", " ")
_UNREADABLE = 0.2
# A line with an odd number of quotes would swallow those after it.
_OPEN_QUOTE = re.compile(r'(?m)^[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*+"[^"\n]*+$')

Place = int | str
"""A column's number from 1, or its heading."""


class Series(NamedTuple):
    """Readings at rising times, in seconds."""

    times: Array
    values: Array
    name: str
    """The heading of the readings, if they have one."""


class _Layout(NamedTuple):
    sheet: Sheet
    places: tuple[int, int]
    top: list[Line]
    """The lines above the first row of data."""
    rows: list[Line]


def read_series(path: Path, time: Place = 1, value: Place = 2, unit: str | None = None) -> Series:
    """The two columns. Times are in `unit`, or else in that of their heading, or in seconds."""
    text = "" if is_workbook(path) else read_text(path, limits.RECORDING_BYTES)
    layout = _layout(path, splittings(path, text[:_TOP]) if text else sheets_of(path), time, value)
    clock = bool(CLOCK.search(str(layout.rows[0].cells[layout.places[0]])))
    scale, decimal = 1.0 if clock else _seconds(path, layout, unit), _decimal(path, layout, clock)
    frames = _text_frames(text, layout, decimal) if text else iter([_sheet_frame(layout)])
    del text
    times, values, rows = _samples(path, frames, layout, decimal, clock)
    times, kept = in_order(path, times, rows, clock)
    name = next(filter(None, (_cell(line, layout.places[1]) for line in _headers(layout))), "")
    return Series(times * scale, values[kept], name)


def _cell(line: Line, place: int) -> str:
    return str(line.cells[place]) if place < len(line.cells) else ""


def _headers(layout: _Layout) -> list[Line]:
    """The lines above the data that have a cell over both columns."""
    return [line for line in layout.top if all(_cell(line, place) for place in layout.places)]


def _layout(path: Path, sheets: Iterator[Sheet], time: Place, value: Place) -> _Layout:
    """The sheet or the separator under which most of the top lines are data."""
    found, headed = [], list[str]()
    for sheet in (sheet for sheet in sheets if not sheet.hidden):
        lines = [line for line in itertools.islice(sheet.lines, _TOP_LINES) if line.cells]
        first, second = (_place(lines, *each) for each in ((time, TIME), (value, _VALUE)))
        headed = max(headed, [str(cell) for cell in lines[0].cells] if lines else [], key=len)
        if first is None or second is None:
            continue
        rows = [
            line
            for line in lines
            if (is_number(when := _cell(line, first)) or CLOCK.search(when))
            and is_number(_cell(line, second))
        ]
        if len(rows) > 1:
            found.append(_Layout(sheet, (first, second), lines[: lines.index(rows[0])], rows))
    if not found or found[0].places[0] == found[0].places[1]:
        listed = ", ".join(cell[:40] for cell in headed[:12]) or "nothing"
        raise ChemrxError(
            f"{path}: no rows have a time in column {time!r} and a number in another, {value!r}. "
            f"The first line has: {listed}. Set recording.time and recording.value."
        )
    best = min(found, key=lambda own: (-len(own.rows), _PREFERRED.index(own.sheet.separator)))
    for line in _headers(best):
        timed = headings.matches([str(cell) for cell in line.cells], TIME)
        if isinstance(time, int) and timed and best.places[0] not in timed:
            raise ChemrxError(
                f"{path}: column {timed[0] + 1} is headed '{line.cells[timed[0]]}', but the times "
                f"are read from column {time}. Name the headings in recording.time and "
                "recording.value."
            )
    return best


def _place(lines: Sequence[Line], place: Place, column: Column) -> int | None:
    if isinstance(place, int):
        return place - 1
    named = column._replace(headings=(place,))
    matches = (headings.matches([str(cell) for cell in line.cells], named) for line in lines)
    return next((found[0] for found in matches if found), None)


def _seconds(path: Path, layout: _Layout, given: str | None) -> float:
    """The seconds in one unit of the times."""
    cells = (_cell(line, layout.places[0]) for line in _headers(layout))
    stated = [headings.split_heading(cell, TIME)[1] for cell in cells]
    stated += (headings.unit_in_note(" ".join(map(str, x.cells)), TIME) for x in layout.top)
    units = [unit for unit in (given, *stated) if unit]
    scales = {scale: unit for unit in units if (scale := TIME.scale(unit))}
    if len(scales) > 1 or (units and not scales):
        problem = " and in ".join(scales.values()) or f"'{units[0]}', which is no known unit"
        raise ChemrxError(
            f"{path}: the times are said to be in {problem}. Keep the one unit that is right, in "
            "the heading or in recording.time_unit."
        )
    return next(iter(scales), 1.0)


def _decimal(path: Path, layout: _Layout, clock: bool) -> str:
    """The decimal mark. Cells that could be read in two ways are refused."""
    columns = dict(zip(("time", "value"), layout.places, strict=True))
    table = Table(path, dict.fromkeys([*columns][clock:], _VALUE), layout.sheet.separator)
    for line in layout.rows[:-1]:
        cells = {name: line.cells[columns[name]] for name in table.columns}
        table.rows.append(Row(line.number, layout.sheet.name, cells))
    numbers = Numbers(table)
    for row, name in itertools.product(table.rows, table.columns):
        numbers(row, name)
    table.enforce()
    return numbers.decimal_mark


def _sheet_frame(layout: _Layout) -> pd.DataFrame:
    lines = [line for line in layout.sheet.lines if line.number >= layout.rows[0].number]
    return pd.DataFrame({p: [_cell(line, p) or None for line in lines] for p in layout.places})


def _text_frames(text: str, layout: _Layout, decimal: str) -> Iterator[pd.DataFrame]:
    """The two columns, with a row for each line from the first of the data."""
    separator, start = layout.sheet.separator, 0
    for _ in range(layout.rows[0].number - 1):
        start = text.index("\n", start) + 1
    sample, end = text[start : text.index("\n", start) + 1], _whole_lines(text)
    while start < end:
        stop = text.find("\n", start + _CHUNK, end) + 1 or end
        # A line of data on top tells the parser of the columns, whatever follows.
        chunk, start = sample + text[start:stop], stop
        yield pd.read_csv(
            io.BytesIO((_OPEN_QUOTE.sub("?", chunk) if '"' in chunk else chunk).encode()),
            sep=r"\s+" if separator == " " else separator,
            decimal=decimal if decimal != separator else ".",
            header=None,
            usecols=sorted(layout.places),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        ).iloc[1:]


def _whole_lines(text: str) -> int:
    """Where the text ends, without a last row that is unfinished and shorter than those before."""
    *before, last = text[-4000:].split("\n")[-20:]
    return len(text) - len(last) * (len(last) < min(map(len, before[1:]), default=0))


def _numbers(cells: pd.Series, decimal: str) -> Array:
    """NaN where a cell is no number."""
    if not pd.api.types.is_numeric_dtype(cells):
        marks = {ord(mark): None for mark in ".,'’ \u00a0"} | {ord(decimal): ".", 0x2212: "-"}
        cells = pd.to_numeric(cells.astype(str).str.translate(marks), errors="coerce")
    return cells.to_numpy(float)


def _samples(
    path: Path, frames: Iterator[pd.DataFrame], layout: _Layout, decimal: str, clock: bool
) -> tuple[Array, Array, NDArray]:
    """The time, reading and row of each sample. Text among them, but not after, gets a warning."""
    parts, others, first = [], [], layout.rows[0].number
    for frame in frames:
        cells, readings = (frame[place] for place in layout.places)
        times = clock_seconds(cells) if clock else _numbers(cells, decimal)
        read = np.isfinite(times) & np.isfinite(values := _numbers(readings, decimal))
        parts.append((times[read], values[read], first + np.flatnonzero(read)))
        others.append(first + np.flatnonzero((cells.notna() | readings.notna()) & ~read))
        if (first := first + len(frame)) > limits.RECORDING_SAMPLES:
            raise ChemrxError(
                f"{path}: it has more than the limit of {limits.RECORDING_SAMPLES:,} samples."
            )
    times, values, rows = map(np.concatenate, zip(*parts, strict=True))
    if rows.size < 2:
        raise ChemrxError(f"{path}: it has fewer than two samples.")
    unread = np.concatenate(others)
    if (skipped := unread[unread < rows[-1]]).size:
        problem = f"{path}: row {skipped[0]} has no time or no reading"
        if skipped.size > _UNREADABLE * (skipped.size + rows.size):
            raise ChemrxError(f"{problem}, nor have {skipped.size - 1:,} more. Check the columns.")
        log.warning("%s. Such rows are left out: %s.", problem, f"{skipped.size:,}")
    return times, values, rows
