"""The paper's checkable statements, each judged on the tables of this run."""

from collections.abc import Iterable, Mapping

import pandas as pd

from chemrx.config import Config
from chemrx.sbml import Model
from chemrx.studies.paper import published
from chemrx.studies.paper.claims import colocated, error_rates, traces
from chemrx.studies.paper.claims.base import Evidence, Setting
from chemrx.studies.paper.tables import Tables

CLAIMS = (
    *colocated.CLAIMS,
    *traces.DIFFUSION_CLAIMS,
    *error_rates.CLAIMS,
    *traces.THREE_WAY_CLAIMS,
)
COLUMNS = ["claim", "paper", "measured", "tolerance", "verdict"]


def judge_claims(
    config: Config, tables: Tables, examples: Mapping[str, Model], receivers: Iterable[Model]
) -> pd.DataFrame:
    """COLUMNS, then `statement, measure, figure, note`.

    `examples` are the co-located and the three-way models, by the stems of their files.
    """
    orders = [(name, model) for name, model in examples.items() if name != "colocated"]
    departures: dict[Setting, list[str]] = {
        "colocated": published.colocated_departures(config, examples["colocated"]),
        "link": published.link_departures(config, receivers),
        "three_way": [d for order in orders for d in published.model_departures(*order)],
    }
    evidence = Evidence(config, tables, departures)
    return pd.DataFrame([claim.judged(evidence) for claim in CLAIMS])
