"""What the studies share: variants of the user's config, simulated on the same signals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from chemrx.config import Config
from chemrx.config.validation import merged
from chemrx.design.link import DesignedLink
from chemrx.errors import ChemrxError, log
from chemrx.link.checks import checked
from chemrx.link.counted.ber import ErrorRates, count_errors
from chemrx.sbml import Model
from chemrx.support.provenance import write_provenance
from chemrx.support.tables import write_csv

_GATE = ("gate_speed", "gate_copies")


@dataclass(frozen=True, eq=False)
class Study:
    """The tables of one study by file stem, and the models behind them by label."""

    tables: Mapping[str, pd.DataFrame]
    models: Mapping[str, Model]

    def save(self, folder: Path, record: Path, config: Config) -> None:
        """Write the tables into a folder, and their provenance to `record`."""
        for stem, table in self.tables.items():
            write_csv(folder / f"{stem}.csv", table)
        digests = {label: model.digest for label, model in self.models.items()}
        write_provenance(record, config.resolved(), digests)


def variant(config: Config, changes: Mapping[str, Any]) -> Config:
    """The config with the paper's filters and design, and then with these changes."""
    if config.symbols.rates is None:
        key = "shapes" if config.symbols.shapes else "molecules"
        raise ChemrxError(
            f"symbols.{key}: these studies compare with the paper's design, which covers only "
            "rates. Use symbols.rates here, or the target ber for a tuned circuit alone."
        )
    values = merged(config.resolved(), {"receiver.design": "paper", "receiver.filter": "hill"})
    parameters = config.receiver.parameters
    values["receiver"]["parameters"] = {n: v for n, v in parameters.items() if n not in _GATE}
    if any(values["receiver"].pop("variability").values()):
        log.warning("receiver.variability: this study does not use it, so no receiver varies.")
    return Config.from_values(merged(values, changes), config.folder, derived=True)


def checked_receiver(config: Config) -> Model:
    """The designed receiver of a variant, once nothing is wrong with its link."""
    return checked(DesignedLink(config)).models[config.receiver.receptors[0]]


def side_by_side(config: Config, models: Sequence[Model], threads: int) -> ErrorRates:
    """Simulate several circuits on the same signals. The tables' `receptors` is their index."""
    return count_errors(DesignedLink(config, models=dict(enumerate(models))), threads)


def labelled(table: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """A table of `side_by_side`, with a row of `labels` in place of each index.

    The detectors that only watch the receptors are kept once, with the first circuit's labels.
    """
    if "detector" in table:
        table = table[(table["detector"] == "molecular") | (table["receptors"] == 0)]
    own = labels.iloc[table["receptors"].astype(int)].reset_index(drop=True)
    return pd.concat([own, table.drop(columns="receptors").reset_index(drop=True)], axis=1)
