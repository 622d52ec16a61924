"""Add up the shards, and write the tables."""

from chemrx.channel import Channel
from chemrx.link.counted.ber import ErrorRates
from chemrx.link.counted.tally import Tally
from chemrx.link.means import channel_means
from chemrx.sbml import load_model
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running

with running() as job:
    counts = job.config.receiver.receptors
    models = dict(zip(counts, map(load_model, job.inputs["models"]), strict=True))
    tally = sum(map(Tally.load, job.inputs["shards"]), Tally())
    ErrorRates(job.config, models, tally).save(job.output("table").parent)
    write_csv(job.output("means"), channel_means(job.config, Channel.load(job.input("channel"))))
