"""Compare Z_k with the optimal filter, and that with an exact solution."""

from chemrx.sbml import load_model
from chemrx.studies.paper.optimal import check_table, loss_table
from chemrx.studies.paper.tables import attempted, save_tables
from chemrx.workflow.job import running
from chemrx.workflow.parts import link_of

with running() as job:
    tables = {
        "optimal_loss": attempted(loss_table, link_of(job)),
        "optimal_check": attempted(check_table, job.config, load_model(job.input("receptor"))),
    }
    save_tables(job.outputs["tables"], tables)
