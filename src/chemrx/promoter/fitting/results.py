"""The fits of one promoter, as tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from chemrx.errors import log
from chemrx.promoter import published
from chemrx.promoter.data.measurements import Measurements
from chemrx.promoter.fitting import diagnostics, peaks
from chemrx.promoter.fitting.fit import Fit
from chemrx.promoter.fitting.likelihood import critical_value
from chemrx.promoter.model.solver import Solver, SolverError

_CURVE_POINTS = 300
# The columns of the tables that some settings leave without rows.
_LIKELIHOOD = ("model", "parameter", "value", "excess", "threshold", "identifiable")
_PEAKS = ("series", "profile", "amplitude", "time_on", "pulses", "peak", "slope", "line")
_INTEGRAL = ("profile", "formula", "limit", "peak", "formula_over_limit", "formula_over_peak")


def promoter_tables(fits: Sequence[Fit], confidence: float) -> dict[str, pd.DataFrame]:
    """Each table by its file's stem. Every row names the promoter and the data's source."""
    data = fits[0].problem.data
    errors = pd.concat(map(_profile_errors, fits), ignore_index=True)
    lowest = errors.groupby("profile")["error"].rank(method="max") == 1
    errors["better"] = lowest if len(fits) > 1 else pd.NA
    curves = _curves(fits)
    pulses = bool(data.profiles[0].condition)
    tables = {
        "data": _as_read(data),
        "parameters": pd.DataFrame(row for fit in fits for row in _parameters(fit)),
        "summary": _summary(fits, errors),
        "fit_curves": curves,
        "fit_errors": errors,
        "fit_residuals": pd.concat(map(_residuals, fits)),
        "fit_waterfall": pd.concat(map(_starts, fits)),
        "fit_likelihood": pd.DataFrame(
            [row for fit in fits for row in _likelihood(fit, confidence)], columns=_LIKELIHOOD
        ),
        "fit_peaks": (
            peaks.peak_lines(_above_baseline(curves, fits), data.profiles)
            if pulses
            else pd.DataFrame(columns=_PEAKS)
        ),
        "peak_integral": _integral(fits) if pulses else pd.DataFrame(columns=_INTEGRAL),
    }
    for table in tables.values():
        table.insert(0, "promoter", data.promoter)
        table["source"] = data.source
    return tables


def _data(data: Measurements) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "profile": [data.profiles[position].name for position in data.profile],
            "time": data.time,
            "value": data.value,
            "error": np.nan if data.error is None else data.error,
            "replicate": data.replicate,
        }
    )


def _as_read(data: Measurements) -> pd.DataFrame:
    if data.baseline is None:
        return _data(data)
    return _data(data).assign(value=data.value + data.baseline, baseline=data.baseline)


def _above_baseline(curves: pd.DataFrame, fits: Sequence[Fit]) -> pd.DataFrame:
    """Each model's curves less its fitted baseline, and the data less that of the best."""
    baselines = {fit.problem.model.name: fit.baseline for fit in fits}
    baselines["data"] = min(fits, key=diagnostics.aic).baseline
    courses = curves[curves["series"] != "input"]
    return courses.assign(value=courses["value"] - courses["series"].map(baselines))


def _parameters(fit: Fit) -> list[dict[str, Any]]:
    model = fit.problem.model
    rows = []
    for index, (name, value) in enumerate(model.completed(fit.values).items()):
        row = {"model": model.name, "parameter": name, "value": value, "low": None, "high": None}
        row |= {"identifiable": None, "role": "free" if name in model.bounds else "from a"}
        row["lower_bound"], row["upper_bound"] = model.bounds.get(name, (None, None))
        notes = []
        if name in model.bounds and (bound := diagnostics.at_bound(fit, index)):
            notes.append(f"at its {bound} bound")
        if name in model.bounds and fit.sides is not None:
            row["identifiable"] = all(side.limit is not None for side in fit.sides[index])
            for end, word, side in zip(
                ("low", "high"), ("lower", "upper"), fit.sides[index], strict=True
            ):
                row[end] = math.nan if side.limit is None else math.exp(side.limit)
                notes += [f"no {word} limit: {side.reason}"] * (side.limit is None)
        rows.append(row | {"note": "; ".join(notes)})
    return rows + _baseline(fit)


def _baseline(fit: Fit) -> list[dict[str, Any]]:
    problem = fit.problem
    row: dict[str, Any] = {"model": problem.model.name, "parameter": "baseline"}
    row |= {"identifiable": None, "note": ""}
    if problem.data.baseline is not None:
        note = "the mean of those subtracted" if np.ptp(problem.data.baseline) else "subtracted"
        return [row | {"value": problem.data.baseline.mean(), "role": "measured", "note": note}]
    if fit.baseline_ends is not None:
        low, high = fit.baseline_ends
        row |= {"low": low, "high": high, "identifiable": math.isfinite(low + high)}
    return [row | {"value": fit.baseline, "role": "background"}] if problem.floating else []


