"""How a design's error rate moves with its constants, and over the spread of the channel."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from chemrx.assessment.scoring import COUNTED, RATE, Row, rank
from chemrx.circuit.cell import read_ids
from chemrx.circuit.leak import LEAK
from chemrx.circuit.spending import acting
from chemrx.design.brief import Brief, Values
from chemrx.design.families.own import free_bounds
from chemrx.design.spread import spread_channels
from chemrx.design.trials import Trials
from chemrx.design.tuning.search import IDLE
from chemrx.design.tuning.space import is_count
from chemrx.detection.intervals import binomial_interval
from chemrx.detection.margins import ENOUGH_ERRORS, FLOOR, Margins, log_error
from chemrx.errors import ChemrxError, Finding
from chemrx.sbml import Model
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.network import Network

OFF = 0.2
SIDES = {"minus": -1, "plus": 1}
# Seconds of `Trials.cost`, and the fewest and most runs of a group.
_SENSITIVITIES, _SPREAD = (25.0, 40, 10_000), (8.0, 100, 10_000)
# The most constants off that rare sampling takes: for single symbols, and in a stream. Its
# cost grows with the square of the alphabet.
_MOST_SAMPLED = (8, 2)
# A cliff multiplies the errors by so much; or by the lesser factor, up to a rate that is useless.
_CLIFF, _LESSER_CLIFF, _USELESS = 100.0, 5.0, 0.1
_OF_THE_LINK = ("voxel_volume", "clock_period", "clock_width", LEAK)

Change = tuple[str, str]
"""A constant, and the side to which it is off."""


def counted_row(groups: Sequence[Margins]) -> Row:
    """The counted rate of some runs. `guess` extrapolates from their margins, to rank by."""
    runs, errors = sum(group.runs for group in groups), sum(group.errors for group in groups)
    figures = (runs, errors, errors / runs, *map(float, binomial_interval(errors, runs)), COUNTED)
    return dict(zip(RATE, figures, strict=True)) | {"guess": log_error(groups)}


class Constants:
    """Those that a bench would have to get right: parameters, and amounts at the start."""

    def __init__(self, brief: Brief, model: Model) -> None:
        self.brief, self.model = brief.as_given(), model
        network, document = model.network, model.document()
        sbml, self._free = document.getModel(), free_bounds(brief.config, model)
        self.values = {
            name: network.start(name)
            for name in network.initial
            if name.removesuffix(AS_WRITTEN) not in (*_OF_THE_LINK, *brief.chemistry.inputs)
            and (sbml.getParameter(name) or sbml.getSpecies(name))
            and not sbml.getInitialAssignmentBySymbol(name)
            and 0 < abs(network.start(name)) < math.inf
        } | {name: network.start(name) for name in self._free}
        heeded = _deciding(network, read_ids(brief.config))
        self.changes: dict[Change, Values] = {}
        """For the constants that can affect the decision."""
        for name, value in self.values.items():
            moved = model.with_values({name: 2 * value + 1}).network.initial
            if any(moved[other] != network.initial[other] for other in heeded & moved.keys()):
                for side, sign in SIDES.items():
                    off = value * (1 + sign * OFF)
                    self.changes[name, side] = {name: round(off) if is_count(model, name) else off}

    def counted(self, changes: Sequence[Change]) -> dict[Change, Row]:
        """All share their random numbers. One at which the circuit cannot run is left out."""
        trials, (seconds, fewest, most) = Trials(self.brief, self.model), _SENSITIVITIES
        runs = self.brief.capped(trials.affordable(seconds / len(self.changes), fewest, most, 8))
        try:
            outcomes = trials.run([self.changes[each] for each in changes], runs, "sensitivities")
        except ChemrxError:
            alone = [self.counted([each]) for each in changes] if len(changes) > 1 else []
            return {change: row for part in alone for change, row in part.items()}
        return {each: counted_row(o.groups) for each, o in zip(changes, outcomes, strict=True)}

    def too_rare(self, rows: Mapping[Change, Row]) -> list[Change]:
        """The changes with too few errors to count, as far as they can be sampled, worst first."""
        few = (change for change, row in rows.items() if row["errors"] < ENOUGH_ERRORS)
        # Sampling would give the others only the floor as a bound, and at the greatest cost.
        near = (change for change in few if rows[change]["guess"] > math.log(FLOOR))
        ranked = sorted(near, key=lambda change: -rows[change]["guess"])
        return ranked[: _MOST_SAMPLED[bool(self.brief.period)] // (self.brief.symbols - 1) ** 2]

    def table(
        self, own: Row, rows: Mapping[Change, Row], remarks: Mapping[str, str]
    ) -> pd.DataFrame:
        """Each constant, with the circuit's `own` rate and those of the changes that were run."""
        lines = []
        for name, value in self.values.items():
            acts = (name, "plus") in self.changes
            low, high = self._free.get(name, (math.nan, math.nan))
            line = {
                "constant": name.removesuffix(AS_WRITTEN),
                "value": value,
                "low": low,
                "high": high,
            }
            line |= {
                "remark": remarks.get(name, "" if acts else IDLE),
                "ber": own["ber"],
                "errors": own["errors"],
            }
            for side in SIDES:
                row = rows.get((name, side), {}) if acts else own
                line |= {f"{key}_{side}": row.get(key, math.nan) for key in RATE}
            lines.append(
                line
                | {
                    "runs": next(
                        (row["runs"] for row in rows.values() if row["method"] == COUNTED), math.nan
                    )
                }
            )
        first = ["constant", "value", "low", "high", "remark", "ber_minus", "ber", "ber_plus"]
        first += ["errors_minus", "errors", "errors_plus", "runs"]
        rest = (f"{key}_{side}" for side in SIDES for key in RATE)
        return pd.DataFrame(lines, columns=list(dict.fromkeys([*first, *rest])))


