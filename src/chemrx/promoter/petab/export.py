"""Write a fit as a PEtab problem (format 1)."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from chemrx.promoter.fitting.fit import Fit
from chemrx.promoter.petab.model import Exported, exported
from chemrx.support.files import write_text
from chemrx.support.tables import write_csv

_TABLES = ("conditions", "measurements", "observables", "parameters")


class _Estimate(NamedTuple):
    name: str
    scale: str
    lower: float
    upper: float
    value: float


def write_petab(folder: Path, fit: Fit) -> Path:
    """Write the problem, with the estimates as its nominal values. Returns its YAML file."""
    problem, data = fit.problem, fit.problem.data
    label = f"{data.source} data"
    model = exported(problem.model, fit.values, data.profiles, f"{problem.model.name}, {label}")
    origin = data.profiles[0].pieces[0].start
    # Users' names need not be valid ids, so they are listed apart.
    ids = [f"profile_{position + 1}" for position in range(len(data.profiles))]
    observable = f"observed_{problem.model.observable}"
    numbers = {name: number + 1 for number, name in enumerate(dict.fromkeys(data.replicate))}
    formula, noise = problem.model.observable, 1 / problem.weights
    estimates = [
        _Estimate(name, "log10", *problem.model.bounds[name], value)
        for name, value in fit.values.items()
    ]
    if problem.floating:
        reach = 2 * max(np.abs(data.value).max(), abs(fit.baseline))
        estimates.append(_Estimate(model.unused("baseline"), "lin", -reach, reach, fit.baseline))
        formula += f" + {estimates[-1].name}"
    if data.error is None:
        # The likeliest deviation, which divides by the number of values.
        size = math.sqrt(fit.variance * problem.freedom / len(data.value))
        estimates.append(_Estimate(model.unused("noise_sd"), "log10", size / 1e3, size * 1e3, size))
        noise = np.full(len(data.value), estimates[-1].name)
    tables = {
        "conditions": {"conditionId": ids, "conditionName": [f"{i}, {label}" for i in ids]}
        | model.conditions,
        "measurements": {
            "observableId": observable,
            "simulationConditionId": np.array(ids)[data.profile],
            "time": np.maximum(data.time - origin, 0.0),
            "measurement": data.value,
            "noiseParameters": noise,
            "datasetId": [f"{data.source}_{ids[position]}" for position in data.profile],
            "replicateId": [f"replicate_{numbers[name]}" for name in data.replicate],
        },
        "observables": {
            "observableId": [observable],
            "observableName": f"{problem.model.observable}, {label}",
            "observableFormula": formula,
            "noiseFormula": f"noiseParameter1_{observable}",
            "noiseDistribution": "normal",
        },
        "parameters": {
            "parameterId": [each.name for each in estimates],
            "parameterName": [f"{each.name}, fitted to {label}" for each in estimates],
            "parameterScale": [each.scale for each in estimates],
            "lowerBound": [each.lower for each in estimates],
            "upperBound": [each.upper for each in estimates],
            "nominalValue": [np.clip(each.value, each.lower, each.upper) for each in estimates],
            "estimate": 1,
        },
    }
    for name, columns in tables.items():
        text = pd.DataFrame(columns).to_csv(sep="\t", index=False, lineterminator="\n")
        write_text(folder / f"{name}.tsv", text)
    names = [profile.name for profile in data.profiles]
    write_csv(
        folder / "profile_names.csv",
        pd.DataFrame({"conditionId": ids, "profile": names, "source": data.source}),
    )
    files = {f"{name[:-1]}_files": [f"{name}.tsv"] for name in _TABLES if name != "parameters"}
    index = {
        "format_version": 1,
        "parameter_file": "parameters.tsv",
        "problems": [{"sbml_files": ["model.xml"], **files}],
    }
    write_text(folder / "model.xml", model.sbml)
    write_text(folder / "README.txt", _notes(fit, model, origin))
    write_text(folder / "problem.yaml", f"# A fit to {label}.\n{yaml.safe_dump(index)}")
    return folder / "problem.yaml"


def _notes(fit: Fit, model: Exported, origin: float) -> str:
    problem = fit.problem
    noise = (
        f"At the nominal values, PEtab's chi-square is the objective, {fit.best.objective:.6g}.\n"
        "The noise parameters are the standard errors. chemrx also estimates one factor on all\n"
        "of them, which changes the intervals and not the optimum."
    )
    if problem.data.error is None:
        noise = (
            "The data has no standard errors, so the noise's deviation is an estimated parameter.\n"
            f"At the nominal values, the squared residuals add up to {fit.best.objective:.6g},\n"
            "and PEtab's chi-square is the number of measurements."
        )
    notes = [
        f"The model '{problem.model.name}', fitted by chemrx to {problem.data.source} data.",
        noise,
        f"Time is in minutes from {origin:g} on the data's clock. Earlier measurements are placed\n"
        "at 0, since the model is at rest until then.",
        "The input is piecewise in time, and the condition table holds its pieces. Have your\n"
        "solver stop at their edges, or limit its step.",
    ]
    if problem.data.baseline is not None:
        notes.append("A measured baseline has been subtracted from the measurements.")
    if model.hill_error is not None:
        notes.append(
            "h, H and n follow from a by a least-squares fit, which PEtab cannot state. The model\n"
            "has assignment rules instead: the exponential of a polynomial in ln ln a for each.\n"
            f"Within the bounds of a they match the fit to a relative {model.hill_error:.0e}.\n"
            "They do not hold outside those bounds: to widen them, export again."
        )
    return "\n\n".join(notes) + "\n"
