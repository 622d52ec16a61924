"""Write result tables."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from chemrx.support.files import atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: Path, table: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write a table, or its consecutive parts, atomically and to 12 significant digits.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    parts = [table] if isinstance(table, pd.DataFrame) else table
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as out:
        for index, part in enumerate(parts):
            safe = part.copy(deep=False)
            for column in part.select_dtypes(exclude=["number", "bool"]):
                safe[column] = part[column].map(_as_text)
            safe.rename(columns=_as_text).to_csv(
                out, header=index == 0, index=False, float_format="%.12g", lineterminator="\n"
            )


def _as_text(cell: Any) -> Any:
    if not (isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)):
        return cell
    try:
        float(cell)
    except ValueError:
        return f"'{cell}"
    return cell
