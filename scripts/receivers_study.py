"""Run one of the four studies of receivers."""

from chemrx.studies.receivers import elementary, stream, symbols, tuned
from chemrx.workflow.job import running

STUDIES = {
    "tuned": tuned.tuned_study,
    "symbols": symbols.symbols_study,
    "stream": stream.stream_study,
    "elementary": elementary.elementary_study,
}

with running() as job:
    study = STUDIES[job.output("record").stem](job.config, job.threads)
    study.save(job.outputs["tables"][0].parent, job.output("record"), job.config)
