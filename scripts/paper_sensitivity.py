"""Vary the range of the Hill fit."""

from chemrx.channel import Channel
from chemrx.paper.sensitivity import sensitivity_table
from chemrx.paper.tables import attempted
from chemrx.tables import write_csv
from chemrx.workflow.job import running

with running() as job:
    channel = Channel.load(job.input("channel"))
    write_csv(job.output("table"), attempted(sensitivity_table, job.config, channel))
