"""Simulate an alphabet of more than two symbols."""

from chemrx.studies.receivers.symbols import symbols_study
from chemrx.workflow.job import running

with running() as job:
    study = symbols_study(job.config, job.threads)
    study.save(job.outputs["tables"][0].parent, job.output("record"), job.config)
