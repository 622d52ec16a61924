"""Simulate one range of runs."""

from chemrx.channel import Channel
from chemrx.link.counted.experiment import Experiment
from chemrx.sbml import load_model
from chemrx.workflow.job import running

with running() as job:
    counts, channel = job.config.receiver.receptors, Channel.load(job.input("channel"))
    models = dict(zip(counts, map(load_model, job.inputs["models"]), strict=True))
    experiment = Experiment.of(job.config, channel, models, job.wildcards["engine"])
    runs = range(int(job.wildcards["first"]), int(job.wildcards["end"]))
    experiment.tally(runs).save(job.output("tally"))
