"""libRoadRunner's ODE solver, restarted at every edge so that it steps over none."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from chemrx.engines.base import Engine, Trace
from chemrx.engines.roadrunner.edges import with_held_comparisons
from chemrx.engines.roadrunner.loading import cause, load_runner
from chemrx.errors import ChemrxError
from chemrx.sbml import Model
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, evaluate
from chemrx.sbml.timing import ContinuousInTime, with_switches
from chemrx.signals import Array, Reservoir, Steps


class OdeEngine(Engine):
    """The deterministic solution, by CVODE."""

    def __init__(
        self, model: Model, input: str | None, observe: Sequence[str] | None, watch: str | None
    ) -> None:
        super().__init__(model, input, observe, watch)
        if watch is not None:
            raise ChemrxError("a deterministic run has no single changes to watch.")
        network = self.network
        self._document, self._clock = with_held_comparisons(model, input)
        self._triggering = frozenset().union(*(event.trigger.names for event in network.events))
        expressions = [reaction.rate for reaction in network.reactions]
        expressions += [event.trigger for event in network.events] + list(network.drifts.values())
        self._switches = list(dict.fromkeys(r for e in expressions for r in _roots(e)))
        self._names = frozenset().union(*(root.names for root in self._switches)) - {TIME}

    def _start(self, seed: int) -> None:
        # A fresh instance, since libRoadRunner's resets leave some values stale.
        self._runner = load_runner(self._document, self.model.name)
        integrator = self._runner.integrator
        integrator.relative_tolerance, integrator.absolute_tolerance = 1e-10, 1e-12
        integrator.maximum_num_steps = 200_000
        self._begun = False

    def _set(self, name: str, value: float) -> None:
        if self._begun and name in self._triggering and value != self._runner.model.getValue(name):
            raise ChemrxError(
                f"{self.model.name}: an event's trigger reads '{name}', and the ODE solver misses "
                "a trigger that a jump from outside sets off. Use the method ssa."
            )
        self._runner.model.setValue(name, value)

    def _advance(self, times: Array, signal: Steps | Reservoir | None) -> Trace:
        if not isinstance(signal, Steps | None):
            raise ChemrxError("a deterministic run cannot exchange single molecules with a medium.")
        core, samples, time = self._runner.model, [], self.time
        edges = np.append(signal.times if signal else [], math.inf)
        for sample in times.tolist():
            while True:
                passed = int(edges.searchsorted(time, side="right"))
                if signal is not None and passed:
                    self._set(str(self.input), signal.values[passed - 1])
                stop = min(sample, float(edges[passed]), self._next_switch(time))
                self._integrate(time, stop)
                if time == sample:
                    break
                time = stop
            samples.append([core.getValue(name) for name in self.observed])
            if not np.isfinite(samples[-1]).all():
                raise self._failure(time, "an amount is no longer finite")
        return Trace(np.array(samples), None)

    def _next_switch(self, time: float) -> float:
        values = {name: self._runner.model.getValue(name) for name in self._names} | {TIME: time}
        roots = (float(evaluate(root, values)) for root in self._switches)
        return min((root for root in roots if root > time), default=math.inf)

    def _integrate(self, time: float, stop: float) -> None:
        self._runner.model.setValue(self._clock, (time + stop) / 2)
        try:
            if not self._begun:
                self._runner.integrator.restart(time)
                self._begun = True
            # CVODE refuses a step within rounding of nothing.
            if stop - time > 1e-14 * stop:
                self._runner.oneStep(time, stop - time, True)
        except RuntimeError as error:
            raise self._failure(time, cause(error)) from None

    def _failure(self, time: float, reason: str) -> ChemrxError:
        return ChemrxError(
            f"{self.model.name}: the ODE solver failed near time {time:.6g}: {reason}. "
            "Look for runaway growth, or a rate that is undefined."
        )


def _roots(expression: Expression) -> list[Expression]:
    """The times at which the comparisons within an expression switch, where they can be told."""
    roots = []
    for node in expression.walk():
        if node.operator in COMPARISONS:
            with contextlib.suppress(ContinuousInTime):
                roots += with_switches(node)[1]
    return roots