def _deciding(network: Network, read: Sequence[str]) -> set[str]:
    """The variables that can affect the decision, which two outputs' cancelling does not."""
    others = tuple(
        r for r in network.reactions if len(read) != 2 or r.changes != dict.fromkeys(read, -1)
    )
    if any(r.rate.names & {*read} for r in others) or network.events or network.drifts:
        return acting(network, read)[0] | {"clock_high"}
    return acting(replace(network, reactions=others), read)[0]


def cliff_findings(own: Row, rows: Mapping[Change, Row]) -> Iterator[Finding]:
    """A warning if a constant that is a little off makes the errors leap."""
    steep = [
        (
            row["ber"],
            f"{name.removesuffix(AS_WRITTEN)} {OFF:.0%} {'lower' if side == 'minus' else 'higher'}",
        )
        for (name, side), row in rows.items()
        if row["ber_low"] > rank(own) * (_LESSER_CLIFF if row["ber"] > _USELESS else _CLIFF)
    ]
    if steep:
        rate, change = max(steep)
        also = f" Other changes with such an effect: {len(steep) - 1}." * (len(steep) > 1)
        problem = f"the design stands at a cliff: with {change}, it errs at {rate:.2g}.{also}"
        yield Finding(problem, "Set receiver.variability to design for that.", severity="warning")


def spread_table(brief: Brief, model: Model) -> pd.DataFrame:
    """`channel, runs, errors, ber, ber_low, ber_high, method`, as counted in each channel."""
    rows = []
    if brief.config.receiver.spread:
        trials = Trials(brief, model)
        groups = trials.run([{}], brief.capped(trials.affordable(*_SPREAD)), "spread")[0].groups
        for index, name in enumerate(spread_channels(brief.config)):
            rows.append(
                counted_row(groups[index * brief.symbols :][: brief.symbols]) | {"channel": name}
            )
    return pd.DataFrame(rows, columns=["channel", *RATE])
