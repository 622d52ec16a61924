"""Simulate one range of runs."""

from chemrx.link.counted.experiment import Experiment
from chemrx.workflow.job import running
from chemrx.workflow.parts import link_of

with running() as job:
    runs = range(int(job.wildcards["first"]), int(job.wildcards["end"]))
    Experiment.of(link_of(job), job.wildcards["engine"]).tally(runs).save(job.output("tally"))
