"""Vary the range of the Hill fit."""

from chemrx.channel import Channel
from chemrx.studies.paper.sensitivity import sensitivity_table
from chemrx.studies.paper.tables import attempted
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running

with running() as job:
    channel = Channel.load(job.input("channel"))
    write_csv(job.output("table"), attempted(sensitivity_table, job.config, channel))
