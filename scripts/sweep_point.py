"""Simulate one point of a sweep."""

from chemrx.support.tables import write_csv
from chemrx.sweep.running import run_point
from chemrx.workflow.job import running
from chemrx.workflow.parts import link_of

with running() as job:
    write_csv(job.output("table"), run_point(link_of(job)))
