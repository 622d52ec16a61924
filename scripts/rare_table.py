"""Gather the rare error rates into one table and one figure."""

import pandas as pd

from chemrx.errors import enforce
from chemrx.link.rare.rates import RareRates
from chemrx.link.rare.targets import rare_findings
from chemrx.plots.rare import plot_rare
from chemrx.workflow.job import running

with running() as job:
    enforce(rare_findings(job.config))
    parts = [pd.read_csv(path, float_precision="round_trip") for path in job.inputs["rows"]]
    rows = pd.concat(parts, ignore_index=True).fillna({"note": ""})
    digests = dict(rows[["model", "digest"]].dropna().to_numpy().tolist())
    result = RareRates(job.config, digests, rows)
    result.save(job.output("table").parent)
    plot_rare(job.outputs["figure"], result.table, job.config)
