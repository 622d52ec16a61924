"""chemrx's own deterministic time courses, which the archive must reproduce."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from chemrx.errors import without_warnings
from chemrx.export.models import Exported
from chemrx.export.sedml import POINTS
from chemrx.simulation.courses import simulate


def time_courses(models: Sequence[Exported]) -> pd.DataFrame:
    """`experiment, species, time, value`, simulated. A value is what the id means in the math."""
    return pd.concat(_courses(models), ignore_index=True)


def _courses(models: Sequence[Exported]) -> Iterator[pd.DataFrame]:
    for exported in models:
        for variant, (_, model) in exported.variants().items():
            with without_warnings():
                table = simulate(model, exported.until, POINTS)
            document, network = model.document(), model.network
            for name, amounts in zip(network.amounts, table.to_numpy().T[2:], strict=True):
                species = document.getModel().getSpecies(name)
                counted = species.getHasOnlySubstanceUnits()
                values = np.divide(
                    amounts, 1 if counted else network.start(species.getCompartment())
                )
                columns = {"experiment": variant, "species": name, "time": table.iloc[:, 1]}
                yield pd.DataFrame(columns | {"value": values})
