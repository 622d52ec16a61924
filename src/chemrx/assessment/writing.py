"""A designed receiver as files that stand alone."""

import textwrap
from importlib.metadata import version
from pathlib import Path

from chemrx.circuit.cell import is_cell, own_name, under_own_names
from chemrx.circuit.contract import outputs
from chemrx.circuit.ids import CLOCK, CLOCK_HIGH
from chemrx.circuit.inputs import inputs
from chemrx.circuit.variability import shares_of
from chemrx.config import Config
from chemrx.design.brief import Brief
from chemrx.errors import enforce
from chemrx.export.annotation import describe_receiver
from chemrx.export.checks import has_population
from chemrx.export.exchange import described, exchangeable, require_same_math, sbml_findings
from chemrx.export.layout import POPULATION
from chemrx.export.population import population, stated_variability, variability_note
from chemrx.export.stated import Stated
from chemrx.sbml import Model, parse_model


def receiver_texts(brief: Brief, model: Model, description: str) -> dict[str, str]:
    """The Antimony and the SBML by file name, with any population. Each is flat."""
    stated = Stated(brief.config, model)
    notes = [
        f"A chemical receiver for {brief}. {description}",
        f"{usage(brief, model)} {stated.units}",
        f"Written by chemrx {version('chemrx')}.",
    ]
    config, own = brief.config, under_own_names(brief.config, stated.model)
    shares = {_written_as(config, name): share for name, share in shares_of(config).items()}
    driven = [_written_as(config, name) for name in inputs(config.channel)]
    plain, varied = exchangeable(own), (shares, driven)
    notes[2:2] = filter(None, [variability_note(plain, *varied)])
    document = plain.document()
    document.getModel().unsetNotes()
    document.getModel().setId("receiver" if "receiver" not in model.network.values else "designed")
    code = plain.with_document(document).to_antimony().partition("\n")[2]
    comments = (
        textwrap.fill(note, 100, initial_indent="// ", subsequent_indent="// ") for note in notes
    )
    antimony = "\n".join([*comments, "", code])
    require_same_math(own, parse_model(antimony, Path("receiver.ant")))
    describe_receiver(document.getModel())
    final = described(plain.with_document(document), "receiver", notes)
    enforce(sbml_findings(final, "receiver.xml"))
    files = {"receiver.ant": antimony, "receiver.xml": stated_variability(final, *varied).sbml}
    if has_population(brief.config):
        drawn = population(final, *varied)
        files |= zip(POPULATION, (drawn.sbml, drawn.to_antimony()), strict=True)
    return files


def _written_as(config: Config, name: str) -> str:
    return own_name(config, name) if is_cell(config) else name


def usage(brief: Brief, model: Model) -> str:
    """How to drive the circuit, and read it."""
    config, network = brief.config, model.network
    driven, read = inputs(config.channel), outputs(config.symbols.count)
    used = " The circuit changes it." if network.reacting & {*driven} else ""
    text = f"The channel drives {' and '.join(_written_as(config, n) for n in driven)}.{used}"
    if brief.period and CLOCK in network.amounts and network.is_constant(CLOCK):
        width = config.stream.reset_share * brief.period
        high = network.initial.get(CLOCK_HIGH, 1)
        text += f" {CLOCK} is {high:.0f} for the first {width:g} s of each period, and then 0."
    if delay := brief.link.delay:
        text += f" Its time 0 comes after a delay of {delay:g} s from the first symbol's release."
    when = "At the end of the period" if brief.period else f"At {brief.until:g} s"
    if readout := config.receiver.readout:
        return f"{text} {when}, thresholds on {readout} name the symbol."
    return f"{text} {when}, the most abundant of {', '.join(read)} names the symbol."
