"""Gather the errors of all the recordings into one table."""

import pandas as pd

from chemrx.support.tables import write_csv
from chemrx.workflow.job import running

with running() as job:
    tables = {path.parent.name: pd.read_csv(path) for path in job.inputs["errors"]}
    counted = {name: table for name, table in tables.items() if len(table)} or tables
    write_csv(job.output("table"), pd.concat(counted, names=["recording"]).reset_index("recording"))
