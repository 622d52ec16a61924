"""Draw the figures of a promoter fit."""

from chemrx.plots.fit import plot_fit
from chemrx.promoter.folders import FIGURES, figure_stems
from chemrx.support.outputs import output_folder
from chemrx.workflow.job import running

with running() as job:
    others = job.output("others")
    others.mkdir(parents=True, exist_ok=True)
    possible = [f"{stem}.{kind}" for stem in FIGURES for kind in ("png", "pdf")]
    with output_folder(others.parent, possible, prune=True, job=True) as folder:
        plot_fit(others.parent, folder, figure_stems(job.config.fit))
