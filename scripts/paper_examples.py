"""Simulate the co-located link and the appendix's three symbols."""

from chemrx.paper.colocated import Colocated
from chemrx.paper.tables import save_tables
from chemrx.paper.three_way import three_way_table
from chemrx.sbml import load_model
from chemrx.workflow.job import running

with running() as job:
    orders = {path.stem: load_model(path) for path in job.inputs["examples"]}
    tables = Colocated(job.config, orders.pop("colocated")).tables()
    save_tables(job.outputs["tables"], {**tables, "three_way": three_way_table(job.config, orders)})
