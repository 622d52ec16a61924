"""Simulate the diffusion link's traces."""

from chemrx.channel import Channel
from chemrx.sbml import load_model
from chemrx.studies.paper.diffusion import Diffusion
from chemrx.studies.paper.ensembles import on_either_engine
from chemrx.studies.paper.tables import save_tables
from chemrx.workflow.job import running

with running() as job:
    channel, model = Channel.load(job.input("channel")), load_model(job.input("model"))
    receptors = int(job.input("model").stem.rpartition("_")[2])
    tables = on_either_engine(
        lambda config: Diffusion(config, channel, receptors, model).tables(), job.config
    )
    save_tables(job.outputs["tables"], tables)
