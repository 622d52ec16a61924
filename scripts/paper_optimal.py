"""Compare Z_k with the optimal filter, and that with an exact solution."""

from chemrx.channel import Channel
from chemrx.sbml import load_model
from chemrx.studies.paper.optimal import check_table, loss_table
from chemrx.studies.paper.tables import attempted, save_tables
from chemrx.workflow.job import running

with running() as job:
    counts, channel = job.config.receiver.receptors, Channel.load(job.input("channel"))
    models = dict(zip(counts, map(load_model, job.inputs["models"]), strict=True))
    tables = {
        "optimal_loss": attempted(loss_table, job.config, channel, models),
        "optimal_check": attempted(check_table, job.config, load_model(job.input("receptor"))),
    }
    save_tables(job.outputs["tables"], tables)
