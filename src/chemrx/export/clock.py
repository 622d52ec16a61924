"""Time the sources of the link with reactions alone.

The stochastic methods of libRoadRunner and COPASI both mistime events, and three of COPASI's four
refuse a model with an event or a piecewise rate. So a species counts the ticks of a fast reaction,
and each emission has a window of ticks. A step of n ticks has the right mean length, give or take
a share 1/√n of it.
"""

from collections.abc import Sequence

import numpy as np

from chemrx.export.annotation import MATERIAL_ENTITY, PRODUCTION, add_notes
from chemrx.export.builder import Builder
from chemrx.sbml.dimensions import Dimension
from chemrx.sbml.trees import formula, list_modifiers
from chemrx.signals import Steps

_PER_SECOND: Dimension = {"item": 1, "second": -1}
_FEWEST_TICKS = 1000
# For whole numbers, exactly 1 if first <= x < end and else 0. In between it is a straight line.
_WINDOW = (
    "lambda(x, first, end, (abs(x - first + 1 dimensionless) - abs(x - first) "
    "- abs(x - end + 1 dimensionless) + abs(x - end)) / 2 dimensionless)"
)
_ONWARD = (
    "lambda(x, first, (1 dimensionless + abs(x - first + 1 dimensionless) - abs(x - first)) "
    "/ 2 dimensionless)"
)


class Clock:
    """The clock of one model, with a step from each switch of any emission to the next.

    Attributes:
        spread: the standard deviation of the time of the last switch, in seconds.
    """

    def __init__(self, builder: Builder, emissions: Sequence[Steps], ticks: int) -> None:
        self._builder = builder
        self._edges = np.unique([_rounded(time) for steps in emissions for time in steps.times])
        lengths = np.diff(self._edges)
        self._ticks = max(ticks // lengths.size, _FEWEST_TICKS)
        self.spread = float(np.sqrt(lengths @ lengths / self._ticks))
        self._within = self._function("within", _WINDOW)
        self._onward = self._function("onward", _ONWARD)
        self._count = builder.species("clock_ticks", MATERIAL_ENTITY)
        note = f"Counts {self._ticks:,} ticks in each step of the emissions. It is no molecule."
        add_notes(builder.sbml.getSpecies(self._count), [note])
        ticks_a_step = f"{self._ticks} item"
        for step, length in enumerate(lengths):
            seconds = builder.constant(f"duration_{step}", _rounded(length), {"second": 1})
            rate = f"{ticks_a_step} / {seconds} * {self._during(step, step + 1)}"
            builder.reaction(f"tick_{step}", PRODUCTION, [], [self._count], formula(rate))

    def emit(self, name: str, sent: Steps, products: list[str], condition: str = "") -> None:
        """Add a reaction for each step of an emission. It runs only while `condition` is 1."""
        builder = self._builder
        steps = self._edges.searchsorted([_rounded(time) for time in sent.times]).tolist()
        windows = zip(steps, [*steps[1:], None], sent.values, strict=True)
        for index, (first, end, value) in enumerate(windows):
            if value > 0:
                rate = builder.constant(f"{name}_rate_{index}", value, _PER_SECOND)
                law = formula(" * ".join(filter(None, [rate, self._during(first, end), condition])))
                reaction = builder.reaction(f"{name}_{index}", PRODUCTION, [], products, law)
                list_modifiers(reaction, builder.sbml.getSpecies)

    def equals(self, name: str, value: int) -> str:
        """A factor that is 1 if the whole-numbered parameter `name` has this value, and else 0."""
        return f"{self._within}({name}, {value} dimensionless, {value + 1} dimensionless)"

    def _during(self, first: int, end: int | None) -> str:
        now, start = f"{self._count} / 1 item", f"{first * self._ticks} dimensionless"
        if end is None:
            return f"{self._onward}({now}, {start})"
        return f"{self._within}({now}, {start}, {end * self._ticks} dimensionless)"

    def _function(self, name: str, text: str) -> str:
        definition = self._builder.sbml.createFunctionDefinition()
        definition.setId(self._builder.fresh(name))
        definition.setMath(formula(text))
        return str(definition.getId())


def _rounded(time: float) -> float:
    """So that 0.1 + 0.2 and 0.3 are one switch."""
    return float(f"{time:.12g}")
