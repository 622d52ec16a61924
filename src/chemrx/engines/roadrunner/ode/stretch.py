"""Solve from one restart to the next: to a given time, or to where a state flips a switch."""

import math
from typing import NamedTuple

import numpy as np

from chemrx.engines.roadrunner.ode.cvode import Cvode
from chemrx.engines.roadrunner.ode.tolerances import EFFORTS, Tolerances
from chemrx.signals import Array

# How often the state is kept to go back to, in steps.
_KEEP = 32
# How often a step is halved in search of a switch that flips and flips back.
_HALVINGS = 24
# A step is taken back only if its first flip is later than its start by this share of the time.
_LEAST = 1e-12


class Outcome(NamedTuple):
    """How far a stretch got, as the time since its start, and the state there."""

    passed: float
    state: Array
    flipped: tuple[int, ...] = ()
    failure: str | None = None
    again: float = math.inf
    """How far to go next, in short steps, if the last step was taken back."""


class Stretch:
    """One go of a solver that has been loaded. `samples` gathers the states at the times asked."""

    def __init__(
        self, solver: Cvode, held: list[float], tolerances: Tolerances, longest: float
    ) -> None:
        self._longest = longest
        self._solver, self._held, self._tolerances = solver, held, tolerances
        self._kept = Outcome(0.0, solver.state())
        self.samples: list[Array] = []

    def solve(self, length: float, remaining: float, times: list[float]) -> Outcome:
        """Go on for `length`, of the `remaining` time of the run."""
        try:
            failure = self._steps(length, remaining, [*times, math.inf])
        except RuntimeError:
            failure = "no step meets its tolerance"
        return self._kept._replace(failure=failure)

    def _steps(self, length: float, remaining: float, times: list[float]) -> str | None:
        solver, effort, watching = self._solver, self._tolerances.effort, bool(self._held)
        keep = 1 if effort == EFFORTS[-1] else _KEEP
        before = solver.watch() if watching else []
        start, steps, mark, flip, due = 0.0, 0, 0.0, None, times[0]
        # A solution that is a polynomial allows steps in which a switch could flip many times.
        longest = min(remaining / 64, self._longest) if watching else length
        end = solver.begin(effort.relative, self._tolerances.absolute, longest)
        while end > start:
            steps += 1
            if end >= length:
                solver.move(end := length)
            if watching:
                after = solver.watch()
                flip, moved = self._scan(start, before, end, after, _HALVINGS)
                before, end = after, flip or end
                if moved:
                    solver.move(end)
                if flip and self._passes_two_flanks(after) and self._take_back(start, flip):
                    return None
            if flip or end == length or due < end or steps % keep == 0:
                if not self._keep(end, bool(flip)):
                    return "a value is no longer finite"
                while due < end:
                    solver.move(due)
                    self.samples.append(solver.state())
                    due = times[len(self.samples)]
                if flip or end == length:
                    return None
            if steps % effort.patience == 0:
                if (end - mark) * effort.most < (remaining - end) * effort.patience:
                    return f"it would need more than the limit of {effort.most:,} steps"
                mark = end
            start, end = end, solver.step()
        return "its steps have shrunk to nothing"

    def _passes_two_flanks(self, after: list[float]) -> bool:
        """Whether a step went on past a second one. Their middles may cancel, and so hide both."""
        first = self._solver.watch()
        passed = [i for i in self._solver.system.flanks if after[i] != self._held[i]]
        return len(passed) > 1 and any(first[i] == self._held[i] for i in passed)

    def _take_back(self, start: float, flip: float) -> bool:
        if flip - start <= _LEAST * (self._solver.origin + flip):
            return False
        if start > 0:
            self._solver.move(start)
            self._keep(start, False)
        self._kept = self._kept._replace(again=2 * (flip - start))
        return True

    def _keep(self, passed: float, flipped: bool) -> bool:
        state, peaks = self._solver.state(), self._tolerances.peaks
        if not np.isfinite(state).all():
            return False
        np.maximum(peaks, np.abs(state), out=peaks)
        pairs = zip(self._solver.watch() if flipped else [], self._held, strict=False)
        self._kept = Outcome(passed, state, tuple(i for i, (a, b) in enumerate(pairs) if a != b))
        return True

    def _scan(
        self, start: float, before: list[float], end: float, after: list[float], halvings: int
    ) -> tuple[float | None, bool]:
        """The first time in a step at which a switch flips, and whether the solver was moved."""
        count = len(self._held)
        flipped = after[:count] != self._held and differ(after, self._held)
        if not flipped:
            # A gap that closes quickly at the start and opens quickly at the end may have shut.
            quick = 0.25 / (end - start)
            paces = zip(before[count:], after[count:], strict=True)
            if not (halvings > 0 and any(a < -quick and b > quick for a, b in paces)):
                return None, False
        middle = (start + end) / 2
        if not start < middle < end or end < self._solver.instant:
            return end if flipped else None, True
        self._solver.move(middle)
        between = self._solver.watch()
        flip, _ = self._scan(start, before, middle, between, halvings - 1)
        if flip is None:
            flip, _ = self._scan(middle, between, end, after, halvings - 1)
        return flip, True


def differ(live: list[float], held: list[float]) -> bool:
    """Whether a switch should change. The floor of an undefined value does not."""
    return any(a != b and not math.isnan(a) for a, b in zip(live, held, strict=False))
