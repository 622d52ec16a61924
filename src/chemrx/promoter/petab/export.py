"""Write a fit as a PEtab problem (format 1)."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from chemrx.promoter.fitting.fit import Fit
from chemrx.promoter.petab.model import Exported, exported
from chemrx.support.files import write_text
from chemrx.support.tables import write_csv

_TABLES = ("conditions", "measurements", "observables", "parameters")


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
    tables = {
        "conditions": {"conditionId": ids, "conditionName": [f"{i}, {label}" for i in ids]}
        | model.conditions,
        "measurements": {
            "observableId": observable,
            "simulationConditionId": np.array(ids)[data.profile],
            "time": np.maximum(data.time - origin, 0.0),
            "measurement": data.value,
            "noiseParameters": 1 / problem.weights,
            "datasetId": [f"{data.source}_{ids[position]}" for position in data.profile],
            "replicateId": [f"replicate_{numbers[name]}" for name in data.replicate],
        },
        "observables": {
            "observableId": [observable],
            "observableName": f"{problem.model.observable}, {label}",
            "observableFormula": problem.model.observable,
            "noiseFormula": f"noiseParameter1_{observable}",
            "noiseDistribution": "normal",
        },
        "parameters": {
            "parameterId": problem.names,
            "parameterName": [f"{name}, fitted to {label}" for name in problem.names],
            "parameterScale": "log10",
            "lowerBound": [lower for lower, _ in problem.model.bounds.values()],
            "upperBound": [upper for _, upper in problem.model.bounds.values()],
            "nominalValue": [np.clip(v, *problem.model.bounds[k]) for k, v in fit.values.items()],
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
    notes = [
        f"The model '{problem.model.name}', fitted by chemrx to {problem.data.source} data.",
        f"At the nominal values, PEtab's chi-square is the objective, {fit.best.objective:.6g}.\n"
        "The noise parameters are the standard errors, or 1 in an unweighted fit. chemrx also\n"
        "estimates one factor on all of them, which changes the intervals and not the optimum.",
        f"Time is in minutes from {origin:g} on the data's clock. Earlier measurements are placed\n"
        "at 0, since the model is at rest until then.",
        "The input is piecewise in time, and the condition table holds its pieces. Have your\n"
        "solver stop at their edges, or limit its step.",
    ]
    if model.hill_error is not None:
        notes.append(
            "h, H and n follow from a by a least-squares fit, which PEtab cannot state. The model\n"
            "has assignment rules instead: the exponential of a polynomial in ln ln a for each.\n"
            f"Within the bounds of a they match the fit to a relative {model.hill_error:.0e}.\n"
            "They do not hold outside those bounds: to widen them, export again."
        )
    return "\n\n".join(notes) + "\n"
