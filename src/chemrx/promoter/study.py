"""Fit every model to every promoter that a config names, and write the results."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from chemrx.config import Config
from chemrx.errors import ChemrxError, log
from chemrx.promoter import published
from chemrx.promoter.data.datasets import load_data
from chemrx.promoter.data.measurements import SIMULATED, Measurements
from chemrx.promoter.fitting.diagnostics import doubts
from chemrx.promoter.fitting.fit import Fit, fit_model
from chemrx.promoter.fitting.problem import Problem
from chemrx.promoter.fitting.results import promoter_tables
from chemrx.promoter.folders import TABLES, data_files, folder_names
from chemrx.promoter.model.models import load_promoter_model
from chemrx.promoter.petab.check import petab_objective
from chemrx.promoter.petab.export import write_petab
from chemrx.support.files import file_digest
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv

Scope = Literal["lead", "chosen", "all"]


def run_fit(
    config: Config, folder: Path, scope: Scope = "lead", threads: int = 1
) -> dict[str, pd.DataFrame]:
    """Fit the promoter models, as `chemrx fit` does, but without figures.

    Args:
        config: its section `fit` names the models and the data.
        folder: where the tables, the PEtab problems and the provenance are written.
        scope: `all` fits every promoter in the data, and the others follow `fit.promoters`. Where
            that is null, `chosen` fits every one, and `lead` DCS2 alone if the data has it.
        threads: worker processes.

    Returns:
        The tables, by the stems of their files.
    """
    settings = config.fit
    models = [load_promoter_model(config, name) for name in settings.models]
    datasets = _datasets(config, scope)
    parts = []
    for data, name in zip(datasets, folder_names(d.promoter for d in datasets), strict=True):
        floating = settings.baseline == "fitted"
        problems = [Problem(model, data, settings.tolerance, floating) for model in models]
        fits = [fit_model(problem, settings, config.seed, threads) for problem in problems]
        parts.append(promoter_tables(fits, settings.confidence))
        summary = parts[-1]["summary"]
        checks = [_export(folder / "petab" / name / fit.problem.model.name, fit) for fit in fits]
        summary.insert(summary.columns.get_loc("objective") + 1, "petab_objective", checks)
        for fit in fits:
            for doubt in doubts(fit):
                log.warning("%s: %s", _label(fit), doubt)
    tables = {stem: pd.concat([part[stem] for part in parts], ignore_index=True) for stem in TABLES}
    for stem, table in tables.items():
        write_csv(folder / f"{stem}.csv", table)
    record = {key: config.resolved()[key] for key in ("seed", "fit")}
    record["data"] = {data.promoter: data.source for data in datasets}
    record["data_sha256"] = {str(path): file_digest(path) for path in data_files(settings)}
    digests = {model.name: model.model.digest for model in models}
    write_provenance(folder / "provenance.json", record, digests)
    return tables


def _datasets(config: Config, scope: Scope) -> Sequence[Measurements]:
    wanted = None if scope == "all" else config.fit.promoters
    only_lead = scope == "lead" and wanted is None
    if config.fit.data is None:
        log.warning(
            "fit.data is not set, so the data is %s: the three-state model plus noise. "
            "It favours that model.",
            SIMULATED,
        )
        return load_data(config, [published.LEAD_PROMOTER] if only_lead else wanted)
    found = load_data(config, wanted)
    if only_lead and len(found) > 1 and found[0].promoter == published.LEAD_PROMOTER:
        log.info("Only %s is fitted. The target fit_all takes every promoter.", found[0].promoter)
        return found[:1]
    return found


def _export(folder: Path, fit: Fit) -> float:
    """Write the PEtab problem, and return the objective that its files give."""
    try:
        objective = petab_objective(write_petab(folder, fit))
    except ChemrxError as error:
        log.warning("%s: the PEtab export is not verified: %s", _label(fit), error)
        return math.nan
    if not math.isclose(objective, fit.best.objective, rel_tol=1e-4, abs_tol=fit.variance):
        both = (objective, fit.best.objective)
        log.warning("%s: the PEtab export has the objective %g, not %g.", _label(fit), *both)
    return objective


def _label(fit: Fit) -> str:
    data = fit.problem.data
    return f"{data.promoter} ({data.source}), {fit.problem.model.name}"
