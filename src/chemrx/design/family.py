"""What every family of circuits offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

from chemrx.design.brief import Brief, Values
from chemrx.design.feasibility import feasible_bounds
from chemrx.design.trials import Trials
from chemrx.design.tuning.simulation import Simulation
from chemrx.design.tuning.space import Bounds, Space
from chemrx.design.tuning.tuner import tune
from chemrx.errors import Finding
from chemrx.sbml import Model

BUDGET = 5000.0
"""The molecules that a composed circuit may make for a symbol, where the config sets no budget."""


@dataclass(frozen=True, eq=False)
class Designed:
    """A circuit with its constants chosen."""

    model: Model
    text: str | None
    """Its top file, if it is composed of modules."""
    rate: float = math.nan
    """Its error rate in training, if it was tuned."""
    remarks: dict[str, str] = field(default_factory=dict)
    """By constant: that it ended on a bound, or has no effect."""

    @property
    def is_tuned(self) -> bool:
        """Whether any of its constants were chosen by runs."""
        return not math.isnan(self.rate)


class Family(ABC):
    """A kind of circuit. An instance is one structure of that kind, for one link."""

    name: str
    description: str
    remembers = False
    """Whether it remembers many symbols of a stream, which makes its rare errors slow to sample."""

    def __init__(self, brief: Brief) -> None:
        self.brief = brief

    @classmethod
    @abstractmethod
    def suited(cls, brief: Brief) -> Sequence[Self]:
        """The structures that are worth trying for a link, if any."""

    def again(self, brief: Brief) -> Self:
        """The same structure, for a link whose budget or limits differ."""
        return type(self)(brief)

    def findings(self) -> Iterable[Finding]:
        """What stands in the way of this circuit's design."""
        return ()

    def text(self) -> str | None:
        """The top file that composes the modules. None stands for the receiver as written."""
        return None

    def bounds(self, model: Model) -> Bounds:
        """The constants to tune, each with its least and its greatest value."""
        return {}

    def starts(self) -> Iterable[Values]:
        """Good values of those constants. With none, the tuner surveys the bounds."""
        return ()

    def design(self, budget: float | None) -> Designed:
        """The circuit with the fewest errors that makes at most `budget` molecules for a symbol.

        The budget holds on average over the symbols. A family with a surrogate overrides this.
        """
        model = self.brief.composed(text) if (text := self.text()) else self.brief.model
        bounds = feasible_bounds(self.brief, model, self.bounds(model))
        trials, space = Trials(self.brief, model), Space(bounds, model)
        tuned = tune(Simulation(trials, space, budget or BUDGET), self.starts())
        return Designed(trials.model_at(tuned.values), text, tuned.rate, tuned.remarks)
