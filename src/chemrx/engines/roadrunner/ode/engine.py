"""The engine of the method `ode`."""

from collections.abc import Sequence

import numpy as np

from chemrx.engines.base import Engine, Input, Signals, Trace, each_signal
from chemrx.engines.roadrunner.ode.cvode import Cvode
from chemrx.engines.roadrunner.ode.run import Run
from chemrx.engines.roadrunner.ode.system import System
from chemrx.errors import ChemrxError, Finding, enforce
from chemrx.sbml import Model
from chemrx.signals import Array, Steps


class OdeEngine(Engine):
    """The deterministic solution, by CVODE. The seed draws starts, and decides between ties."""

    _is_stochastic = False

    def __init__(
        self, model: Model, input: Input, observe: Sequence[str] | None, watch: str | None
    ) -> None:
        super().__init__(model, input, observe, watch)
        if watch is not None:
            raise ChemrxError("a deterministic run has no single changes to watch.")
        self._solver = Cvode(System(self.network), model.name)

    def _start(self, seed: int) -> None:
        self._run = Run(self.model, self._solver, seed)
        self._said: set[Finding] = set()

    def _set(self, name: str, value: float) -> None:
        self._run.assign({name: value})

    def _advance(self, times: Array, signal: Signals) -> Trace:
        parts, taken, end = [], 0, float(times[-1])
        # There is at most one, since this method is refused a tuple of inputs.
        for path in each_signal(signal):
            if not isinstance(path, Steps):
                raise ChemrxError("the method ode cannot exchange single molecules with a medium.")
            first, last = path.times.searchsorted([self.time, end], side="right")
            for index in range(max(first - 1, 0), last):
                edge = max(float(path.times[index]), self.time)
                before = int(times.searchsorted(edge))
                parts.append(self._run.until(edge, times[taken:before], self.readouts))
                self._set(self.inputs[0], float(path.values[index]))
                taken = before
        parts.append(self._run.until(end, times[taken:], self.readouts))
        doubts = [doubt for doubt in self._run.doubts() if doubt not in self._said]
        self._said.update(doubts)
        enforce(doubts)
        return Trace(np.concatenate(parts), None)
