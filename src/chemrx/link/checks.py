"""All that can be known to be wrong with a link before it runs."""

from collections.abc import Iterator

from chemrx.channel.box.grid import resolution_findings
from chemrx.circuit.contract import INPUT, LOOKED_UP, output_findings
from chemrx.circuit.source import decision_time
from chemrx.config import Config
from chemrx.design.choice import configured, design_findings
from chemrx.detection.detectors import DETECTORS
from chemrx.engines import engine_findings
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.spelling import names_in_math, unused_parameters
from chemrx.support.gathering import gathering


def link_findings(config: Config, model: Model) -> list[Finding]:
    """The problems of a config together with its receiver, as `load_receiver` gives that."""
    found = [*resolution_findings(config.channel), *design_findings(config, model)]
    found += (*output_findings(model, config.symbols.count), *unused_parameters(model, LOOKED_UP))
    # What the config sets may mend the model as written, or break it.
    for receptors in config.receiver.receptors:
        ready = model
        with gathering(found):
            ready = configured(config, model, receptors)
        found += engine_findings(ready, config.ber.engine, "ssa", INPUT)
        for name in config.ber.detectors:
            found += DETECTORS[name].findings(ready, config.symbols.count)
    found += _idle_overrides(config, ready)
    if config.receiver.design == "tuned" and (due := decision_time(config)) > config.ber.until:
        problem = f"the receiver is tuned for {due:g} s, past ber.until."
        found.append(Finding(problem, "Set receiver.decision_time.", severity="warning"))
    # `design_findings` has already named each override that the model lacks.
    return [f for f in dict.fromkeys(found) if not f.problem.endswith("' to set.")]


def _idle_overrides(config: Config, model: Model) -> Iterator[Finding]:
    network, ours = model.network, {own: name for name, own in config.receiver.names.items()}
    idle = network.values.keys() - network.amounts.keys() - names_in_math(model)
    for given in config.receiver.parameters:
        if ours.get(given, given) in idle - {"M"} and not _is_volume(model, given):
            problem = f"receiver.parameters: no reaction follows '{given}'."
            yield Finding(problem, "Set the constant that the rates use.", severity="warning")


def _is_volume(model: Model, name: str) -> bool:
    document = model.document()
    return document.getModel().getCompartment(name) is not None
