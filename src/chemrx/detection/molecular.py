"""The molecular circuit: the most abundant output names the symbol."""

from collections.abc import Iterator, Sequence

from chemrx.circuit.contract import missing, outputs
from chemrx.detection.base import Counts, Detector, decide
from chemrx.engines import Trace
from chemrx.errors import Finding
from chemrx.sbml import Model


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


class Cleared(Molecular):
    """The same, with the reset at work."""

    label, colour = "Circuit with reset", 2
    cleared = True
