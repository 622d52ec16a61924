"""Write the models, the archive and the diagram for other tools."""

from chemrx.export.folder import write_exports
from chemrx.workflow.job import running

with running() as job:
    write_exports(job.config, job.output("models").parent)
