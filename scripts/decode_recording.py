"""Decode one recording of a folder."""

from chemrx.errors import log
from chemrx.recording.decoding import decode_recording
from chemrx.workflow.job import running

with running() as job:
    decoding = decode_recording(job.inputs["sources"][0], job.config)
    decoding.save(job.outputs["files"][0].parent)
    log.info("%s", decoding.summary)
