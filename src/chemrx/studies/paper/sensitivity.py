"""How the circuit's error rate depends on the range of the Hill fit, which the paper leaves out."""

import numpy as np
import pandas as pd

from chemrx.circuit.contract import missing, outputs
from chemrx.design.link import DesignedLink
from chemrx.errors import ChemrxError, log, without_warnings
from chemrx.link.checks import checked
from chemrx.link.counted.experiment import Experiment
from chemrx.link.counted.scoring import error_table
from chemrx.link.prepared import Link
from chemrx.studies.paper.ensembles import pulse_end, require, usable_engine
from chemrx.studies.paper.tables import NotApplicable


def sensitivity_table(link: Link) -> pd.DataFrame:
    """Error rates halfway through the pulse, at its end, and at the end of the run.

    All ranges share their paths of the input.
    """
    config, emissions = link.config, link.emissions
    if config.receiver.design != "paper":
        raise NotApplicable(f"receiver.design is {config.receiver.design}, not the paper's fit.")
    with without_warnings():
        model, counts = link.written, config.receiver.receptors
    require(missing(model, "the molecular detector", outputs(len(emissions))))
    times, parts = np.unique([pulse_end(config) / 2, pulse_end(config), config.ber.until]), []
    for reach in sorted(config.paper.hill_ranges):
        settings = config.updated({"receiver.hill_range": reach})
        try:
            with without_warnings():
                varied = checked(
                    DesignedLink(settings, receptors=counts, written=model, channel=link.channel),
                    scored=False,
                )
                first = varied.models[counts[0]]
            engine = usable_engine(first, "compiled")
            experiment = Experiment.of(varied, engine, ["molecular"], times)
            tally = experiment.tally(range(config.paper.sensitivity_runs))
        except ChemrxError as error:
            log.warning("paper.hill_ranges: the range %g is left out. %s", reach, error)
            continue
        table = error_table(tally, times.tolist())
        table.insert(0, "hill_range", reach)
        parts.append(table.drop(columns="detector").assign(engine=engine))
    if not parts:
        raise NotApplicable("none of paper.hill_ranges gives a design.")
    labels = {"duration": pulse_end(config), "symbols": len(emissions)}
    return pd.concat(parts).assign(**labels, configured_range=config.receiver.hill_range)
