"""The objective of a circuit with no surrogate: its runs, as far as they can be afforded."""

import math
from collections.abc import Sequence

import numpy as np

from chemrx.design.trials import Outcome, Trials, Workload
from chemrx.design.tuning.space import Space
from chemrx.errors import ChemrxError
from chemrx.signals import Array

WORST = 1e3
"""The loss of a point at which the circuit cannot be run."""
_MOST_RUNS = 2000
# Firings in one run, past which a point is too slow to try, beside those that make molecules.
_FIRINGS = 200_000


class Simulation:
    """A circuit's trials, at points of its free constants' space."""

    def __init__(self, trials: Trials, space: Space, budget: float) -> None:
        self.trials, self.space, self.budget = trials, space, budget
        self.faults: list[ChemrxError] = []
        """Why the circuit could not be run, at each point where it could not."""
        self._most = Workload(2 * budget + 300, _FIRINGS + 4 * budget)
        self._workloads: dict[bytes, Workload | None] = {}

    def fits(self, outcome: Outcome) -> bool:
        """Whether the budget holds by three standard errors, and so on other runs too."""
        return outcome.made + 3 * outcome.made_error <= self.budget

    def unaffordable(self, point: Array) -> ChemrxError:
        """Why nothing could be found near a point."""
        if (workload := self._workload(point)) is None:
            return self.faults[-1]
        if workload.firings > self._most.firings and workload.made <= self.budget:
            return ChemrxError(
                f"receiver.free: the circuit fires over {self._most.firings:,.0f} reactions in a "
                "run, which is too slow to tune. Slow its fastest reactions."
            )
        return ChemrxError(
            f"receiver.free: no values were found within the bounds that make at most "
            f"{self.budget:g} molecules. Raise receiver.budget, or lower the bounds."
        )

    def _workload(self, point: Array) -> Workload | None:
        if (key := point.tobytes()) not in self._workloads:
            self._workloads[key] = None
            try:
                self._workloads[key] = self.trials.workload(self.space.values(point), self._most)
            except ChemrxError as error:
                self.faults.append(error)
        return self._workloads[key]

    def _excess(self, point: Array) -> float:
        """How many times too costly to simulate a point is."""
        if (workload := self._workload(point)) is None:
            return math.inf
        return max(workload.made / self._most.made, workload.firings / self._most.firings)

    def affordable(
        self,
        points: Sequence[Array] | Array,
        seconds: float,
        fewest: int,
        share: float,
        sharing: int = 0,
    ) -> int:
        """The runs of each group that so much work allows, at each of these points."""
        if given := self.trials.brief.config.receiver.tuning_runs:
            return max(round(share * given), fewest)
        workloads = filter(
            None, (self._workload(point) for point in points if self._excess(point) <= 1)
        )
        cost = sum(self.trials.cost(g.firings, sharing or len(points)) for g in workloads)
        return max(
            int(self.trials.brief.effort * min(seconds / (cost + 1e-9), share * _MOST_RUNS)), fewest
        )

    def outcomes(
        self, points: Sequence[Array] | Array, runs: int, *labels: str | int
    ) -> list[Outcome | None]:
        """None where the circuit is far past the budget, or cannot be run."""
        tried = [index for index, point in enumerate(points) if self._excess(point) <= 1]
        try:
            values = [self.space.values(points[index]) for index in tried]
            found = self.trials.run(values, runs, "tuning", *labels) if tried else []
        except ChemrxError as error:
            if len(points) > 1:
                return [self.outcomes([point], runs, *labels)[0] for point in points]
            self.faults.append(error)
            self._workloads[points[0].tobytes()] = None
            return [None]
        return list(map(dict(zip(tried, found, strict=True)).get, range(len(points))))

    def losses(self, points: Array, runs: int, label: str) -> Array:
        """The logarithm of the error rate, with slopes towards the budget and out of plateaus."""
        losses = []
        for point, outcome in zip(points, self.outcomes(points, runs, label), strict=True):
            if outcome is None:
                losses.append(min(10 + math.log(self._excess(point)), WORST))
                continue
            # Where a symbol is always lost the rate is flat, but how far behind it is still varies.
            behind = np.concatenate([np.minimum(g.means / g.deviations, 0) for g in outcome.groups])
            loss = outcome.log_error + 0.05 * math.log1p(np.mean(np.maximum(behind, -1e6) ** 2))
            over = max(outcome.made / self.budget, 1)
            losses.append(min(loss, 0) / over**2 + max(loss, 0) + math.log(over))
        return np.array(losses)
