"""Write the models, the archive and the diagram for other tools."""

from chemrx.export.folder import write_exports
from chemrx.export.layout import LINK, POPULATION
from chemrx.support.outputs import output_folder
from chemrx.workflow.job import running

with (
    running() as job,
    output_folder(job.output("models").parent, [LINK, *POPULATION], prune=True, job=True) as folder,
):
    write_exports(job.config, folder)
