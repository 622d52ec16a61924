"""Write the models, the archive and the diagram for other tools."""

from chemrx.export.folder import write_exports
from chemrx.export.layout import LINK
from chemrx.workflow.job import running

with running() as job:
    folder = job.output("models").parent
    # Snakemake clears only this run's outputs, and an earlier config may have had a link.
    (folder / LINK).unlink(missing_ok=True)
    write_exports(job.config, folder)
