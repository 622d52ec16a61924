"""Gather a sweep's points into one table and one figure."""

import pandas as pd

from chemrx.plots.sweep import plot_sweep
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv
from chemrx.sweep.points import sweep_points
from chemrx.sweep.table import MODEL_COLUMN, plotted, sweep_table
from chemrx.workflow.job import running

with running() as job:
    points = sweep_points(job.config)
    files = {path.stem: path for path in job.inputs["points"]}
    results = [pd.read_csv(files[point.name]) for point in points]
    write_csv(job.output("table"), sweep_table(points, results))
    plot_sweep(job.outputs["figure"], *plotted(points, results))
    digests = {p.name: result[MODEL_COLUMN][0] for p, result in zip(points, results, strict=True)}
    write_provenance(job.output("provenance"), job.config.resolved(), digests)
