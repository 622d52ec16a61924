"""A job's link, from the parts that earlier jobs have prepared."""

from chemrx.channel import Channel
from chemrx.link.prepared import Link
from chemrx.sbml import load_model
from chemrx.workflow.job import Job


def link_of(job: Job) -> Link:
    """With the input `channel`, and any `models`, which are named for their receptor counts."""
    models = {int(p.stem.rpartition("_")[2]): load_model(p) for p in job.inputs.get("models", ())}
    return Link(job.config, channel=Channel.load(job.input("channel")), models=models or None)
