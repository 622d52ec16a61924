"""A job's link, from the parts that earlier jobs have prepared."""

from chemrx.channel import Channel
from chemrx.design.link import DesignedLink
from chemrx.link.prepared import Link
from chemrx.sbml import Model, load_model
from chemrx.workflow.job import Job


def models_of(job: Job) -> dict[int, Model]:
    """Any input `models`, by the receptor counts that they are named for."""
    return {int(p.stem.rpartition("_")[2]): load_model(p) for p in job.inputs.get("models", ())}


def link_of(job: Job) -> Link:
    """With the input `channel`, and any `models`."""
    channel = Channel.load(job.input("channel"))
    return DesignedLink(job.config, channel=channel, models=models_of(job) or None)
