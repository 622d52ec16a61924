"""All that can be known to be wrong with a link before it runs."""

from chemrx.channel.medium import resolution_findings
from chemrx.config import Config
from chemrx.design.contract import INPUT
from chemrx.design.receiver import configured, design_findings
from chemrx.detection.detectors import DETECTORS
from chemrx.engines import engine_findings
from chemrx.errors import Finding, InvalidInput, without_warnings
from chemrx.sbml import Model


def link_findings(config: Config, model: Model) -> list[Finding]:
    """The problems of a config together with its receiver, as `load_receiver` gives that."""
    found = [*resolution_findings(config.channel), *design_findings(config, model)]
    # What the config sets may mend the model as written, or break it.
    for receptors in config.receiver.receptors:
        ready = model
        try:
            with without_warnings():
                ready = configured(config, model, receptors)
        except InvalidInput as error:
            found += error.findings
        found += engine_findings(ready, config.ber.engine, "ssa", INPUT)
        for name in config.ber.detectors:
            found += DETECTORS[name].findings(ready, config.symbols.count)
    return list(dict.fromkeys(found))
