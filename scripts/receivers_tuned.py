"""Compare the tuned design with the paper's."""

from chemrx.studies.receivers.tuned import tuned_study
from chemrx.workflow.job import running

with running() as job:
    study = tuned_study(job.config, job.threads)
    study.save(job.outputs["tables"][0].parent, job.output("record"), job.config)
