"""Draw each symbol's histogram of the read-out, and the information in it."""

import pandas as pd

from chemrx.plots.readout import plot_readout
from chemrx.workflow.job import running

with running() as job:
    plot_readout(job.outputs["figure"], job.config, *map(pd.read_csv, job.inputs["tables"]))
