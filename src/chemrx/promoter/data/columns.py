"""The columns that the data table and the input table have in common."""

import re
import unicodedata
from functools import lru_cache

from chemrx.config.fit import DataColumns, InputColumns
from chemrx.support.headings import Column

_USUAL = {
    "promoter": Column(("promoter", "gene"), True, "", "name"),
    "profile": Column(("profile", "condition"), True, "", "name", may_be_date=True),
    "time": Column(("time", "time_min", "time_minutes"), True, "", "time", "min"),
    "value": Column(("value",), True, "", "number"),
    "error": Column(("error", "sem", "se", "stderr", "standard_error"), False, "", "number"),
    "replicate": Column(("replicate",), False, "", "label"),
    "baseline": Column(("baseline", "background", "blank"), False, "", "number"),
}


def expected_columns(settings: DataColumns | InputColumns, key: str) -> dict[str, Column]:
    """The columns to look for. One that the config names must be there."""
    return {
        name: _USUAL[name]._replace(
            headings=(heading,) if heading else _USUAL[name].headings,
            required=bool(heading) or _USUAL[name].required,
            key=f"{key}.{name}",
        )
        for name, heading in settings
    }


@lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """What two spellings of one name share: letter case is ignored, and 01 and 1.0 are 1."""
    # NumPy saves a profile's number so.
    if re.fullmatch(r"\d(\.\d+)?[eE]\+0\d", name) and float(name) % 1 == 0:
        return f"{float(name):.0f}"
    whole = re.fullmatch(r"\+?0*(\d+?)(?:[.,]0{0,2})?", name)
    return whole[1] if whole else unicodedata.normalize("NFC", name.casefold())


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key under which 2 comes before 10."""
    return [(len(p) if p.isdecimal() else 0, p) for p in re.split(r"(\d+)", name_key(name))]
