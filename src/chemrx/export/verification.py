"""Run a COMBINE archive in Tellurium, and compare what comes out with chemrx's time courses."""

import contextlib
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chemrx.errors import ChemrxError
from chemrx.export.layout import column_id
from chemrx.signals import Array
from chemrx.support.tables import write_csv

TOLERANCE = 1e-4
# In molecules, or as a share of an experiment's largest value if that is under 1, as moles are. A
# species that stays below it is noise of the solvers.
_NEGLIGIBLE = 1e-4


def verify_archive(archive: Path, courses: Path, out: Path) -> None:
    """Write the comparison of an archive with a table of time courses, or raise if they differ."""
    table = pd.read_csv(courses, dtype={"experiment": str, "species": str}, keep_default_na=False)
    comparison = compare_archive(archive, table)
    _require_agreement(comparison)
    write_csv(out, comparison)


def compare_archive(archive: Path, courses: pd.DataFrame) -> pd.DataFrame:
    """`experiment, species, largest_value, relative_difference, agrees`."""
    theirs, rows = _run(archive), []
    for experiment, table in courses.groupby("experiment", sort=False):
        negligible = _NEGLIGIBLE * min(table["value"].abs().max() or 1, 1)
        for index, (species, course) in enumerate(table.groupby("species", sort=False)):
            ours = course["value"].to_numpy()
            other = np.ravel(theirs[column_id(str(experiment), index)])
            largest = float(np.abs(ours).max())
            difference = _gaps(ours, other).max() / max(largest, negligible)
            rows.append((experiment, species, largest, difference, difference <= TOLERANCE))
    columns = ["experiment", "species", "largest_value", "relative_difference", "agrees"]
    return pd.DataFrame(rows, columns=columns)


def _require_agreement(comparison: pd.DataFrame) -> None:
    if len(failed := comparison[~comparison["agrees"]]):
        first = failed.iloc[0]
        raise ChemrxError(
            f"Tellurium does not reproduce {len(failed)} of the archive's time courses: "
            f"'{first.species}' in {first.experiment} is off by {first.relative_difference:.2g} of "
            f"its peak, against {TOLERANCE:g}. Look for an unstable or discontinuous rate."
        )


def _gaps(ours: Array, theirs: Array) -> Array:
    """A sample that falls on the edge of a pulse may be rounded to either side of it."""
    gaps = np.abs(ours - theirs)
    before, after = np.append(ours[0], ours[:-1]), np.append(ours[1:], ours[-1])
    on_edge = ((ours == after) & (theirs == before)) | ((ours == before) & (theirs == after))
    return np.where(on_edge, 0.0, gaps)


def _run(archive: Path) -> dict[str, Any]:
    # Tellurium takes seconds to import, and prints and warns as it goes.
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tellurium.sedml.tesedml import executeCombineArchive

        try:
            (result,) = executeCombineArchive(str(archive), createOutputs=False).values()
        except Exception as error:  # It runs generated code, which may raise anything.
            raise ChemrxError(f"{archive}: Tellurium cannot run it: {error}") from None
    return dict(result["dataGenerators"])
