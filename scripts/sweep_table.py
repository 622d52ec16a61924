"""Gather a sweep's points into one table and one figure."""

import pandas as pd

from chemrx.report.sweep import save_sweep
from chemrx.sweep.points import sweep_points
from chemrx.workflow.job import running

with running() as job:
    points = sweep_points(job.config)
    files = {path.stem: path for path in job.inputs["points"]}
    results = [pd.read_csv(files[point.name]) for point in points]
    outputs = (job.output("table"), job.outputs["figure"], job.output("provenance"))
    save_sweep(job.config, points, results, *outputs)
