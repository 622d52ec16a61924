"""Simulate one point of a sweep."""

from chemrx.support.tables import write_csv
from chemrx.sweep.points import link_at
from chemrx.sweep.running import run_point
from chemrx.workflow.job import running
from chemrx.workflow.parts import link_of

with running() as job:
    link = link_at(job.config) if job.config.sweep.streams else link_of(job)
    write_csv(job.output("table"), run_point(link))
