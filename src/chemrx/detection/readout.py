"""Decide by thresholds on the one quantity of a cell that is measured."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chemrx.channel.emissions import frequencies
from chemrx.circuit.contract import READOUT
from chemrx.detection.base import Counts, Detector, Scene
from chemrx.detection.counting.linear import fitted_ladder
from chemrx.engines import Trace
from chemrx.errors import ChemrxError, Finding
from chemrx.sbml import Model
from chemrx.signals import Array

HISTOGRAM = "readout"
"""In a tally, the name under which the bins of the read-out are counted."""
_BINS = 256
# A margin that is no count is scaled to about this deviation, so that a step of 1 is a small one.
_DEVIATION = 20.0


class Thresholds(NamedTuple):
    """The symbols in `order` take the intervals of the read-out between the `cuts`."""

    order: Counts
    cuts: Array
    step: float
    """The size of one molecule, if the read-out is a count; or else a small share of its spread."""
    whole: bool

    @classmethod
    def fitted(
        cls, groups: Sequence[Array], priors: Array, lattice: float | None = None
    ) -> "Thresholds":
        """Those with the fewest errors on each symbol's runs, which the `priors` have shared out.

        `lattice` is the `step` of a count, if other runs have shown it.
        """
        values = np.concatenate(groups)
        labels = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        if step := lattice or lattice_of(values):
            ladder = fitted_ladder(np.ones(1), labels, np.round(values / step), priors)
            return cls(ladder.order, (ladder.cuts - 0.5) * step, step, True)
        spread = float(np.mean([group.std() for group in groups]) or values.std())
        step = spread / _DEVIATION or 1.0
        # A weight that is not whole tells the ladder that the sums are no counts.
        ladder = fitted_ladder(np.full(1, 0.5), labels, 2 * values / step, priors)
        return cls(ladder.order, ladder.cuts * step, step, False)

    def moved_to(self, given: Sequence[float] | None) -> "Thresholds":
        """With any `given` thresholds in place of its own. A value at one is the higher symbol."""
        if given is None:
            return self
        cuts = np.sort(given)
        if self.whole:
            cuts = (np.ceil(cuts / self.step - 1e-6) - 0.5) * self.step
        return self._replace(cuts=cuts)

    def decide(self, values: Array) -> Counts:
        """The symbol that each value names."""
        return self.order[self.cuts.searchsorted(values, "right")]

    def leads(self, values: Array) -> Array:
        """By value and symbol: a score that is largest for the symbol named, and linear."""
        leads = np.zeros((values.size, self.order.size))
        leads[:, self.order[1:]] = ((values[:, None] - self.cuts) / self.step).cumsum(axis=1)
        return leads

    def margins(self, values: Array, symbol: int) -> Array:
        """By value and rival: the steps that it lies short of that rival's interval."""
        places = np.argsort(self.order)
        rivals = np.delete(places, symbol)
        above = rivals > places[symbol]
        gaps = (self.cuts[rivals - above] - values[:, None]) * np.where(above, 1, -1) / self.step
        return np.round(gaps + 0.5) if self.whole else gaps


def lattice_of(values: Array) -> float | None:
    """The step that all values are whole multiples of, as a count in any unit is."""
    levels = np.unique(np.append(values, 0))
    if levels.size < 2 or (step := float(np.diff(levels).min())) < 1e-7 * np.abs(levels).max():
        return None
    return step if np.abs(levels / step - np.round(levels / step)).max() < 1e-3 else None


def readout_margins(
    groups: Sequence[Array], priors: Array, given: Sequence[float] | None
) -> Iterator[tuple[Array, int]]:
    """The `margins` and the errors of each group of runs. The groups take the symbols in turn.

    Errors are counted in each half of the runs by the thresholds of the other half.
    """
    lattice, symbols = lattice_of(np.concatenate(groups)), priors.size
    whole, *halves = (
        Thresholds.fitted(
            [np.concatenate([own[part] for own in groups[k::symbols]]) for k in range(symbols)],
            priors,
            lattice,
        ).moved_to(given)
        for part in (slice(None), slice(0, None, 2), slice(1, None, 2))
    )
    for index, own in enumerate(groups):
        decided = np.append(halves[0].decide(own[1::2]), halves[1].decide(own[::2]))
        yield whole.margins(own, index % symbols), int((decided != index % symbols).sum())


