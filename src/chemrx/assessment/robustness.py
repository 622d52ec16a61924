"""How a design's error rate moves with its constants, and over the spread of the channel."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from chemrx.circuit.contract import outputs
from chemrx.circuit.inputs import inputs
from chemrx.circuit.spending import acting
from chemrx.design.brief import Brief
from chemrx.design.families.own import free_bounds
from chemrx.design.spread import spread_channels
from chemrx.design.trials import Trials
from chemrx.design.tuning.search import IDLE
from chemrx.design.tuning.space import is_count
from chemrx.detection.intervals import binomial_interval
from chemrx.detection.margins import ENOUGH_ERRORS, FLOOR, Margins, log_error, pooled_skews
from chemrx.errors import ChemrxError
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.sbml.molecules import AS_WRITTEN

OFF = 0.2
# Seconds of `Trials.cost`, and the fewest and most runs of a group.
_SENSITIVITIES, _SPREAD = (25.0, 40, 3000), (8.0, 100, 10_000)
_OF_THE_LINK = ("voxel_volume", "clock_period", "clock_width")

Point = dict[str, float]


def rate_of(groups: Sequence[Margins], skews: Sequence | None = None) -> Point:
    """`runs, errors, ber`. The rate is counted if the errors are enough, or else estimated."""
    runs, errors = sum(group.runs for group in groups), sum(group.errors for group in groups)
    rate = errors / runs if errors >= ENOUGH_ERRORS else math.exp(log_error(groups, skews))
    return {"runs": runs, "errors": errors, "ber": max(rate, FLOOR)}


def as_given(brief: Brief, model: Model) -> Trials:
    """A circuit's trials on the channel as it is given, with no spread."""
    receiver = brief.config.receiver.model_copy(update={"spread": {}})
    link = Link(brief.config.model_copy(update={"receiver": receiver}), brief.period)
    return Trials(replace(brief, link=link), model)


class Constants:
    """Those that a bench would have to get right: parameters, and amounts at the start."""

    def __init__(self, brief: Brief, model: Model) -> None:
        self.brief, self.model = brief, model
        network, document = model.network, model.document()
        sbml, free = document.getModel(), free_bounds(brief.config, model)
        self.values = {
            name: network.start(name)
            for name in network.initial
            if name.removesuffix(AS_WRITTEN) not in (*_OF_THE_LINK, *inputs(brief.config.channel))
            and (sbml.getParameter(name) or sbml.getSpecies(name))
            and not sbml.getInitialAssignmentBySymbol(name)
            and 0 < abs(network.start(name)) < math.inf
        } | {name: network.start(name) for name in free}
        heeded = acting(network, outputs(brief.config.symbols.count))[0]
        self.points: dict[tuple[str, int], Point] = {}
        """By constant and side, for those that can affect the decision."""
        for name, value in self.values.items():
            moved = model.with_values({name: 2 * value + 1}).network.initial
            if any(moved[other] != network.initial[other] for other in heeded & moved.keys()):
                whole = is_count(model, name)
                for side in (-1, 1):
                    off = value * (1 + side * OFF)
                    self.points[name, side] = {name: round(off) if whole else off}

    def runs(self) -> int:
        """Of each group, at each point."""
        trials, (seconds, fewest, most) = as_given(self.brief, self.model), _SENSITIVITIES
        runs = trials.affordable(seconds / (len(self.points) + 1), fewest, most, sharing=8)
        return self.brief.capped(runs)

    def simulated(self, points: Sequence[Point], runs: int) -> list[list[Margins] | None]:
        """All points share their random numbers. One at which the circuit cannot run gives None."""
        try:
            return [
                o.groups
                for o in as_given(self.brief, self.model).run(points, runs, "sensitivities")
            ]
        except ChemrxError:
            alone = (self.simulated([point], runs)[0] for point in points)
            return list(alone) if len(points) > 1 else [None]

    def table(self, found: Sequence[list[Margins] | None], remarks: dict[str, str]) -> pd.DataFrame:
        """From what is `simulated` at no change, and then at each of the `points`, if at all."""
        free = free_bounds(self.brief.config, self.model)
        skews = pooled_skews(list(filter(None, found))) if any(found) else None
        found = found or [None] * (len(self.points) + 1)
        nothing = dict.fromkeys(("runs", "errors", "ber"), math.nan)
        centre, *rest = (rate_of(groups, skews) if groups else nothing for groups in found)
        rates, rows = dict(zip(self.points, rest, strict=True)), []
        for name, value in self.values.items():
            low, high = free.get(name, (math.nan, math.nan))
            remark = remarks.get(name, "" if (name, 1) in rates else IDLE)
            row = {
                "constant": name.removesuffix(AS_WRITTEN),
                "value": value,
                "low": low,
                "high": high,
                "remark": remark,
            }
            sides = {"_minus": rates.get((name, -1), centre), "": centre}
            sides["_plus"] = rates.get((name, 1), centre)
            row |= {f"ber{end}": rate["ber"] for end, rate in sides.items()}
            row |= {f"errors{end}": rate["errors"] for end, rate in sides.items()}
            rows.append(row | {"runs": centre["runs"]})
        columns = ["constant", "value", "low", "high", "remark", "ber_minus", "ber", "ber_plus"]
        return pd.DataFrame(
            rows, columns=[*columns, "errors_minus", "errors", "errors_plus", "runs"]
        )


def spread_table(brief: Brief, model: Model) -> pd.DataFrame:
    """`channel, runs, errors, ber, ber_low, ber_high`. The interval is that of the count."""
    columns = ["channel", "runs", "errors", "ber", "ber_low", "ber_high"]
    if not brief.config.receiver.spread:
        return pd.DataFrame(columns=columns)
    trials = Trials(brief, model)
    groups = trials.run([{}], brief.capped(trials.affordable(*_SPREAD)), "spread")[0].groups
    starts = range(0, len(groups), brief.symbols)
    table = pd.DataFrame([rate_of(groups[first : first + brief.symbols]) for first in starts])
    low, high = binomial_interval(np.array(table["errors"]), np.array(table["runs"]))
    names = list(spread_channels(brief.config))
    return table.assign(channel=names, ber_low=low, ber_high=high)[columns]
