"""The tables behind the figures. One that does not apply to a config holds only the reason."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from chemrx.errors import log
from chemrx.support.tables import write_csv

Tables = Mapping[str, pd.DataFrame]
_REASON = "not_applicable"


class NotApplicable(Exception):
    """A figure or a claim has no meaning under this config. The message says why."""


def attempted(study: Callable[..., pd.DataFrame], *arguments: Any) -> pd.DataFrame:
    """A study's table, or the reason why there is none."""
    try:
        return study(*arguments)
    except NotApplicable as reason:
        log.info("%s does not apply: %s", study.__name__, reason)
        return pd.DataFrame({_REASON: [str(reason)]})


def applicable(table: pd.DataFrame) -> pd.DataFrame:
    """The table itself, unless it holds only a reason, which is then raised."""
    if _REASON in table:
        raise NotApplicable(table[_REASON].iloc[0])
    return table


def save_tables(paths: Iterable[Path], tables: Tables) -> None:
    """Write to each path the table that its stem names."""
    for path in paths:
        write_csv(path, tables[path.stem])


def load_tables(paths: Iterable[Path]) -> Tables:
    """Read what `save_tables` wrote."""
    return {path.stem: pd.read_csv(path) for path in paths}
