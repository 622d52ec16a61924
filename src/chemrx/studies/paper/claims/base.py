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
# A figure this near to the edge of its criterion could fall on the other side with another seed.
STANDARD_ERRORS = 2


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

    def whole_pulse(self, name: str) -> pd.DataFrame:
        """The same, if the run also lasts until the pulse ends."""
        if self.config.ber.until < self.config.symbols.duration:
            raise NotApplicable("ber.until ends the run before the pulse does.")
        return self.table(name)


class Measured(NamedTuple):
    """A figure from this run. It has a standard error if the seed could change its verdict."""

    value: float
    standard_error: float = 0.0


@dataclass(frozen=True)
class Claim:
    """It holds if the figure is within the tolerance of `reference`, or past that bound."""

    text: str
    measure: str
    """What the figure is, in words."""
    figure: str
    compute: Callable[[Evidence], Measured]
    reference: float
    tolerance: float
    relation: Literal["=", "<", ">"]
    cause: str
    """Why it may differ."""
    stated: bool
    """Whether the paper gives `reference`. Otherwise that is a reading of its words."""

    @property
    def criterion(self) -> str:
        """When it holds, in words."""
        if self.relation != "=":
            sign, word = (1, "below") if self.relation == "<" else (-1, "above")
            return f"{word} {self.reference + sign * self.tolerance:g}"
        if not self.tolerance:
            return f"exactly {self.reference:g}"
        return f"within {self.tolerance:g} of {self.reference:g}"

    def verdict(self, value: float, error: float) -> str:
        """By how far the figure lies inside the criterion, against its noise."""
        past = value - self.reference
        margin = self.tolerance - {"=": abs(past), "<": past, ">": -past}[self.relation]
        if abs(margin) < STANDARD_ERRORS * error:
            return "too close to call"
        return "holds" if margin > 0 or (margin == 0 and self.relation == "=") else "differs"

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
        verdict = "not applicable" if reason else self.verdict(value, error)
        return {
            "claim": f"{self.text} [{self.measure}: {self.criterion}]",
            "paper": f"{self.reference:g}" if self.stated else "",
            "measured": float(f"{value:.4g}"),
            "tolerance": float(f"{self.tolerance:.4g}"),
            "verdict": verdict,
            "statement": self.text,
            "measure": self.measure,
            "criterion": self.criterion,
            "standard_error": float(f"{error:.2g}"),
            "figure": self.figure,
            "note": reason or (self.cause if verdict == "differs" else ""),
        }


def claim(
    text: str,
    measure: str,
    figure: str,
    *,
    reference: float,
    tolerance: float = 0.0,
    relation: Literal["=", "<", ">"] = "=",
    cause: str = "",
    stated: bool = False,
) -> Callable[[Callable[[Evidence], Measured]], Claim]:
    """Turn the function that measures a claim into the claim."""
    rule = (reference, tolerance, relation, cause, stated)
    return lambda compute: Claim(text, measure, figure, compute, *rule)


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
    rows = rows.assign(ratio=rows["rms_error"] / rows["rms_reference"])
    worst = rows.sort_values("ratio", na_position="first").iloc[-1]
    return Measured(worst["ratio"], worst["ratio"] * worst["relative_se"])


def wrong_share(table: pd.DataFrame) -> Measured:
    """The share of wrong runs when the pulse ends, over all symbols."""
    rows = at_pulse_end(table)
    share, runs = rows["wrong_share"].mean(), rows["runs"].max() * rows["symbol"].nunique()
    return Measured(share, math.sqrt(share * (1 - share) / runs))
