"""When the solver next has to restart, for the sake of what depends on time alone."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from chemrx.engines.roadrunner.ode.formula import Formula, Values
from chemrx.engines.roadrunner.ode.survey import Survey, shape, survey
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, apply


class _Line(NamedTuple):
    """A comparison that is linear in time, as most are. It jumps once, next to its root."""

    switch: Formula
    gap: Formula
    slope: Formula

    @classmethod
    def of(cls, function: Expression) -> "_Line | None":
        if function.operator not in COMPARISONS:
            return None
        slope, inner = shape(gap := apply("minus", *function.arguments))
        if slope is None or inner or TIME in slope.names:
            return None
        return cls(Formula(function), Formula(gap), Formula(slope))

    def survey(self, values: Values, end: float) -> Survey | None:
        """Nothing, if rounding has put the jump some way from the root."""

        def jumped(time: float) -> bool:
            return self.switch({**values, TIME: time}) != first

        first = self.switch(values)
        if not jumped(end):
            return Survey(np.empty(0), end, True)
        time = max(values[TIME] - self.gap(values) / (self.slope(values) or math.nan), values[TIME])
        for _ in range(8):
            if not jumped(time):
                time = math.nextafter(time, math.inf)
            elif jumped(before := math.nextafter(time, -math.inf)):
                time = before
            else:
                return Survey(np.array([time]), end, True) if time > values[TIME] else None
        return None


class Timetable:
    """The restarts that some functions of time call for. `doubtful` gathers the unsure owners."""

    def __init__(self, functions: Mapping[Expression, str]) -> None:
        self._functions = [
            (function, _Line.of(function), sorted(function.names - {TIME}), owner)
            for function, owner in functions.items()
        ]
        self._surveys: dict[int, tuple[list[float], Survey]] = {}
        self.doubtful: dict[str, None] = {}

    def next(self, values: Values, end: float) -> tuple[float, str]:
        """The first restart after the present time, or else `end`, and whose it is."""
        time, first = values[TIME], (end, "")
        for index, (function, line, names, owner) in enumerate(self._functions):
            key = [values[name] for name in names]
            known, found = self._surveys.get(index, (None, None))
            if found is None or known != key or time >= found.horizon:
                found = (line and line.survey(values, end)) or survey(function, values, time, end)
                self._surveys[index] = key, found
                if not found.sure:
                    self.doubtful[owner] = None
            place = found.times.searchsorted(time, side="right")
            stop = float(found.times[place]) if place < found.times.size else found.horizon
            first = min(first, (stop, owner))
        return first
