"""An alphabet of more than two symbols, with the paper's design and the tuned one."""

import pandas as pd

from chemrx.config import Config
from chemrx.studies.receivers.comparison import (
    Study,
    checked_receiver,
    labelled,
    side_by_side,
    variant,
)

_STEPS = 20


def symbols_study(config: Config, threads: int = 1) -> Study:
    """Symbol and bit error rates up to the end of the symbols, and the confusion at that time."""
    study, end = config.receivers.symbols, config.symbols.duration
    changes = {
        "symbols.rates": study.rates,
        "receiver": {"receptors": study.receptors, "amplitudes": None, "decision_time": end},
        "ber": {"until": end, "step": end / _STEPS, "runs": study.runs},
    }
    base = variant(config, changes)
    models = {d: checked_receiver(base.updated({"receiver.design": d})) for d in ("paper", "tuned")}
    labels = pd.DataFrame({"design": list(models), "receptors": study.receptors})
    rates = side_by_side(base, list(models.values()), threads)
    tables = {
        "symbols": rates.table,
        "symbols_gray": rates.gray,
        "symbols_confusion": rates.confusion.query("time == @end"),
    }
    return Study({stem: labelled(table, labels) for stem, table in tables.items()}, models)
