"""Error rate against bit rate."""

import pandas as pd

from chemrx.config import Config
from chemrx.experiments import stream_rates
from chemrx.sbml import Model
from chemrx.studies.receivers.comparison import Study, variant


def stream_study(config: Config, threads: int = 1) -> Study:
    """Random streams through the paper's design, and through one tuned for each period."""
    study = config.receivers.stream
    changes = {"stream.periods": study.periods, "stream.length": study.length}
    base = variant(config, {"receiver.receptors": study.receptors, **changes})
    tables: dict[str, pd.DataFrame] = {}
    models: dict[str, Model] = {}
    for design in ("paper", "tuned"):
        rates = stream_rates(base.updated({"receiver.design": design}), threads)
        tables[design] = rates.table
        models |= {f"{design}_{period:g}": model for (_, period), model in rates.models.items()}
    return Study({"streams": pd.concat(tables, names=["design"]).reset_index("design")}, models)
