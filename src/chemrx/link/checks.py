"""All that can be known to be wrong with a link before it runs."""

from chemrx.channel.medium import resolution_findings
from chemrx.check.gathering import gathering
from chemrx.config import Config
from chemrx.design.contract import INPUT, LOOKED_UP, output_findings
from chemrx.design.receiver import configured, design_findings
from chemrx.detection.detectors import DETECTORS
from chemrx.engines import engine_findings
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.spelling import unused_parameters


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
    return list(dict.fromkeys(found))
