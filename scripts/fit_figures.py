"""Draw the figures of a promoter fit."""

from chemrx.plots.fit import plot_fit
from chemrx.promoter.folders import figure_stems
from chemrx.workflow.job import running

with running() as job:
    others = job.output("others")
    others.mkdir(parents=True, exist_ok=True)
    plot_fit(others.parent, figure_stems(job.config.fit))