def require_finite(values: Array, model: Model) -> Array:
    """The values of a read-out, which must all be numbers."""
    if not np.isfinite(values).all():
        raise ChemrxError(
            f"{model.name}: receiver.readout is not a finite number in some runs. If it is a "
            "ratio, keep its denominator above 0, at the start too."
        )
    return values


class ReadOut(Detector):
    """The molecular detector of a link with `receiver.readout`.

    Attributes:
        thresholds: by time, those learned on the training runs.
        edges: by time, the inner edges of a histogram's bins. Each holds about as many training
            runs as the next, and none lies across a threshold.
    """

    def __init__(
        self, scene: Scene, training: Sequence[Array], given: Sequence[float] | None = None
    ) -> None:
        """`training` is the read-out by symbol, run and time. Any `given` thresholds are kept."""
        super().__init__(scene)
        pooled = require_finite(np.concatenate(training), scene.model)
        lattice, priors = lattice_of(pooled), frequencies(scene.emissions) / len(training)
        by_time = zip(*(own.T for own in training), strict=True)
        self.thresholds = [
            Thresholds.fitted(groups, priors, lattice).moved_to(given) for groups in by_time
        ]
        self.edges = list(map(_edges, pooled.T, self.thresholds))

    @staticmethod
    def samples(symbols: int) -> tuple[str, ...]:
        return (READOUT,)

    @staticmethod
    def findings(model: Model, symbols: int) -> Iterator[Finding]:
        network = model.network
        if READOUT in network.values and not network.values[READOUT].names & {
            *network.amounts,
            *network.assigned,
            *network.drifts,
        }:
            problem = "receiver.readout: no reaction, rule or event changes it."
            yield Finding(problem, "Name what the cell reports with.", model.name, None, "warning")

    def _values(self, traces: Sequence[Trace]) -> Array:
        """By time and run."""
        return require_finite(self.sampled(traces)[..., 0].T, self.scene.model)

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        return np.column_stack(list(map(Thresholds.decide, self.thresholds, self._values(traces))))

    def bins(self, traces: Sequence[Trace]) -> Counts:
        """By run and time: the bin of the histogram."""
        pairs = zip(self.edges, self._values(traces), strict=True)
        return np.column_stack([edges.searchsorted(values, "right") for edges, values in pairs])

    def leads(self, traces: Sequence[Trace]) -> Array:
        return np.stack(list(map(Thresholds.leads, self.thresholds, self._values(traces))), axis=1)

    def among(self, observed: tuple[str, ...]) -> "ReadOut":
        """The same detector, for traces with these columns."""
        other = copy.copy(self)
        other.scene = replace(self.scene, observed=observed)
        return other

    def only(self, index: int) -> "ReadOut":
        single, taken = copy.copy(self), slice(index, index + 1)
        single.scene = replace(self.scene, times=self.scene.times[taken])
        single.thresholds, single.edges = self.thresholds[taken], self.edges[taken]
        return single

    def learned(self) -> Iterator[tuple[int, str, Any]]:
        for index, own in enumerate(self.thresholds):
            for symbol, cut in zip(own.order[1:], own.cuts.tolist(), strict=True):
                yield index, f"threshold of symbol {symbol}", float(f"{cut:.10g}")


def _edges(values: Array, thresholds: Thresholds) -> Array:
    """Quantiles for the estimate of information, and even steps, so that tails show in a figure."""
    step = thresholds.step
    even = np.linspace(values.min(), values.max(), _BINS // 4 + 1)
    edges = np.append(np.quantile(values, np.linspace(0, 1, _BINS * 3 // 4 + 1)), even)
    if not thresholds.whole:
        above = values.max() + max(1e-6 * step, math.ulp(values.max()))
        return np.unique([*edges, above, *thresholds.cuts])
    counts = np.round(np.append(edges, values.max() + step) / step)
    return (np.union1d(counts, np.round(thresholds.cuts / step + 0.5)) - 0.5) * step
