"""Vary the range of the Hill fit."""

from chemrx.studies.paper.sensitivity import sensitivity_table
from chemrx.studies.paper.tables import attempted
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running
from chemrx.workflow.parts import link_of

with running() as job:
    write_csv(job.output("table"), attempted(sensitivity_table, link_of(job)))
