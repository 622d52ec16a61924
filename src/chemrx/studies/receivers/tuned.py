"""The tuned design against the paper's: error rates, rate laws and molecules made."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from chemrx.circuit.ids import designed_names
from chemrx.circuit.production import Production
from chemrx.config import Config
from chemrx.link.exposure import exposed, stacked
from chemrx.link.loop import Transmitter
from chemrx.link.prepared import Link
from chemrx.signals import Array
from chemrx.studies.receivers.comparison import (
    Study,
    checked_receiver,
    labelled,
    side_by_side,
    variant,
)

_STEPS = 20
_AUDIT_RUNS = 4000


def tuned_study(config: Config, threads: int = 1) -> Study:
    """Tune for each decision time, and simulate the real circuits on runs that tuning never saw."""
    study = config.receivers.tuned
    times = sorted(study.decision_times)
    ber: dict[str, Any] = {"until": times[-1], "step": times[-1] / _STEPS, "runs": study.runs}
    ber |= {"detectors": ["molecular", "map"], "estimate_runs": _AUDIT_RUNS}
    base = variant(config, {"receiver.receptors": study.receptors, "ber": ber})
    tuned = ({"receiver.design": "tuned", "receiver.decision_time": time} for time in times)
    models = [checked_receiver(each) for each in (base, *map(base.updated, tuned))]
    labels = pd.DataFrame(
        {"design": ["paper"] + ["tuned"] * len(times), "tuned_for": [None, *times]}
    )
    labels["receptors"] = study.receptors
    rates, symbols = side_by_side(base, models, threads), base.symbols.count

    filters = [Production.of(model, symbols) for model in models]
    exposure = _mean_exposure(rates.link, filters[0], times)
    laws = [production.table(exposure.shape[1]) for production in filters]
    made = [(exposure @ law).sum(axis=1) for law in laws]
    designs = [
        {"design": design, "time": time, "molecules_made": made[index][place]}
        | {
            n: models[index].network.start(n)
            for n in designed_names(symbols, models[0].network.values)
        }
        for place, time in enumerate(times)
        for design, index in (("paper", 0), ("tuned", place + 1))
    ]
    curves = [
        pd.DataFrame(
            {"receptors": index, "filter": k, "signal": range(len(law) - 1), "rate": law[1:, k]}
        )
        for index, law in enumerate(laws)
        for k in range(symbols)
    ]
    tables = {
        "tuned": labelled(rates.table, labels),
        "tuned_estimate": labelled(rates.estimate, labels),
        "tuned_filters": labelled(pd.concat(curves), labels),
        "tuned_designs": pd.DataFrame(designs),
    }
    names = ["paper", *(f"tuned_{time:g}" for time in times)]
    return Study(tables, dict(zip(names, models, strict=True)))


def _mean_exposure(link: Link, production: Production, times: Sequence[float]) -> Array:
    """Up to each time, over fresh runs of all symbols."""
    config, transmitter = link.config, Transmitter(link.channel, link.emissions, times[-1])
    runs = transmitter.single_symbols(
        range(min(config.ber.runs, _AUDIT_RUNS)), config.seed, "audit"
    )
    records = transmitter.send(runs, [exposed(production, link.channel, np.array(times))])
    rows = [row for _, (exposure,) in records for row in exposure.cumsum(axis=0)]
    return np.asarray(stacked(rows).reshape(len(rows) // len(times), len(times), -1).mean(axis=0))
