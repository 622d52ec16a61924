"""Simulate the diffusion link's traces."""

from chemrx.design.link import DesignedLink
from chemrx.studies.paper.diffusion import Diffusion
from chemrx.studies.paper.ensembles import on_either_engine
from chemrx.studies.paper.tables import save_tables
from chemrx.workflow.job import running
from chemrx.workflow.parts import link_of

with running() as job:
    link = link_of(job)
    tables = on_either_engine(
        lambda config: Diffusion(
            DesignedLink(config, channel=link.channel, models=link.models)
        ).tables(),
        job.config,
    )
    save_tables(job.outputs["tables"], tables)
