"""Write the design for one receptor count into the model."""

from chemrx.channel import Channel
from chemrx.design.link import design_receiver
from chemrx.sbml import load_model
from chemrx.support.files import write_text
from chemrx.workflow.job import running

with running() as job:
    model, channel = load_model(job.input("model")), Channel.load(job.input("channel"))
    designed = design_receiver(job.config, int(job.wildcards["receptors"]), model, channel)
    write_text(job.output("model"), designed.sbml)
