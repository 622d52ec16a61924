"""The paper's checkable statements, each judged on the tables of this run."""

from collections.abc import Iterable, Mapping

import pandas as pd

from chemrx.config import Config
from chemrx.sbml import Model
from chemrx.studies.paper import published
from chemrx.studies.paper.claims import colocated, error_rates, traces
from chemrx.studies.paper.claims.base import Claim, Evidence
from chemrx.studies.paper.tables import Tables

_ALL = (c for m in (colocated, traces, error_rates) for c in vars(m).values() if type(c) is Claim)
CLAIMS = tuple(sorted(_ALL, key=lambda claim: claim.figure == "three_way"))
# These figures check a filter against itself, so their claims hold under any settings.
_UNTIED = ("colocated_matched", "optimal_check")
COLUMNS = ["claim", "paper", "measured", "tolerance", "verdict"]


def judge_claims(
    config: Config, tables: Tables, examples: Mapping[str, Model], receivers: Iterable[Model]
) -> pd.DataFrame:
    """COLUMNS, then `statement, measure, criterion, standard_error, figure, note`.

    `examples` are the co-located and the three-way models, by the stems of their files.
    """
    orders = [(name, model) for name, model in examples.items() if name != "colocated"]
    link = published.link_departures(config, receivers)
    own = {
        "colocated": published.colocated_departures(config, examples["colocated"]),
        "three": [d for order in orders for d in published.model_departures(*order)],
    }
    departures = {f: own.get(f.partition("_")[0], link) for f in tables if f not in _UNTIED}
    evidence = Evidence(config, tables, departures)
    return pd.DataFrame([claim.judged(evidence) for claim in CLAIMS])
