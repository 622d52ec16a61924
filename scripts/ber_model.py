"""Flatten the receiver to SBML."""

from chemrx.circuit.source import load_receiver
from chemrx.support.files import write_text
from chemrx.workflow.job import running

with running() as job:
    write_text(job.output("model"), load_receiver(job.config).sbml)
