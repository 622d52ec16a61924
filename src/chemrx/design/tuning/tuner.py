"""The one tuner: the best of some starts, and then a local search from there."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from chemrx.design.tuning.descent import Smooth, descend
from chemrx.design.tuning.search import Search
from chemrx.design.tuning.simulation import Simulation
from chemrx.design.tuning.space import Space
from chemrx.signals import Array


class Surrogate(ABC):
    """A family's quick stand-in for runs of the whole circuit."""

    space: Space
    good_enough, fewest_trials = -math.inf, 1
    """Trials end at this loss, once there have been so many."""
    simplex_trials = 0
    """The most trials of a simplex search, for a loss that has no gradient."""

    @abstractmethod
    def loss(self, point: Array) -> float:
        """About the logarithm of the error rate, when the circuit spends its budget."""

    def smooth(self) -> tuple[Smooth, Smooth, float] | None:
        """If there are gradients: the logarithms of errors and of molecules, and the budget."""
        return None


class Tuned(NamedTuple):
    """The best values, their error rate in training, and for some of them a remark."""

    values: dict[str, float]
    rate: float
    remarks: dict[str, str]


class _GoodEnough(Exception):
    """No further trial is needed."""


def tune(objective: Surrogate | Simulation, starts: Iterable[Mapping[str, float]]) -> Tuned:
    """The constants with the fewest errors. A `Simulation` needs no starts."""
    space, remarks = objective.space, dict[str, str]()
    points = map(space.point, starts)
    if isinstance(objective, Simulation):
        point, loss, remarks = Search(objective).best(list(points))
    else:
        point, loss = _lowest(objective, points)
    return Tuned(space.values(point), math.exp(loss), remarks)


def _lowest(surrogate: Surrogate, starts: Iterable[Array]) -> tuple[Array, float]:
    space, losses = surrogate.space, dict[tuple[float, ...], float]()
    bounds = np.column_stack([space.low, space.high])

    def trial(point: Array) -> float:
        if (key := tuple(point)) not in losses:
            losses[key] = surrogate.loss(point)
        if len(losses) >= surrogate.fewest_trials and min(losses.values()) <= surrogate.good_enough:
            raise _GoodEnough
        return losses[key]

    def best() -> Array:
        return np.array(min(losses, key=losses.__getitem__))

    with suppress(_GoodEnough):
        for start in starts:
            trial(start)
        if surrogate.simplex_trials:
            steps = np.diag(np.where((point := best()) + 0.5 < space.high, 0.5, -0.5))
            options = {"initial_simplex": np.vstack([point, point + steps]), "fatol": 0.1}
            options |= {"maxfev": surrogate.simplex_trials, "xatol": 0.05}
            minimize(trial, point, method="Nelder-Mead", bounds=bounds, options=options)
    if smooth := surrogate.smooth():
        point = descend(*smooth[:2], best(), smooth[2], bounds=bounds)
        return point, surrogate.loss(point)
    return best(), min(losses.values())
