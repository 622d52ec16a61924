"""The paper's claim that peak mYFP is proportional to the time on, and its formula for the peak."""

import dataclasses

import numpy as np
import pandas as pd
from scipy.integrate import simpson

from chemrx.circuit.hill import Hill
from chemrx.promoter import published
from chemrx.promoter.model.models import PromoterModel
from chemrx.promoter.model.profiles import Profile
from chemrx.promoter.model.solver import Solver

_FORMULA_CONSTANTS = ("k4", "k3", "g_minus", "d3", "d2", *Hill._fields)
_TOLERANCE = 1e-10
# Minutes. Msn2 has gone by the first, and the slowest allowed decay has ended by the second.
_INPUT_GONE, _ALL_MATURE = 200.0, 1e6


def peak_lines(courses: pd.DataFrame, profiles: tuple[Profile, ...]) -> pd.DataFrame:
    """Each series' peak in each profile, and its least-squares line through the origin.

    `courses` has `series`, `profile`, `time` and `value`. Replicates are averaged first. There is
    one line for each series and input amplitude.
    """
    means = courses.groupby(["series", "profile", "time"], sort=False)["value"].mean()
    table = means.groupby(["series", "profile"], sort=False).max().rename("peak").reset_index()
    by_name = {profile.name: profile for profile in profiles}
    table.insert(2, "amplitude", [by_name[name].amplitude for name in table["profile"]])
    table.insert(3, "time_on", [by_name[name].time_on for name in table["profile"]])
    table.insert(4, "pulses", [len(by_name[name].pieces) // 2 for name in table["profile"]])

    def total(column: pd.Series) -> pd.Series:
        return column.groupby([table["series"], table["amplitude"]]).transform("sum")

    table["slope"] = total(table["time_on"] * table["peak"]) / total(table["time_on"] ** 2)
    table["line"] = table["slope"] * table["time_on"]
    return table


def has_formula(model: PromoterModel) -> bool:
    """Whether a model has everything that the appendix's formula names."""
    network = model.model.network
    return model.observable == "mYFP" and all(
        name in network.initial for name in (*_FORMULA_CONSTANTS, "d4", "P_active")
    )


def peak_integral(
    model: PromoterModel, values: dict[str, float], profiles: tuple[Profile, ...]
) -> pd.DataFrame:
    """The appendix's peak, k4·k3·g₋/(d3·d2) · ∫ P_active · Hill(Msn2) dt, beside the model's.

    The formula takes d4 as 0 and waits for ever. `limit` is the model's mYFP on those terms, and
    `peak` its true peak within the experiment.
    """
    known = {name: model.fixed(name) for name in _FORMULA_CONSTANTS} | model.completed(values)
    k4, k3, g_minus, d3, d2, *hill = (known[name] for name in _FORMULA_CONSTANTS)
    grid = np.linspace(0.0, _INPUT_GONE, 8001)
    promoter = dataclasses.replace(model, observable="P_active")
    active = Solver(promoter, profiles, grid, _TOLERANCE)(values)
    gate = Hill(*hill)(np.array([profile(grid) for profile in profiles]))
    with np.errstate(all="ignore"):
        formula = np.divide(k4 * k3 * g_minus, d3 * d2) * simpson(active * gate, x=grid)
        limit = Solver(model, profiles, [_ALL_MATURE], _TOLERANCE)(values | {"d4": 0.0})[:, 0]
        peak = Solver(model, profiles, published.SAMPLE_TIMES, _TOLERANCE)(values).max(axis=1)
        return pd.DataFrame(
            {
                "profile": [profile.name for profile in profiles],
                "formula": formula,
                "limit": limit,
                "peak": peak,
                "formula_over_limit": formula / limit,
                "formula_over_peak": formula / peak,
            }
        )
