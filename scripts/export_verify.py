"""Run the COMBINE archive in Tellurium, and compare the result with chemrx's own."""

from chemrx.export.verification import verify_archive
from chemrx.workflow.job import running

with running() as job:
    verify_archive(job.input("archive"), job.input("courses"), job.output("table"))
