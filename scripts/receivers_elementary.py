"""Measure the noise of the elementary gates."""

from chemrx.studies.receivers.elementary import elementary_study
from chemrx.workflow.job import running

with running() as job:
    study = elementary_study(job.config, job.threads)
    study.save(job.outputs["tables"][0].parent, job.output("record"), job.config)