def _summary(fits: Sequence[Fit], errors: pd.DataFrame) -> pd.DataFrame:
    totals = errors.groupby("model")[["error", "held_out_error", "better"]].sum(min_count=1)
    least = min(map(diagnostics.aic, fits))
    data = fits[0].problem.data
    table = pd.DataFrame(
        {
            "model": (name := fit.problem.model.name),
            "observable": fit.problem.model.observable,
            "points": len(data.value),
            "profiles": len(data.profiles),
            "free_parameters": fit.problem.estimated,
            "error": totals.loc[name, "error"],
            "held_out_error": totals.loc[name, "held_out_error"],
            "profiles_better": totals.loc[name, "better"],
            "weighted": data.error is not None,
            "objective": fit.best.objective,
            "aic": diagnostics.aic(fit),
            "delta_aic": diagnostics.aic(fit) - least,
            "residual_sd": math.sqrt(fit.best.objective / fit.problem.freedom),
            "autocorrelation": diagnostics.autocorrelation(fit),
            "starts": len(fit.starts),
            "starts_at_best": diagnostics.starts_at_best(fit),
        }
        for fit in fits
    )
    paper = published.paper_errors()
    # The paper's errors are for mYFP under the 30 profiles, and mean nothing beside other data.
    comparable = bool(data.profiles[0].condition) and fits[0].problem.model.observable == "mYFP"
    quoted = paper[(paper["promoter"] == data.promoter) & comparable].set_index("model")
    for column in ("error", "profiles_better"):
        table[f"paper_{column}_not_reproduced"] = table["model"].map(quoted[column])
    return table


def _curves(fits: Sequence[Fit]) -> pd.DataFrame:
    data = fits[0].problem.data
    start = min(data.time.min(), data.profiles[0].pieces[0].start)
    times = np.linspace(start, data.time.max(), _CURVE_POINTS)
    parts = [_data(data).drop(columns="replicate").assign(series="data")]
    for fit in fits:
        courses = Solver(fit.problem.model, data.profiles, times, fit.problem.tolerance)(fit.values)
        courses = courses + fit.baseline
        for position, (profile, course) in enumerate(zip(data.profiles, courses, strict=True)):
            # A model's peak is compared with the data's, so both must end at the same time.
            shown = times <= data.time[data.profile == position].max()
            columns = {"profile": profile.name, "time": times[shown], "value": course[shown]}
            parts.append(pd.DataFrame(columns | {"series": fit.problem.model.name}))
    for profile in data.profiles:
        edges = np.array([piece.start for piece in profile.pieces if piece.start < times[-1]])
        grid = np.unique([*times, *edges, *(edges[1:] - 1e-6)])
        columns = {"profile": profile.name, "time": grid, "value": profile(grid)}
        parts.append(pd.DataFrame(columns | {"series": "input"}))
    table = pd.concat(parts, ignore_index=True)
    conditions = {profile.name: profile.condition for profile in data.profiles}
    table["condition"] = table["profile"].map(conditions)
    return table[["series", "profile", "condition", "time", "value", "error"]]


def _integral(fits: Sequence[Fit]) -> pd.DataFrame:
    for fit in fits:
        if peaks.has_formula(model := fit.problem.model):
            try:
                return peaks.peak_integral(model, fit.values, fit.problem.data.profiles)
            except SolverError as error:
                log.warning("The formula for the peak could not be checked: %s", error)
    return pd.DataFrame(columns=_INTEGRAL)


def _residuals(fit: Fit) -> pd.DataFrame:
    table = _data(fit.problem.data)
    table.insert(0, "model", fit.problem.model.name)
    table["fitted"] = fit.predictions
    table["residual"] = table["value"] - table["fitted"]
    table["standardised"] = table["residual"] * fit.problem.weights / math.sqrt(fit.variance)
    table["held_out"] = np.nan if fit.held_out is None else fit.held_out
    return table


def _profile_errors(fit: Fit) -> pd.DataFrame:
    table = _residuals(fit)
    table["error"] = table["residual"] ** 2
    table["held_out_error"] = (table["value"] - table["held_out"]) ** 2
    groups = table.groupby(["model", "profile"], sort=False)
    return groups[["error", "held_out_error"]].sum(min_count=1).reset_index()


def _starts(fit: Fit) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "model": fit.problem.model.name,
            "rank": rank,
            "objective": end.objective,
            "excess": fit.excess(end),
            "converged": end.converged,
            "values": " ".join(f"{k}={v:.6g}" for k, v in fit.problem.values(end.logs).items()),
        }
        for rank, end in enumerate(fit.starts, start=1)
    )


def _likelihood(fit: Fit, confidence: float) -> list[tuple[Any, ...]]:
    threshold = critical_value(fit.problem, confidence) ** 2
    rows = []
    for index, sides in enumerate(fit.sides or ()):
        lowest: dict[float, float] = {}
        for point in (fit.best, *sides[0].points, *sides[1].points):
            value = math.exp(point.logs[index])
            lowest[value] = min(fit.excess(point), lowest.get(value, math.inf))
        name = (fit.problem.model.name, fit.problem.names[index])
        closed = all(side.limit is not None for side in sides)
        rows += [(*name, value, lowest[value], threshold, closed) for value in sorted(lowest)]
    return rows
