"""Work out the medium's responses and visit laws."""

from chemrx.channel import prepare_channel
from chemrx.workflow.job import running

with running() as job:
    prepare_channel(job.config.channel, job.config.ber.until).save(job.output("channel"))
