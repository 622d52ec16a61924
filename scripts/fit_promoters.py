"""Fit the promoter models, and write the tables and the PEtab problems."""

from chemrx.promoter.study import Scope, run_fit
from chemrx.workflow.job import running

with running() as job:
    scope: Scope = "all" if job.wildcards["study"] == "fit_all" else "lead"
    run_fit(job.config, job.output("provenance").parent, scope, job.threads)
