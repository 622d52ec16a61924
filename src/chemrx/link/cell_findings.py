"""What stands in the way of a bath or a read-out, and what a user should know of them."""

from collections.abc import Iterator

from chemrx.circuit.cell import NO_CONCENTRATION, in_bath, molecules_per_level, own_name
from chemrx.circuit.contract import INPUT
from chemrx.circuit.conversion import VOLUME, senses_concentration, with_inputs_in_receiver
from chemrx.circuit.own_values import molar_size, unit_of
from chemrx.circuit.source import own_receiver
from chemrx.config import Config
from chemrx.errors import Finding, without_warnings
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.sbml.scales import scales_of

# These read the circuit alone, and so need no molecules to count or to reason about.
_IN_A_BATH = ("molecular", "one_sample", "no_reset", "reset")
# Below a picomolar, a bare level was more likely meant in moles per litre.
_FAINT = 1e-12


def cell_findings(link: Link, scored: bool) -> Iterator[Finding]:
    """The problems that the config alone shows. Some concern only a link that is `scored`."""
    config, receiver = link.config, link.config.receiver
    if receiver.readout and link.period:
        problem = "receiver.readout: thresholds on a read-out are for single symbols, not streams."
        yield Finding(problem, "Use chemrx ber, or decide by outputs Y0, Y1, … with a reset.")
        return
    designs = receiver.design != "none" and not receiver.free
    if designs and (in_bath(config) or (receiver.readout and receiver.design == "tuned")):
        what = "a bath" if in_bath(config) else "a read-out"
        problem = f"receiver.design: the {receiver.design} design composes no circuit for {what}."
        yield Finding(problem, "Give receiver.model with design: none, or with receiver.free.")
    if in_bath(config) and config.channel.kinds:
        yield Finding("channel.kinds: a bath holds one kind of molecule.", "Remove it.")
    if scored and receiver.readout:
        yield from _readout_findings(link)
    if scored and in_bath(config):
        yield from _bath_findings(link)


def _readout_findings(link: Link) -> Iterator[Finding]:
    config = link.config
    if "molecular" not in link.detectors:
        problem = "receiver.readout: only the molecular detector uses it."
        yield Finding(problem, "Add that to ber.detectors.", severity="warning")
    given, needed = config.detection.threshold, config.symbols.count - 1
    if given and len(given) != needed:
        problem = f"detection.threshold: {needed + 1} symbols take {needed} of them."
        yield Finding(problem, "Give so many, or remove the key.")
    for first, second in config.symbols.alike(link.horizon)[:1]:
        problem = f"symbols: {first} and {second} are alike, so no read-out tells them apart."
        yield Finding(problem, severity="warning")


def _bath_findings(link: Link) -> Iterator[Finding]:
    symbols, section = link.config.symbols, "stream" if link.period else "ber"
    for name in (name for name in link.detectors if name not in _IN_A_BATH):
        problem = f"{section}.detectors: {name} needs single molecules, and a bath has none."
        yield Finding(problem, "Remove it.")
    brief = symbols.duration == Config().symbols.duration < link.times[-1] / 10
    if symbols.concentrations and brief:
        problem = f"symbols.duration: the bath is emptied after the default {symbols.duration:g} s."
        yield Finding(problem, "Say how long it is held.", severity="warning")


def level_findings(config: Config) -> Iterator[Finding]:
    """Where a bath's levels may be taken in another unit than was meant."""
    if not in_bath(config):
        return
    with without_warnings():
        model = own_receiver(config)
    most = max(level for steps in config.symbols.steps for _, level in steps)
    if config.symbols.unit:
        yield from _counted_level(config, model, most)
    elif (size := molar_size(model, INPUT)) and size < 1 and 0 < most * size < _FAINT:
        problem = (
            f"symbols.{config.symbols.way}: a bare level is in the model's unit for "
            f"'{own_name(config, INPUT)}', so the highest is {most:g} {unit_of(model, INPUT)}."
        )
        yield Finding(problem, "For another, write the unit, as in 3 nM.", severity="warning")


def _counted_level(config: Config, model: Model, most: float) -> Iterator[Finding]:
    """An input that is no concentration gets the molecules in `receiver.volume`."""
    network, document = model.network, model.shared_document()
    placed = VOLUME in network.values or senses_concentration(
        with_inputs_in_receiver(model, [INPUT])
    )
    if placed or not config.receiver.volume or INPUT not in network.initial:
        return
    counts = scales_of(model, document.getModel()).are_counts
    problem = (
        f"symbols.{config.symbols.way}: the input '{own_name(config, INPUT)}' has no unit of "
        f"concentration, so at {most:g} {config.symbols.unit} it "
    )
    if counts:
        problem += (
            f"is {most * molecules_per_level(config, model):.4g}, the molecules in receiver.volume."
        )
        yield Finding(problem, file=model.name, severity="warning")
    else:
        problem += "would be a count of molecules, in a model that counts none."
        yield Finding(problem, NO_CONCENTRATION, model.name)
