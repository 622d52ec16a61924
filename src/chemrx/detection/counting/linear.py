"""What the counting detectors share, and deciding by thresholds on a weighted sum."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from chemrx.detection.base import Counts, Detector, Scene
from chemrx.detection.counting.observer import Observer, seen_in
from chemrx.detection.counting.theory import CountLaw
from chemrx.detection.one_sample import best_cuts
from chemrx.engines import Trace
from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.signals import Array


class Counting(Detector):
    """Its traces are those of the scene's observer."""

    counts = True

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.symbols = len(scene.emissions)

    @property
    def observer(self) -> Observer:
        """The scene's."""
        assert self.scene.observer is not None
        return self.scene.observer

    @staticmethod
    def findings(model: Model, symbols: int) -> Iterator[Finding]:
        return iter(())


class Rule(Protocol):
    """How one decision is made, from samples by run, kind and sample."""

    def decide(self, seen: Array) -> Counts: ...

    def leads(self, seen: Array) -> Array: ...

    def described(self, names: Sequence[str]) -> Iterator[tuple[str, Any]]: ...


class Ladder(NamedTuple):
    """The symbols in `order` take the intervals of a weighted sum. At a cut, the next starts."""

    weights: Array
    order: Counts
    cuts: Array

    def decide(self, seen: Array) -> Counts:
        sums = seen.reshape(len(seen), -1) @ self.weights.ravel()
        return self.order[sum(sums >= cut for cut in self.cuts.tolist()) + 0]

    def leads(self, seen: Array) -> Array:
        sums = seen.reshape(len(seen), -1) @ self.weights.ravel()
        leads = np.zeros((len(seen), self.order.size))
        leads[:, self.order[1:]] = (sums[:, None] - self.cuts).cumsum(axis=1)
        return leads

    def described(self, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
        yield from (
            (f"threshold of symbol {k}", c) for k, c in zip(self.order[1:], self.cuts, strict=True)
        )
        if self.weights.size > 1:
            yield from zip((f"weight of {name}" for name in names), self.weights.flat, strict=True)


def fitted_ladder(weights: Array, labels: Counts, seen: Array, symbols: int) -> Ladder:
    """The order and the cuts with the fewest errors on training runs.

    Among equals, a cut lies as many deviations from one symbol's mean as from the next one's.
    """
    sums = seen.reshape(len(seen), -1) @ weights.ravel()
    groups = [np.sort(sums[labels == symbol]) for symbol in range(symbols)]
    means, spreads = np.array([(g.mean(), g.std() + 1e-9) if g.size else (0, 1) for g in groups]).T
    order = np.argsort(means, kind="stable")
    means, spreads, levels = means[order], spreads[order], np.unique(sums)
    guesses = (means[:-1] * spreads[1:] + means[1:] * spreads[:-1]) / (spreads[1:] + spreads[:-1])
    whole = bool((weights % 1 == 0).all())
    # Each cut may lie anywhere above one level, up to the next.
    lows = np.append(levels[0], levels + 1 if whole else np.nextafter(levels, np.inf))
    highs = np.append(levels, lows[-1])
    choices = np.clip((np.ceil(guesses) if whole else guesses)[:, None], lows, highs)
    penalties = np.abs(choices - guesses[:, None]) / (np.ptp(levels) + 2) / symbols / 2
    below = np.array([groups[symbol].searchsorted(highs) for symbol in order])
    return Ladder(weights, order, choices[range(symbols - 1), best_cuts(below, penalties)])


class Ruled(Counting):
    """A rule for each decision time, which looks at that decision's samples alone."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.rules = [self.rule(index) for index in range(scene.times.size)]

    @abstractmethod
    def rule(self, index: int) -> Rule:
        """The rule at one of the times."""

    def outcomes(self, traces: Sequence[Trace]) -> Counts:
        seen = seen_in(traces)
        return np.column_stack([rule.decide(seen[:, i]) for i, rule in enumerate(self.rules)])

    def leads(self, traces: Sequence[Trace]) -> Array:
        seen = seen_in(traces)
        return np.stack([rule.leads(seen[:, i]) for i, rule in enumerate(self.rules)], axis=1)

    def only(self, index: int) -> Detector:
        single = super().only(index)
        vars(single)["rules"] = [self.rules[index]]
        return single

    def learned(self) -> Iterator[tuple[int, str, Any]]:
        kinds = [f"{kind} " for kind in self.scene.channel.config.kinds] or [""]
        samples = range(1, self.observer.settings.samples + 1)
        names = [f"{kind}sample {sample}" for kind in kinds for sample in samples]
        for index, rule in enumerate(self.rules):
            yield from ((index, *entry) for entry in rule.described(names))

    def theory(self) -> Array | None:
        chances = np.full((self.symbols, len(self.rules), self.symbols), np.nan)
        for index, rule in enumerate(self.rules):
            if isinstance(rule, Ladder) and self._is_count(rule.weights):
                law = CountLaw(self.observer, float(self.scene.times[index]), rule.weights[:, 0])
                for symbol in range(self.symbols):
                    chances[symbol, index, rule.order] = law.intervals(symbol, rule.cuts)
        return chances

    def _is_count(self, weights: Array) -> bool:
        """Whether a molecule adds at most one to the sum. A passive receiver may see it twice."""
        plain = np.isin(weights, (-1, 0, 1)).all() and (weights == weights[:, :1]).all()
        return bool(plain and (self.observer.holds or weights.shape[1] == 1))
