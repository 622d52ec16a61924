"""Draw each of the paper's figures from its table."""

from chemrx.plots.paper import draw_figure
from chemrx.studies.paper.tables import load_tables
from chemrx.support.parallel import starmap
from chemrx.workflow.job import running

with running() as job:
    tasks = [
        ([path for path in job.outputs["figures"] if path.stem == stem], table)
        for stem, table in load_tables(job.inputs["tables"]).items()
    ]
    list(starmap(draw_figure, tasks, job.threads))
