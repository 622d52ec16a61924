"""Simulate the co-located link and the appendix's three symbols."""

from chemrx.sbml import load_model
from chemrx.studies.paper.colocated import Colocated
from chemrx.studies.paper.ensembles import on_either_engine
from chemrx.studies.paper.tables import save_tables
from chemrx.studies.paper.three_way import three_way_table
from chemrx.workflow.job import running

with running() as job:
    orders = {path.stem: load_model(path) for path in job.inputs["examples"]}
    colocated = orders.pop("colocated")
    tables = on_either_engine(lambda config: Colocated(config, colocated).tables(), job.config)
    save_tables(job.outputs["tables"], {**tables, "three_way": three_way_table(job.config, orders)})
