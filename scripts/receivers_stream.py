"""Simulate streams at several bit rates."""

from chemrx.studies.receivers.stream import stream_study
from chemrx.workflow.job import running

with running() as job:
    study = stream_study(job.config, job.threads)
    study.save(job.outputs["tables"][0].parent, job.output("record"), job.config)
