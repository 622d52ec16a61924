"""Find a table's columns by their headings, and the units that these state."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

_SECONDS = {
    name: size
    for size, names in {
        1e-9: "ns nsec nanosecond",
        1e-6: "us μs usec μsec microsecond",
        1e-3: "ms msec millisecond",
        1.0: "s sec second",
        60.0: "min minute",
        3600.0: "h hr hour",
        86400.0: "d day",
    }.items()
    for short in names.split()
    for name in (short, f"{short}s")
    if name not in ("ds", "hs", "ss")
}
_SHARES = {
    **dict.fromkeys(("1", "1/1", "0-1", "fraction", "share", "ratio", "probability"), 1.0),
    **dict.fromkeys(("dimensionless", "unitless"), 1.0),
    **dict.fromkeys(("%", "percent", "per cent", "percentage", "pct"), 1e-2),
    **{"‰": 1e-3, "ppm": 1e-6},
}
_NO_UNIT = ("", "-", "--", "–", "—", "na", "n/a", "none")
_BRACKETED = re.compile(r"(.*?\w)[\s_]*[(\[]([^()\[\]]*)[)\]]\W*")
_TRAILING = re.compile(r"(.*?\w)(?:[\s_/,:.]+(?:in[\s_])?|(?=[%‰]))(\w+|[%‰])\W*")
_LEADING = re.compile(r"([%‰])[\s_]*(\w.*)")


class Column(NamedTuple):
    """The headings that a column may have, the config key that names another, and its content."""

    headings: tuple[str, ...]
    required: bool
    key: str
    kind: Literal["name", "label", "time", "share", "number"]
    """A `label` is any text. A `number` is in the data's own unit."""
    unit: str = ""
    """The unit that times are wanted in, and that they have unless the table says otherwise."""
    may_be_date: bool = False

    @property
    def is_text(self) -> bool:
        """Whether it holds no numbers."""
        return self.kind in ("name", "label")

    def scale(self, unit: str) -> float | None:
        """What a number in `unit` is multiplied by. None if that is no unit for this column."""
        if not unit or self.kind not in ("time", "share"):
            return 1.0
        if self.kind == "share":
            return _SHARES.get(unit)
        return _SECONDS[unit] / _SECONDS[self.unit] if unit in _SECONDS else None


def folded(text: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def unit_of(text: str) -> str:
    """A unit without what is written around it, as in `[in Min.]`. A dash is no unit."""
    unit = text.casefold().strip("#()[]/. ").removeprefix("in ")
    return "" if unit in _NO_UNIT else unit


def split_heading(heading: str, column: Column) -> tuple[str, str]:
    """The name and the unit in `Time (h)`, `time_h` or `fraction %`."""
    timed = column.kind == "time"
    if match := _BRACKETED.fullmatch(heading):
        unit = unit_of(match[2])
        # As in `min after induction`.
        first = unit.replace(",", " ").partition(" ")[0]
        return match[1], first if timed and first in _SECONDS else unit
    if timed and unit_of(heading) in _SECONDS:
        return heading, unit_of(heading)
    if match := _LEADING.fullmatch(heading):
        return match[2], match[1]
    if (match := _TRAILING.fullmatch(heading)) and (unit := unit_of(match[2])):
        measured = column.kind in ("time", "share") and unit != "1"
        if unit == "%" or (measured and column.scale(unit) is not None):
            return match[1], unit
    return heading, ""


def matches(cells: Sequence[str], column: Column) -> list[int]:
    """Where a column could be. A heading as it is listed comes before one with a unit added."""
    wanted = {folded(heading) for heading in column.headings}
    return [i for i, cell in enumerate(cells) if folded(cell) in wanted] or [
        i for i, cell in enumerate(cells) if folded(split_heading(cell[:200], column)[0]) in wanted
    ]


def positions(cells: Sequence[str], columns: Mapping[str, Column]) -> dict[str, int]:
    """The place of each column that is among `cells`."""
    return {name: found[0] for name, c in columns.items() if (found := matches(cells, c))}


def unit_in_note(note: str, column: Column) -> str:
    """The unit in a remark such as `times in ms` or `time unit: h`, if it is not the column's."""
    subject = r"time\w*|units?" if column.kind == "time" else r"fractions?|units?"
    pattern = rf"\b(?:{subject})\s*(?:(?:is|are)\s+)?(?:in\s|[:=(\[,])\s*(\w+|%)"
    units = re.findall(pattern, note.casefold())
    return next((unit for unit in units if column.scale(unit) not in (None, 1)), "")
