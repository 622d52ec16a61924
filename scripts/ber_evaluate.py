"""Add up the shards, and write the tables."""

from chemrx.link.counted.ber import CROSSINGS_FILE, ErrorRates
from chemrx.link.counted.tally import Tally
from chemrx.link.means import channel_means
from chemrx.support.tables import write_csv
from chemrx.workflow.job import running
from chemrx.workflow.parts import link_of

with running() as job:
    link, tally = link_of(job), sum(map(Tally.load, job.inputs["shards"]), Tally())
    # No rule can declare this file, since only the runs know whether they need it.
    (job.output("table").parent / CROSSINGS_FILE).unlink(missing_ok=True)
    ErrorRates(link, tally).save(job.output("table").parent)
    write_csv(job.output("means"), channel_means(job.config, link.channel))
