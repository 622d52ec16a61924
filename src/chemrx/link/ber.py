"""The error-rate experiment, from a config to its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from chemrx.channel import prepare_channel
from chemrx.config import Config
from chemrx.design.receiver import design_receiver
from chemrx.design.source import load_receiver
from chemrx.errors import enforce
from chemrx.link.checks import link_findings
from chemrx.link.experiment import Experiment
from chemrx.link.scoring import confusion_table, error_table
from chemrx.link.tally import Tally
from chemrx.provenance import write_provenance
from chemrx.sbml import Model
from chemrx.tables import write_csv

# The config that error rates depend on, and the files that `ErrorRates.save` writes.
KEYS = ("format", "seed", "channel", "symbols", "receiver", "ber")
FILES = ("ber.csv", "confusion.csv", "parameters.csv", "provenance.json")


@dataclass(frozen=True, eq=False)
class ErrorRates:
    """Simulated error rates, with what they came from."""

    config: Config
    models: Mapping[int, Model]
    """The receiver that was simulated, for each receptor count."""
    tally: Tally

    @property
    def table(self) -> pd.DataFrame:
        """`detector, receptors, time, runs, errors, ber, ber_low, ber_high`."""
        return error_table(self.tally, self.config.ber.times)

    @property
    def confusion(self) -> pd.DataFrame:
        """`detector, receptors, time, sent, decided, runs`."""
        return confusion_table(self.tally, self.config.ber.times)

    @property
    def parameters(self) -> pd.DataFrame:
        """`receptors, parameter, value`: the constants as they were simulated."""
        rows = [
            (receptors, name, value)
            for receptors, model in self.models.items()
            for name, value in model.network.initial.items()
            if name not in model.network.amounts
        ]
        return pd.DataFrame(rows, columns=["receptors", "parameter", "value"])

    def save(self, folder: Path) -> None:
        """Write the three tables and their provenance."""
        *tables, record = FILES
        for name, table in zip(tables, (self.table, self.confusion, self.parameters), strict=True):
            write_csv(folder / name, table)
        digests = {f"receiver_{count}": model.digest for count, model in self.models.items()}
        write_provenance(folder / record, self.config.only(KEYS).resolved(), digests)


def plan_experiment(config: Config) -> Experiment:
    """Check the link, work out its channel, and design its receivers."""
    model = load_receiver(config)
    enforce(link_findings(config, model))
    channel = prepare_channel(config.channel, config.ber.until)
    models = {m: design_receiver(config, m, model, channel) for m in config.receiver.receptors}
    return Experiment.of(config, channel, models, config.ber.engine)


def error_rates(config: Config, threads: int = 1, progress: bool = False) -> ErrorRates:
    """Simulate the link that a config describes. The result does not depend on `threads`."""
    experiment = plan_experiment(config)
    tally = experiment.tally(range(config.ber.runs), threads, progress)
    return ErrorRates(config, experiment.models, tally)
