"""Add up the shards, and write the tables."""

from chemrx.channel import Channel
from chemrx.link.ber import ErrorRates
from chemrx.link.means import channel_means
from chemrx.link.tally import Tally
from chemrx.sbml import load_model
from chemrx.tables import write_csv
from chemrx.workflow.job import running

with running() as job:
    counts = job.config.receiver.receptors
    models = dict(zip(counts, map(load_model, job.inputs["models"]), strict=True))
    tally = sum(map(Tally.load, job.inputs["shards"]), Tally())
    ErrorRates(job.config, models, tally).save(job.output("table").parent)
    write_csv(job.output("means"), channel_means(job.config, Channel.load(job.input("channel"))))
