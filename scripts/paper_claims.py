"""Pick out the paper's error rates, and judge each claim."""

import pandas as pd

from chemrx.sbml import load_model
from chemrx.studies.paper.claims import COLUMNS, judge_claims
from chemrx.studies.paper.error_rates import error_tables
from chemrx.studies.paper.tables import load_tables, save_tables
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running

with running() as job:
    save_tables(job.outputs["tables"], error_tables(job.config, pd.read_csv(job.input("rates"))))
    tables = load_tables([*job.inputs["tables"], *job.outputs["tables"]])
    examples, receivers = (
        {path.stem: load_model(path) for path in job.inputs[name]}
        for name in ("examples", "models")
    )
    claims = judge_claims(job.config, tables, examples, receivers.values())
    write_csv(job.output("claims"), claims[COLUMNS])
    write_csv(job.output("explained"), claims.drop(columns="claim"))
    digests = {name: model.digest for name, model in (examples | receivers).items()}
    write_provenance(job.output("provenance"), job.config.resolved(), digests)
