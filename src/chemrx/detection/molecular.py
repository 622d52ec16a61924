"""The molecular circuit: the most abundant output names the symbol."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.contract import missing, outputs
from chemrx.detection.base import Counts, Detector, decide
from chemrx.engines import Trace
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.signals import Array


class Molecular(Detector):
    """Reads Y0, Y1, …, which the model's own reactions make."""

    label, colour = "Molecular circuit", 0
    samples = staticmethod(outputs)

    @staticmethod
    def findings(model: Model, symbols: int) -> Iterator[Finding]:
        *used, spare = outputs(symbols + 1)
        yield from missing(model, "the molecular detector", species=used)
        if spare in model.network.amounts:
            problem = f"there are {symbols} symbols, so '{spare}' takes no part in the decision."
            yield model.finding(spare, problem, "", "warning")

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        return decide(self.sampled(traces))

    @classmethod
    def hints(cls, model: Model, symbols: int) -> tuple[str, ...]:
        """Reporters are all or nothing, but the votes behind them show how close it was."""
        votes = tuple(ids.vote(*pair) for pair in itertools.permutations(range(symbols), 2))
        return votes if model.network.amounts.keys() >= set(votes) else ()

    def leads(self, traces: Sequence[Trace]) -> Array:
        scene, symbols = self.scene, len(self.scene.emissions)
        if not (votes := [*filter(scene.observed.__contains__, self.hints(scene.model, symbols))]):
            return self.sampled(traces)
        signs = np.eye(symbols)[list(itertools.permutations(range(symbols), 2))]
        amounts = np.stack([trace.amounts for trace in traces])
        return amounts[..., list(map(scene.observed.index, votes))] @ (signs[:, 0] - signs[:, 1])


class Cleared(Molecular):
    """The same, with the reset at work."""

    label, colour = "Circuit with reset", 2
    cleared = True
