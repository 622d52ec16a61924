"""Try the circuits that suit the link, and write the best with its report."""

from chemrx.assessment.search import best_receiver
from chemrx.errors import log
from chemrx.workflow.job import running

with running() as job:
    design = best_receiver(job.config, job.threads, progress=True)
    design.save(job.outputs["files"][0].parent)
    log.info("%s", design.summary)
