"""What the counting detectors share, and deciding by thresholds on a weighted sum."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from chemrx.channel.emissions import frequencies
from chemrx.detection.base import Counts, Detector, Scene
from chemrx.detection.counting.molecules import cumulant_ratios
from chemrx.detection.counting.observer import Observer, seen_in
from chemrx.detection.counting.tails import tail_cut
from chemrx.detection.counting.theory import CountLaw, best_cut
from chemrx.detection.margins import ENOUGH_ERRORS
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
        self.priors = frequencies(scene.emissions) / self.symbols

    @property
    def observer(self) -> Observer:
        """The scene's."""
        assert self.scene.observer is not None
        return self.scene.observer

    @property
    def sample_names(self) -> list[str]:
        """The name of each sample of one decision, with the kinds side by side."""
        kinds = [f"{kind} " for kind in self.scene.channel.config.kinds] or [""]
        samples = range(1, self.observer.settings.samples + 1)
        return [f"{kind}sample {sample}" for kind in kinds for sample in samples]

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


class Known(NamedTuple):
    """What the channel says of a weighted sum. Each part is worked out only if a cut needs it."""

    law: Callable[[], CountLaw | None]
    ratios: Callable[[Sequence[int]], Array | None]
    """For some symbols: the sum's third cumulant over its variance."""


def fitted_ladder(
    weights: Array, labels: Counts, seen: Array, priors: Array, known: Known | None = None
) -> Ladder:
    """The order and the cuts with the fewest errors on training runs, mixed by the `priors`.

    Among equals, a cut lies as many deviations from one symbol's mean as from the next one's.
    A cut with too few errors to count is placed by what is `known`, or else by the sums' tails.
    """
    sums, symbols = seen.reshape(len(seen), -1) @ weights.ravel(), priors.size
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
    cuts = choices[range(symbols - 1), best_cuts(below, penalties)]
    for place, (low, high) in enumerate(itertools.pairwise(order.tolist())):
        pair = groups[low], groups[high]
        counted = _errors(*pair, cuts[place])
        if counted >= ENOUGH_ERRORS or min(map(len, pair)) <= 2 * counted:
            continue
        if known and (law := known.law()):
            cuts[place] = best_cut(law, low, high)
            continue
        ratios = known.ratios([low, high]) if known else None
        cut = tail_cut(*pair, whole, ratios, priors[high] / priors[low])
        # Counted errors overrule a curve that they contradict.
        if cut is not None and _errors(*pair, cut) <= counted + 2 * math.sqrt(counted) + 2:
            cuts[place] = cut
    return Ladder(weights, order, np.maximum.accumulate(cuts))


def _errors(low: Array, high: Array, cut: float) -> int:
    return int((low >= cut).sum() + (high < cut).sum())


class Ruled(Counting):
    """A rule for each decision time, which looks at that decision's samples alone."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._laws: dict[tuple[float, bytes], CountLaw] = {}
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
        for index, rule in enumerate(self.rules):
            yield from ((index, *entry) for entry in rule.described(self.sample_names))

    def theory(self) -> Array | None:
        chances = np.full((self.symbols, len(self.rules), self.symbols), np.nan)
        for index, rule in enumerate(self.rules):
            if isinstance(rule, Ladder) and (law := self._law(index, rule.weights)):
                for symbol in range(self.symbols):
                    chances[symbol, index, rule.order] = law.intervals(symbol, rule.cuts)
        return chances

    def fitted(self, index: int, weights: Array) -> Ladder:
        """The best cuts of a weighted sum at one of the times."""
        (labels, seen), time = self.observer.training, float(self.scene.times[index])
        ratios = partial(cumulant_ratios, self.observer, time, weights)
        known = Known(partial(self._law, index, weights), ratios)
        return fitted_ladder(weights, labels, seen[:, index], self.priors, known)

    def _law(self, index: int, weights: Array) -> CountLaw | None:
        """The exact law of a weighted sum at one of the times, if it has one."""
        if self.scene.channel.config.fades or not self._is_count(weights):
            return None
        time, signs = float(self.scene.times[index]), weights[:, 0]
        if (key := (time, signs.tobytes())) not in self._laws:
            self._laws[key] = CountLaw(self.observer, time, signs)
        return self._laws[key]

    def _is_count(self, weights: Array) -> bool:
        """Whether a molecule adds at most one to the sum. A passive receiver may see it twice."""
        plain = np.isin(weights, (-1, 0, 1)).all() and (weights == weights[:, :1]).all()
        return bool(plain and (self.observer.holds or weights.shape[1] == 1))
