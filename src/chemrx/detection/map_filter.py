"""The approximate MAP detector: the largest Z_k names the symbol."""

from collections.abc import Iterator, Sequence

import numpy as np

from chemrx.config import Config
from chemrx.detection.base import Counts, Detector, Scene, decide
from chemrx.detection.posterior import Template
from chemrx.detection.receptors import one_kind_findings, receptor_constants, receptor_findings
from chemrx.engines import Trace
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.signals import Array


class MapFilter(Detector):
    """Z_k with the channel's exact mean, and the model's own M and activation constant."""

    label, colour = "Filter Zₖ", 1
    watches = True

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._template = Template.of_channel(scene.channel, scene.emissions)
        self._receptors, self._g_plus = receptor_constants(scene.model)

    @staticmethod
    def findings(model: Model, symbols: int) -> Iterator[Finding]:
        return receptor_findings(model, "the map detector")

    @classmethod
    def refusals(cls, config: Config) -> Iterator[Finding]:
        return one_kind_findings(config, "map")

    def scores(self, trace: Trace) -> Array:
        """Z_k by time and symbol."""
        assert trace.watched is not None
        return self._template.filter(trace.watched, self.scene.times, self._receptors, self._g_plus)

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        return decide(self.leads(traces))

    def leads(self, traces: Sequence[Trace]) -> Array:
        return np.stack([self.scores(trace) for trace in traces]) + self.log_priors
