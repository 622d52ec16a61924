"""The report's opening: the user's own link, from the tables of this run."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import libsbml
import numpy as np
import pandas as pd

from chemrx.circuit.cell import is_cell, own_constants
from chemrx.circuit.source import decision_time
from chemrx.config import Config
from chemrx.design.link import DesignedLink
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.intervals import binomial_interval
from chemrx.errors import Finding
from chemrx.link.checks import checked
from chemrx.link.prepared import NO_CIRCUIT, constants_table
from chemrx.sbml import Model
from chemrx.support.gathering import gathering

_KEYS = ["detector", "receptors", "time"]
_PLACES = {
    "bath": "a bath",
    "box": "a box",
    "free": "free space",
    "duct": "a duct",
    "measured": "a measured medium",
}
# A detector that errs more often than this share of blind guesses is pointed out.
_POOR = 0.5


@dataclass(frozen=True, eq=False)
class LinkSummary:
    """What the opening shows."""

    config: Config
    counted: pd.DataFrame
    """`both_engines.csv`."""
    models: Mapping[int, Model]
    """The receiver that was simulated, for each receptor count."""
    rare: pd.DataFrame | None = None
    """`rare.csv`, with the `note` of `rare_notes.csv`."""

    @property
    def time(self) -> float:
        """Of the times that were scored, the nearest to the design's decision."""
        times = self.counted["time"].unique()
        return float(times[np.argmin(np.abs(times - decision_time(self.config)))])

    @property
    def description(self) -> str:
        """The link in a sentence."""
        config = self.config
        place = _PLACES.get(config.channel.medium, config.channel.medium)
        return f"One of {config.symbols.count} symbols is sent through {place}."

    @property
    def rates(self) -> list[dict[str, Any]]:
        """Each detector's row at `time`. With rare errors, `rare` holds that table's row."""
        rows = self._main[self._main["time"] == self.time].to_dict("records")
        for row in rows:
            row["name"], row["rare"] = _name(row), None
            if self.rare is not None:
                same = (self.rare[_KEYS] == pd.Series({key: row[key] for key in _KEYS})).all(axis=1)
                row["rare"] = next(iter(self.rare[same].to_dict("records")), None)
        return rows

    @property
    def reactions(self) -> list[tuple[str, str, str]]:
        """The first receiver's: each one's id, equation and rate law."""
        documents = [model.document() for model in self.models.values()][:1]
        return [
            (
                reaction.getId(),
                f"{_side(reaction.getListOfReactants())} → {_side(reaction.getListOfProducts())}",
                libsbml.formulaToL3String(reaction.getKineticLaw().getMath()),
            )
            for document in documents
            for reaction in document.getModel().getListOfReactions()
        ]

    @property
    def constants(self) -> dict[str, list[float]]:
        """Each one's value for each of `models`."""
        if is_cell(self.config):
            each = [own_constants(self.config, model) for model in self.models.values()]
            return {name: [own[name] for own in each] for name in each[0]}
        table = constants_table({(m,): model for m, model in self.models.items()}, "receptors")
        return dict(table.groupby("parameter", sort=False)["value"].agg(list))

    @property
    def attention(self) -> list[str]:
        """The warnings of `chemrx check`, then what the results call for."""
        found: list[Finding] = []
        with gathering(found):
            link = checked(DesignedLink(self.config))
            # It is the design that says which of the model's values it replaces.
            _ = link.models if self.config.receiver.design == "paper" else link.configured
        notes = [*map(str, found), *self._disagreements(), *self._weak_results()]
        return list(dict.fromkeys(notes))

    @property
    def _main(self) -> pd.DataFrame:
        return self.counted[self.counted["engine"] == self.config.ber.engine]

    def _weak_results(self) -> Iterator[str]:
        guessing, uncounted = 1 - 1 / self.config.symbols.count, []
        for row in self.rates:
            name, rare, at = row["name"], row["rare"], f"at {self.time:g} s"
            curve = self._main.groupby(_KEYS[:2]).get_group((row["detector"], row["receptors"]))
            best = curve.sort_values("ber", kind="stable").iloc[0]
            if math.isnan(row["ber"]):
                yield f"{name}: there is no figure {at}. Raise ber.particles, or decide sooner."
            elif row["ber_low"] > _POOR * guessing:
                rate = f"{row['ber']:.0%} of runs {at}"
                yield f"{name}: it errs in {rate}, where a blind guess errs in {guessing:.0%}."
            if best["ber_high"] < row["ber_low"] / 2:
                yield (
                    f"{name}: its error rate is {best['ber']:.2g} at {best['time']:g} s, against "
                    f"{row['ber']:.2g} {at}. Consider deciding then."
                )
            if rare and rare["note"]:
                yield f"{name}, by weighted runs: {rare['note']}."
            if row["errors"] == 0 and not rare:
                uncounted.append(name)
        if uncounted:
            yield (
                f"No error was counted for: {'; '.join(uncounted)}. So these have only an upper "
                "bound. The target rare estimates such rates."
            )

    def _disagreements(self) -> Iterator[str]:
        """Where the engines' intervals part, once each is widened for the many comparisons."""
        others = self.counted[self.counted["engine"] != self.config.ber.engine]
        # Its thresholds are the best for the very runs that are scored, so fewer runs look better.
        both = self._main.merge(others.query("detector != 'one_sample'"), on=_KEYS)
        (low, high), (other_low, other_high) = (
            binomial_interval(both[f"errors_{side}"], both[f"runs_{side}"], len(both) or 1)
            for side in "xy"
        )
        apart = both[(low > other_high) | (other_low > high)]
        for row in apart.drop_duplicates(_KEYS[:2]).to_dict("records"):
            yield (
                f"{_name(row)}: the two engines disagree at {row['time']:g} s, with "
                f"{row['ber_x']:.2g} and {row['ber_y']:.2g}. Do not rely on either."
            )


def _name(row: Mapping[str, Any]) -> str:
    label, count = DETECTORS[row["detector"]].label, row["receptors"]
    return label if count == NO_CIRCUIT else f"{label}, {count} receptor{'s' * (count != 1)}"


def _side(references: Any) -> str:
    terms = [(each.getStoichiometry(), each.getSpecies()) for each in references]
    return " + ".join(name if count == 1 else f"{count:g} {name}" for count, name in terms) or "∅"
