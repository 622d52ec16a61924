"""chemrx's own deterministic time courses, which the archive must reproduce."""

from collections.abc import Iterator, Sequence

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
            network = model.network
            select = [f"[{name}]" if name in network.volumes else name for name in network.amounts]
            with without_warnings():
                table = simulate(model, exported.until, POINTS, select=select)
            for name, values in zip(network.amounts, table.to_numpy().T[2:], strict=True):
                columns = {"experiment": variant, "species": name, "time": table.iloc[:, 1]}
                yield pd.DataFrame(columns | {"value": values})
