"""A claim, and the one rule by which each is judged."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from chemrx.config import Config
from chemrx.studies.paper.tables import NotApplicable, Tables, applicable

# What "approximately" and "small" are taken to mean.
ROUGHLY = 0.1
# The paper's error rates come from so many runs of each symbol, and resolve about one of them.
PAPER_RUNS = 100
ONE_RUN = 1 / PAPER_RUNS
STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Evidence:
    """All that a claim may look at."""

    config: Config
    tables: Tables
    departures: Mapping[str, list[str]]
    """By figure: the settings behind it that are not the paper's."""

    def table(self, name: str) -> pd.DataFrame:
        """A figure's table, if it applies and rests on at least the paper's number of runs."""
        table = applicable(self.tables[name])
        if "runs" in table and table["runs"].max() < PAPER_RUNS * np.max(table.get("symbols", 1)):
            raise NotApplicable(f"it needs at least the paper's {PAPER_RUNS} runs of each symbol.")
        return table


class Measured(NamedTuple):
    """A figure from this run. Its standard error widens the tolerance."""

    value: float
    standard_error: float = 0.0


@dataclass(frozen=True)
class Claim:
    """It holds if the measured figure is within the tolerance of the paper's, or past its bound."""

    text: str
    measure: str
    """What the figure is, in words."""
    figure: str
    compute: Callable[[Evidence], Measured]
    paper: float
    tolerance: float
    relation: Literal["=", "<", ">"]
    cause: str
    """Why it may differ."""

    def judged(self, evidence: Evidence) -> dict[str, Any]:
        """A row of the table of claims."""
        (value, error), reason = Measured(math.nan), ""
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                value, error = self.compute(evidence)
        except NotApplicable as refusal:
            reason = str(refusal)
        if changed := evidence.departures.get(self.figure):
            reason = f"this run departs from the paper in {', '.join(changed)}."
        tolerance = self.tolerance + STANDARD_ERRORS * error
        holds = {
            "=": abs(value - self.paper) <= tolerance,
            "<": value < self.paper + tolerance,
            ">": value > self.paper - tolerance,
        }[self.relation]
        return {
            "claim": f"{self.text} [{self.measure}]",
            "paper": f"{self.relation} {self.paper:g}".removeprefix("= "),
            "measured": float(f"{value:.4g}"),
            "tolerance": float(f"{tolerance:.4g}"),
            "verdict": "not applicable" if reason else "holds" if holds else "differs",
            "statement": self.text,
            "measure": self.measure,
            "figure": self.figure,
            "note": reason or ("" if holds else self.cause),
        }


def claim(
    text: str,
    measure: str,
    figure: str,
    *,
    paper: float,
    tolerance: float = 0.0,
    relation: Literal["=", "<", ">"] = "=",
    cause: str = "",
) -> Callable[[Callable[[Evidence], Measured]], Claim]:
    """Turn the function that measures a claim into the claim."""
    return lambda compute: Claim(text, measure, figure, compute, paper, tolerance, relation, cause)


def at_pulse_end(table: pd.DataFrame) -> pd.DataFrame:
    """The rows at the time when the pulse ends."""
    rows = table[np.isclose(table["time"], table["duration"], rtol=1e-9, atol=0)]
    if rows.empty:
        raise NotApplicable("ber.step puts no decision at the end of the pulse.")
    return rows


def worst_relative_error(table: pd.DataFrame, positive_only: bool) -> Measured:
    """RMS error over RMS size when the pulse ends, for the worst pair of symbol and filter.

    With `positive_only`, filters above the symbol sent are left out, as the paper leaves them.
    """
    rows = at_pulse_end(table)
    if positive_only:
        rows = rows[rows["filter"] <= rows["symbol"]]
    return Measured((rows["rms_error"] / rows["rms_reference"]).max())
