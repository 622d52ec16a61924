"""Check an exported PEtab problem from its files alone, without the fit's own solver."""

import itertools
import logging
from pathlib import Path
from typing import Any

import libsbml
import numpy as np
import pandas as pd
import roadrunner

from chemrx.errors import ChemrxError
from chemrx.promoter.model.editing import add_parameter, assign

# The time that libRoadRunner takes to compile a piecewise formula grows with its cube.
_MOST_PIECES = 500


def petab_objective(index: Path) -> float:
    """Lint a problem that chemrx wrote, and compute the fit's objective at its nominal values.

    That is the chi-square, with a deviation of 1 where the noise is an estimated parameter.
    """
    # It brings SymPy with it, which takes a while.
    import petab.v1 as petab

    # Its lint warns that the optional visualisation table is absent.
    logging.getLogger("petab").setLevel(logging.ERROR)
    try:
        problem = petab.Problem.from_yaml(index)
        refused = petab.lint_problem(problem)
    except (AssertionError, ValueError) as error:
        raise ChemrxError(f"the petab library does not accept it: {error}") from None
    if refused:
        raise ChemrxError("the petab library's lint does not accept it.")
    if len(problem.condition_df.filter(like="_start").columns) > _MOST_PIECES:
        raise ChemrxError(
            f"it passes the lint, but an input has more than {_MOST_PIECES} pieces, so its "
            "objective was not computed."
        )
    rows = problem.measurement_df
    errors = pd.to_numeric(rows["noiseParameters"], errors="coerce").fillna(1.0)
    try:
        residuals = (rows["measurement"] - simulate_petab(problem)) / errors
    except RuntimeError as error:
        raise ChemrxError(f"libRoadRunner cannot solve it: {error}") from None
    return float(np.sum(residuals.to_numpy() ** 2))


def simulate_petab(problem: Any) -> pd.Series:
    """The model's value for each row of the measurement table."""
    document = libsbml.readSBMLFromString(problem.model.to_sbml_str())
    sbml = document.getModel()
    for name, value in problem.parameter_df["nominalValue"].items():
        # The baseline and the noise are no part of the model.
        if sbml.getParameter(name) is None:
            add_parameter(sbml, name)
        sbml.getParameter(name).setValue(value)
    observed = add_parameter(sbml, "observed")
    assign(sbml, observed, problem.observable_df["observableFormula"].iloc[0])
    runner: Any = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.timeCourseSelections = [observed]
    runner.integrator.relative_tolerance = 1e-9
    runner.integrator.absolute_tolerance = 1e-12
    conditions = problem.condition_df.drop(columns="conditionName")
    result = pd.Series(np.nan, index=problem.measurement_df.index)
    for name, rows in problem.measurement_df.groupby("simulationConditionId"):
        for parameter, value in conditions.loc[name].items():
            runner.model[parameter] = float(value)
        runner.reset()
        edges = conditions.loc[name].filter(like="_start").to_numpy(dtype=float)
        times = rows["time"].to_numpy(dtype=float)
        stops = np.unique(np.round([*edges[edges < times.max()], *times, 0.0], 9))
        course = [runner[observed]]
        for start, end in itertools.pairwise(stops):
            course.append(runner.simulate(start, end, 2)[-1, 0])
        result[rows.index] = np.array(course)[np.searchsorted(stops, np.round(times, 9))]
    return result
