"""Simulate one point of a sweep."""

from chemrx.channel import Channel
from chemrx.link.sweep.running import run_point
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running

with running() as job:
    write_csv(job.output("table"), run_point(job.config, Channel.load(job.input("channel"))))
