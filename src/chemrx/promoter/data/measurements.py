"""Time courses of promoters, and the table that users keep them in."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chemrx.config.fit import FitConfig
from chemrx.errors import ChemrxError, log, suggestion
from chemrx.promoter import published
from chemrx.promoter.data.columns import expected_columns, name_key, natural_order
from chemrx.promoter.model.profiles import Profile
from chemrx.support.cells import Numbers
from chemrx.support.headings import Column, folded, matches
from chemrx.support.rows import Row, Table
from chemrx.support.sheets import read_table

SIMULATED, SUPPLIED = "simulated", "supplied"


class Point(NamedTuple):
    """One value. `profile` is a position in the list of all inputs."""

    profile: int
    replicate: str
    time: float
    value: float
    error: float = math.nan
    baseline: float = math.nan


@dataclass(frozen=True, eq=False)
class Measurements:
    """One promoter's values, in an order that does not depend on the file's."""

    promoter: str
    source: str
    """`simulated`, or `supplied` for a user's data."""
    profiles: tuple[Profile, ...]
    """The inputs that have values."""
    profile: NDArray[np.intp]
    """For each value, the position of its input in `profiles`."""
    replicate: tuple[str, ...]
    time: NDArray[np.float64]
    value: NDArray[np.float64]
    error: NDArray[np.float64] | None
    """The standard errors to weight by, if the fit is weighted."""
    baseline: NDArray[np.float64] | None = None
    """A measured background, which has been subtracted from each value."""

    @classmethod
    def of(
        cls, promoter: str, source: str, inputs: Sequence[Profile], points: Iterable[Point]
    ) -> "Measurements":
        """Gather points in any order. Their baselines, if they have any, are subtracted."""
        profile, replicate, time, value, error, baseline = zip(*sorted(points), strict=True)
        used, position = np.unique(profile, return_inverse=True)
        data = cls(
            promoter=promoter,
            source=source,
            profiles=tuple(inputs[index] for index in used),
            profile=position,
            replicate=replicate,
            time=np.array(time, dtype=float),
            value=np.array(value, dtype=float),
            error=None if np.isnan(error).all() else np.array(error),
        )
        return data if np.isnan(baseline).all() else data.less(np.array(baseline))

    def less(self, baseline: ArrayLike) -> "Measurements":
        """The data without a background."""
        each = np.zeros_like(self.value) + np.asarray(baseline)
        return replace(self, value=self.value - each, baseline=each)

    @property
    def resting(self) -> NDArray[np.bool_]:
        """Which values were measured before their input first rose above 0."""
        return self.time <= np.array([profile.onset for profile in self.profiles])[self.profile]


def profile_positions(profiles: Sequence[Profile]) -> dict[str, int]:
    """Each profile's position, under the `name_key` of every name that it goes by."""
    return {
        name_key(name): index
        for index, profile in enumerate(profiles)
        for name in (profile.name, profile.condition)
        if name
    }


