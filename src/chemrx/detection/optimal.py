"""The optimal detector: the likeliest symbol, given the whole receptor history."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from chemrx.circuit.contract import INPUT, is_coupled
from chemrx.config import Config
from chemrx.detection.base import Counts, Detector, Scene, decide, widened
from chemrx.detection.likelihood import LEAST_SAMPLE, Estimate, Likelihood
from chemrx.detection.receptors import one_kind_findings, receptor_constants, receptor_findings
from chemrx.engines import Trace
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# A time has no error rate if more than this share of the runs is below LEAST_SAMPLE.
COLLAPSED_SHARE = 0.05
# Effective sample sizes are tallied in this many classes to a factor of ten.
_CLASSES = 20


class Optimal(Detector):
    """An outcome holds both the decision and the class of its effective sample size."""

    label, colour = "Optimal filter", 3
    watches = True

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._likelihood = Likelihood(scene.channel, scene.emissions, scene.particles)
        self._constants = receptor_constants(scene.model)

    @staticmethod
    def findings(model: Model, symbols: int) -> Iterator[Finding]:
        if is_coupled(model):
            problem = (
                f"the optimal detector is not defined for a receiver that binds or releases "
                f"{INPUT}, since the input then depends on the receiver."
            )
            yield model.finding(INPUT, problem, "Take optimal out of ber.detectors.")
        else:
            yield from receptor_findings(model, "the optimal detector")

    @classmethod
    def refusals(cls, config: Config) -> Iterator[Finding]:
        yield from one_kind_findings(config, "optimal")
        mend = "Take optimal out of ber.detectors."
        if config.channel.medium != "box":
            yield Finding("channel.medium: the optimal detector works in the box alone.", mend)
        if config.channel.fades or config.channel.has_steady_interferer:
            key = "fading" if config.channel.fades else "interferers"
            problem = "the optimal detector assumes a known gain, and a medium that starts empty."
            yield Finding(f"channel.{key}: {problem}", mend)
        if config.symbols.molecules:
            problem = "symbols.molecules: the optimal detector assumes Poisson emission."
            yield Finding(problem, mend)

    def estimate(self, trace: Trace) -> Estimate:
        """The log-likelihoods of one run."""
        assert trace.watched is not None
        # The history names its own stream, so a run gets the same particles in any shard.
        seed = derive_seed(self.scene.seed, "optimal", trace.watched.times[:16].tobytes().hex())
        return self._likelihood.estimate(trace.watched, self.scene.times, *self._constants, seed)

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        return np.stack([outcome(self.estimate(trace), self.log_priors) for trace in traces])

    @staticmethod
    def confusion(tally: Counts) -> Counts:
        return np.asarray(_by_class(tally).sum(axis=2))

    @staticmethod
    def withheld(tally: Counts) -> NDArray[np.bool_]:
        return np.asarray(sample_sizes(tally)["collapsed_share"] > COLLAPSED_SHARE)


def decision(estimate: Estimate, log_priors: Array | float = 0.0) -> Counts:
    """By time. Symbols that are alike so far tie, which rounding errors must not undo."""
    return decide(estimate.log_likelihood.astype(np.float32).astype(float) + log_priors)


def outcome(estimate: Estimate, log_priors: Array | float = 0.0) -> Counts:
    """By time: what the detector tallies for one run."""
    logs, sizes = estimate
    classes = np.floor(_CLASSES * np.log10(np.maximum(sizes.min(axis=-1), 1)) + 1e-9)
    decided = decision(estimate, log_priors)
    return np.asarray(decided + (logs.shape[-1] + 1) * classes.astype(np.int64))


def sample_sizes(tally: Counts) -> dict[str, Array]:
    """By time, over all runs: the effective sample size of each run's least precise symbol.

    The median and the 5th percentile are the lower ends of their classes, which are 12% wide.
    """
    runs = _by_class(tally).sum(axis=(0, 3))
    shares = runs.cumsum(axis=1) / runs.sum(axis=1, keepdims=True)
    sizes = 10 ** (np.arange(runs.shape[1]) / _CLASSES)
    return {
        "median": sizes[(shares >= 0.5).argmax(axis=1)].round(1),
        "percentile_5": sizes[(shares > 0.05).argmax(axis=1)].round(1),
        "collapsed_share": runs[:, sizes < LEAST_SAMPLE].sum(axis=1) / runs.sum(axis=1),
    }


def _by_class(tally: Counts) -> Counts:
    """Runs by (sent, time, class, decided)."""
    symbols, times, width = tally.shape
    classes = -(-width // (symbols + 1))
    return widened(tally, classes * (symbols + 1)).reshape(symbols, times, classes, symbols + 1)
