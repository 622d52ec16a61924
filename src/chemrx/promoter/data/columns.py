"""The columns that the data table and the input table have in common."""

import re

from chemrx.config.fit import DataColumns, InputColumns
from chemrx.support.sheets import Column

_USUAL = {
    "promoter": ("promoter", "gene"),
    "profile": ("profile", "condition"),
    "time": ("time", "time_min", "time_minutes"),
    "value": ("value",),
    "error": ("error", "sem", "se", "stderr", "standard_error"),
    "replicate": ("replicate",),
}
_OPTIONAL = ("error", "replicate")


def expected_columns(settings: DataColumns | InputColumns, key: str) -> dict[str, Column]:
    """The columns to look for. One that the config names must be there."""
    return {
        name: Column(
            (heading,) if heading else _USUAL[name],
            bool(heading) or name not in _OPTIONAL,
            f"{key}.{name}",
        )
        for name, heading in settings
    }


def name_key(name: str) -> str:
    """What two spellings of one name share: letter case is ignored, and 01 and 1.0 are 1."""
    whole = re.fullmatch(r"\+?0*(\d+?)(?:[.,]0{0,2})?", name)
    return whole[1] if whole else name.casefold()


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key under which 2 comes before 10."""
    return [(len(p) if p.isdecimal() else 0, p) for p in re.split(r"(\d+)", name_key(name))]