def read_measurements(
    path: Path, profiles: Sequence[Profile], settings: FitConfig
) -> list[Measurements]:
    """Every promoter of a table, or every problem with its rows."""
    columns = expected_columns(settings.columns, "fit.columns")
    background = columns["baseline"]
    if settings.baseline != "measured":
        del columns["baseline"]
    # The stand-in keeps its label when it is read back from a result folder.
    table = read_table(path, columns | {"source": Column(("source",), False, "", "label")})
    _check_units(table, ["baseline", *["error"] * settings.weighted])
    numbers = Numbers(table)
    positions = profile_positions(profiles)
    names: dict[str, str] = {}
    found: dict[str, list[tuple[Row, Point]]] = defaultdict(list)
    seen: dict[tuple[str, int, str, float], Row] = {}
    unknown: dict[str, Row] = {}
    missing = 0
    for row in table.rows:
        promoter, profile = row.text("promoter"), row.text("profile")
        time, value = numbers(row, "time"), numbers(row, "value")
        error = numbers(row, "error") if settings.weighted else math.nan
        baseline = numbers(row, "baseline") if "baseline" in row.cells else math.nan
        if time is None or value is None or error is None or baseline is None:
            continue
        if math.isnan(value):
            missing += 1
        elif not (promoter and profile) or math.isnan(time):
            blank = "promoter" if not promoter else "profile" if not profile else "time"
            table.refuse(row, f"the {blank} is missing.", "Fill it in on every row.")
        elif "baseline" in row.cells and math.isnan(baseline):
            table.refuse(row, "the baseline is missing.", "Fill it in on every row.")
        elif name_key(profile) not in positions:
            if unknown.setdefault(profile, row) is row:
                problem = f"the profile '{profile[:60]}' is unknown."
                table.refuse(row, problem, _hint(profile, profiles))
        else:
            key, replicate = name_key(promoter), name_key(row.text("replicate"))
            position = positions[name_key(profile)]
            point = Point(position, replicate, time + 0.0, value, error, baseline)
            if (first := seen.setdefault((key, *point[:3]), row)) is not row:
                problem = f"it is a duplicate of {first.place}: same promoter, profile and time."
                table.refuse(
                    row, problem, "Remove one, or tell them apart in a column `replicate`."
                )
            names[key] = min(promoter, names.get(key, promoter))
            found[key].append((row, point))
    points = {key: _with_errors(table, rows, settings.error_floor) for key, rows in found.items()}
    table.enforce()
    if not found:
        raise ChemrxError(f"{path}: every value is missing.")
    if missing:
        log.info("%s: %d rows have no value and are left out.", path, missing)
    if settings.baseline is None and (idle := matches(table.unused, background)):
        mend = "To subtract it, set fit.baseline to measured."
        log.warning("%s: the column '%s' is not used. %s", path, table.unused[idle[0]], mend)
    if table.unused:
        log.info("%s: columns not used: %s.", path, ", ".join(dict.fromkeys(table.unused)))
    names |= {name_key(name): name for name in published.three_state_parameters()}
    return [
        Measurements.of(names[key], _source(found[key]), profiles, points[key])
        for key in sorted(found, key=natural_order)
    ]


def _check_units(table: Table, columns: Sequence[str]) -> None:
    """These columns have to be in the unit of the values. A percentage is relative to them."""
    for row in {tuple(row.units.items()): row for row in reversed(table.rows)}.values():
        own = row.units.get("value", "")
        for column in columns:
            unit = row.units.get(column, own)
            if folded(unit) != folded(own) if own else "%" in unit or unit == "percent":
                problem = f"the {column} is in '{unit}', and the value is not."
                table.refuse(row, problem, "Give both in one unit.")


def _hint(name: str, profiles: Sequence[Profile]) -> str:
    if not profiles[0].condition:
        return suggestion(name, (profile.name for profile in profiles))
    return (
        f"Use 1 to {len(profiles)} or a condition such as {profiles[0].condition}. "
        "For inputs of your own, set fit.input.table."
    )


def _source(rows: list[tuple[Row, Point]]) -> str:
    simulated = any(row.text("source").casefold() == SIMULATED for row, _ in rows)
    return SIMULATED if simulated else SUPPLIED


def _with_errors(table: Table, rows: list[tuple[Row, Point]], floor: float) -> list[Point]:
    """A promoter has a usable standard error for every value, or for none."""
    if all(math.isnan(point.error) for _, point in rows):
        return [point for _, point in rows]
    unweighted = "or set fit.weighted to false."
    for row, point in rows:
        if math.isnan(point.error):
            problem = "the standard error is missing, though other rows have one."
            table.refuse(row, problem, f"Fill it in, {unweighted}")
        elif point.error < 0:
            table.refuse(row, "the standard error is negative.", f"Correct it, {unweighted}")
        elif max(point.error, floor) == 0:
            problem = "a standard error of 0 would give this row an infinite weight."
            table.refuse(row, problem, f"Set fit.error_floor, {unweighted}")
    return [point._replace(error=max(point.error, floor)) for _, point in rows]
