"""Claims about the diffusion link's signals, and about the appendix's three symbols."""

import numpy as np
import pandas as pd

from chemrx.studies.paper.claims.base import (
    ROUGHLY,
    Evidence,
    Measured,
    at_pulse_end,
    claim,
    worst_relative_error,
)
from chemrx.studies.paper.tables import NotApplicable, applicable


def _counts(evidence: Evidence) -> pd.DataFrame:
    table = evidence.whole_pulse("diffusion_count")
    return table[table["time"] <= table["duration"]]


@claim(
    "By the end of the pulse, the receiver's count is near its steady mean.",
    "mean count over the steady mean, both symbols together",
    "diffusion_count",
    reference=1,
    tolerance=ROUGHLY,
)
def count_settles(evidence: Evidence) -> Measured:
    rows = at_pulse_end(_counts(evidence))
    steady = rows["steady_mean"].sum()
    return Measured(rows["mean"].sum() / steady, np.sqrt(1 / (steady * rows["runs"].max())))


@claim(
    "The receiver's count is roughly a rectangular pulse at the steady mean.",
    "mean count during the pulse over the steady mean",
    "diffusion_count",
    reference=1,
    tolerance=ROUGHLY,
    cause="The medium takes about a quarter of the pulse to fill, and as long to empty. While it "
    "fills, symbol 1 passes through symbol 0's level, which is why the circuit decides late.",
)
def count_is_rectangular(evidence: Evidence) -> Measured:
    rows = _counts(evidence)
    return Measured(rows["mean"].sum() / rows["steady_mean"].sum())


@claim(
    "Under diffusion, y_k follows Z_k, except for filter 1 with symbol 0.",
    "RMS error over RMS of Z_k at the pulse's end, worst of three cases",
    "diffusion_filters",
    reference=0,
    tolerance=ROUGHLY,
    cause="It follows only roughly. Z_k uses the rising mean and may fall, whereas y_k uses the "
    "steady amplitude and cannot. The Hill block also sees a noisy count, and Y_k is itself a "
    "Poisson count.",
)
def circuit_follows(evidence: Evidence) -> Measured:
    return worst_relative_error(_forty(evidence, "diffusion_filters"), positive_only=True)


@claim(
    "With annihilation, the sent symbol's output leads most of the time.",
    "share of runs and times, worse symbol",
    "diffusion_outputs",
    reference=0.5,
    relation=">",
)
def output_leads(evidence: Evidence) -> Measured:
    table = _forty(evidence, "diffusion_outputs")
    return Measured(table.groupby("symbol")["right_share"].mean().min())


def _forty(evidence: Evidence, name: str) -> pd.DataFrame:
    table = evidence.whole_pulse(name)
    if table["receptors"].max() != 40:
        raise NotApplicable("receiver.receptors does not list 40.")
    return table


def _left(evidence: Evidence, order: str, output: int) -> Measured:
    table = applicable(evidence.tables["three_way"])
    rows = table[(table["order"] == order) & (table["output"] == output)]
    return Measured(rows["deterministic"].iloc[-1])


@claim(
    "With three outputs, releasing Y2 late leaves 30 of Y2.",
    "deterministic amount at the end",
    "three_way",
    reference=30,
    stated=True,
    tolerance=0.01,
)
def first_order(evidence: Evidence) -> Measured:
    return _left(evidence, "three_way_y2_late", 2)


@claim(
    "Releasing Y1 late leaves 10 of Y1, although Y2 was the most abundant.",
    "deterministic amount at the end",
    "three_way",
    reference=10,
    stated=True,
    tolerance=0.01,
)
def second_order(evidence: Evidence) -> Measured:
    return _left(evidence, "three_way_y1_late", 1)


@claim(
    "Stochastic runs of both orders end as the deterministic solution does.",
    "share of runs, worse order",
    "three_way",
    reference=1,
)
def orders_agree(evidence: Evidence) -> Measured:
    return Measured(evidence.table("three_way").groupby("order")["agreeing_share"].last().min())
