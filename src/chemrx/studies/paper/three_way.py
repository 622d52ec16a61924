"""The appendix on three symbols: what annihilation leaves depends on the order of release."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from chemrx.circuit.contract import missing, outputs
from chemrx.config import Config
from chemrx.engines import make_engine
from chemrx.errors import enforce
from chemrx.sbml import Model
from chemrx.studies.paper.ensembles import by_filter, usable_engine
from chemrx.support.seeds import derive_seed


def three_way_table(config: Config, models: Mapping[str, Model]) -> pd.DataFrame:
    """Each named order of release, solved and simulated up to twice the time of the late one."""
    species, runs, parts = outputs(3), config.paper.runs, []
    for order, model in models.items():
        enforce(missing(model, "the appendix's example", species, ["late_time"]))
        late = model.network.start("late_time")
        # Annihilation is over in a moment, so the times crowd after each release.
        after = np.append(0, np.geomspace(1e-4, 1 - 1e-4, 60)) * (late or 1)
        times = np.unique(np.concatenate([after, late + after, [2 * late]]))
        solved = make_engine(model, "roadrunner", "ode", observe=species).run(times).amounts
        engine = usable_engine(model, config.paper.engine, input=None)
        made = make_engine(model, engine, observe=species)
        seeds = (derive_seed(config.seed, "three_way", order, run) for run in range(runs))
        amounts = np.stack([made.run(times, seed=seed).amounts for seed in seeds])
        columns = {
            "deterministic": solved,
            "one_run": amounts[0],
            "mean": amounts.mean(axis=0),
            "agreeing_share": (amounts == solved.round()).all(axis=2).mean(axis=0)[:, None],
        }
        table = by_filter(0, times, columns).rename(columns={"symbol": "order", "filter": "output"})
        parts.append(table.assign(order=order, runs=runs, engine=engine))
    return pd.concat(parts)
