"""Inputs drawn from a pool of candidates, under exponential tilting by e^(θ · features).

For any θ the normalising constant is a product over portions, so a run's likelihood ratio is known
exactly. The pool is itself random, and adds to the estimate's variance. The channel's exact means
serve as control variates, which remove most of that.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from chemrx.detection.base import Counts
from chemrx.link.rare import portions
from chemrx.link.rare.traffic import Source, Traffic
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# So many symbols before the window, and all in it, have features of their own.
_NAMED = 2
_MANY_CHANGES = 250


class Moments(NamedTuple):
    """The moments of the features under one θ."""

    cumulant: float
    """The logarithm of the mean of e^(θ · features)."""
    mean: Array
    covariance: Array


class Edit(NamedTuple):
    """Something done by hand to the changes of one kind, in every run."""

    kind: int
    change: Callable[[portions.Keys], portions.Keys]


@dataclass(frozen=True, eq=False)
class Inputs:
    """The inputs that were drawn for some runs."""

    symbols: Counts
    """By run and place."""
    features: Array
    corrections: Array
    """By run: the logarithm of a factor of mean 1, from the control variates."""
    picks: list[tuple[Source, Counts]]
    edit: Edit | None = None

    def changes(self, run: int, kind: int) -> portions.Keys:
        """The changes of one kind in one run, a molecule after another."""
        parts = [
            portions.joined(picked[run], source.candidates.ends, source.candidates.changes)
            for source, picked in self.picks
            if source.kind == kind
            and (source.place is None or self.symbols[run, source.place] == source.symbol)
        ]
        whole = parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.uint32), *parts])
        return self.edit.change(whole) if self.edit and self.edit.kind == kind else whole


class Pool:
    """The features are those of each kind, then whether each nearby place holds each symbol, and
    last the standard normals of a receiver that varies.
    """

    def __init__(
        self, traffic: Traffic, sent: int, depth: int, seed: int, sliced: bool = False
    ) -> None:
        self.traffic, self.sent, self.depth = traffic, sent, depth
        self.sources = [
            s for s in traffic.sources(sent, depth, sliced, seed) if s.candidates.features.size
        ]
        self._width, self._symbols = traffic.window.width, len(traffic.emissions)
        self._seen = self._width * len(traffic.channel.parts)
        last = traffic.places - traffic.waited + bool(traffic.waited)
        nearby = range(max(traffic.judged - traffic.window.before - _NAMED, 0), last)
        self._named = [place for place in nearby if place != traffic.judged]
        self._held = slice(self._seen, self._seen + self._symbols * len(self._named))
        self.size = self._held.stop + traffic.normals
        self.normals = slice(self._held.stop, self.size)
        self.cells = sum(
            s.candidates.changes.size + s.candidates.features.size for s in self.sources
        )

    @property
    def visit(self) -> float:
        """The mean time for which a molecule stays in `S`, for a circuit; or 0 if none comes."""
        areas = np.unique(self.traffic.window.columns[:, 1])
        changes = sum(source.candidates.changes.size for source in self.sources)
        time = sum(
            source.candidates.features[:, areas[areas >= 0]].sum() for source in self.sources
        )
        return 2 * float(time) / max(changes, 1)

    @property
    def changes(self) -> float:
        """Roughly how often `S` changes in one run."""
        return sum(own.candidates.changes.size / own.candidates.depth for own in self.sources)

    @property
    def dense(self) -> bool:
        """Whether a run has so many molecules that copies of it are costly."""
        return self.changes > _MANY_CHANGES

    def columns(self, kind: int) -> slice:
        """Where a kind's features are."""
        return slice(kind * self._width, (kind + 1) * self._width)

    def cumulant(self, theta: Array) -> float:
        """The logarithm of the mean of e^(θ · features)."""
        return self._tilted(theta)[0]

    def moments(self, theta: Array) -> Moments:
        """The moments of all the features."""
        cumulant, odds, chances = self._tilted(theta)
        means, covariance = np.zeros((*odds.shape, self.size)), np.zeros((self.size, self.size))
        for index, place in enumerate(self._named):
            start = self._seen + index * self._symbols
            means[place, :, start : start + self._symbols] = np.eye(self._symbols)
        for source, own in zip(self.sources, chances, strict=True):
            where, columns = self._where(source), self.columns(source.kind)
            mean, spread = _spread(source.candidates, own)
            means[where][columns] += mean
            covariance[columns, columns] += odds[where] * spread
        by_place = np.einsum("ps,psf->pf", odds, means)
        offsets = ((means - by_place[:, None]) * np.sqrt(odds)[..., None]).reshape(-1, self.size)
        mean = by_place.sum(axis=0)
        mean[self.normals] = theta[self.normals]
        covariance[self.normals, self.normals] = np.eye(self.traffic.normals)
        return Moments(cumulant, mean, covariance + offsets.T @ offsets)

    @cached_property
    def plain(self) -> Moments:
        """The moments with no tilt."""
        return self.moments(np.zeros(self.size))

    def added_variance(self, theta: Array) -> tuple[float, float]:
        """The variance that the pool gives an estimate's logarithm: in all, and once corrected."""
        (_, odds, chances), total, explained = self._tilted(theta), 0.0, 0.0
        for index, (source, own) in enumerate(zip(self.sources, chances, strict=True)):
            candidates, share = source.candidates, odds[self._where(source)]
            sizes = np.diff(candidates.first)
            filled = np.bincount(np.repeat(np.arange(sizes.size), sizes), own, sizes.size)
            # How far each candidate's chance is from even, with the empty ones of a portion as one.
            counts = np.append(np.ones(own.size), candidates.depth - sizes)
            lifts = np.append(own, (1 - filled) / np.maximum(candidates.depth - sizes, 1))
            lifts = np.abs(lifts - 1 / candidates.depth)
            total += share * (squares := float(counts @ lifts**2))
            if source.expected is not None:
                slopes = self._slopes(index, own)
                variance = share * (slopes @ self._even[index][1] @ slopes) / candidates.depth
                # Where a few candidates carry it, the correction is itself as uncertain.
                explained += variance - min(variance, counts @ lifts**3 / (squares or 1))
        return total, max(total - explained, 0.0)

    def draw(self, theta: Array, runs: int, seed: int) -> Inputs:
        """The inputs of so many runs."""
        _, odds, chances = self._tilted(theta)
        (symbols, features), corrections, picks = self.symbols(runs, seed, odds), np.zeros(runs), []
        features[:, self.normals] += theta[self.normals]
        for index, (source, own) in enumerate(zip(self.sources, chances, strict=True)):
            candidates, (place, symbol) = source.candidates, self._where(source)
            picked, sums = portions.pick(
                candidates.first, own, candidates.features, runs, derive_seed(seed, index)
            )
            active = symbols[:, place] == symbol
            features[active, self.columns(source.kind)] += sums[active]
            picks.append((source, picked))
            if source.expected is not None and theta.any():
                # Only the candidates that a run leaves are independent of its outcome.
                (mean, spread, _), slopes = self._even[index], self._slopes(index, own)
                surplus = (
                    mean - source.expected - (sums[active] - source.expected) / candidates.depth
                )
                variance = slopes @ spread @ slopes * (candidates.depth - 1) / candidates.depth**2
                corrections[active] -= surplus @ slopes + variance / 2
        return Inputs(symbols, features, corrections, picks)

    def deal(self, runs: int, seed: int) -> Inputs:
        """The inputs of independent plain runs, at most `depth`, with no features of `S`."""
        picks = [
            (source, portions.deal(own.first, own.depth, runs, derive_seed(seed, index)))
            for index, source in enumerate(self.sources)
            for own in [source.candidates]
        ]
        return Inputs(*self.symbols(runs, seed), np.zeros(runs), picks)

    def symbols(self, runs: int, seed: int, odds: Array | None = None) -> tuple[Counts, Array]:
        """By run: each place's symbol, by these odds or its prior; and the features but `S`'s."""
        if odds is None:
            odds = np.tile(self.traffic.priors, (self.traffic.places, 1))
        generator = np.random.default_rng(seed)
        shares = generator.random((runs, len(odds), 1))
        symbols = np.minimum((shares >= odds.cumsum(axis=1)).sum(axis=2), self._symbols - 1)
        symbols[:, self.traffic.judged] = self.sent
        features = np.zeros((runs, self.size))
        features[:, self._held] = np.eye(self._symbols)[symbols[:, self._named]].reshape(runs, -1)
        features[:, self.normals] = generator.standard_normal((runs, self.traffic.normals))
        return symbols, features

    def _where(self, source: Source) -> tuple[int, int]:
        """What is always there goes with the symbol that is judged."""
        if source.place is None:
            return self.traffic.judged, self.sent
        return source.place, source.symbol

    def _tilted(self, theta: Array) -> tuple[float, Array, list[Array]]:
        """The cumulant, each symbol's chance by place, and each candidate's by source."""
        logs = np.tile(np.log(self.traffic.priors), (self.traffic.places, 1))
        logs[self.traffic.judged] = np.where(np.arange(self._symbols) == self.sent, 0, -np.inf)
        logs[self._named] += theta[self._held].reshape(-1, self._symbols)
        chances = []
        for source, (log, own) in zip(self.sources, self._shares(theta), strict=True):
            logs[self._where(source)] += log
            chances.append(own)
        cumulant = logsumexp(logs, axis=1).sum() + np.square(theta[self.normals]).sum() / 2
        return float(cumulant), softmax(logs, axis=1), chances

    def _shares(self, theta: Array) -> Iterator[tuple[float, Array]]:
        for candidates, kind, *_ in self.sources:
            yield portions.shares(
                candidates.first, candidates.depth, candidates.features @ theta[self.columns(kind)]
            )

    @cached_property
    def _even(self) -> list[tuple[Array, Array, Array]]:
        """By source, with no tilt: the features' means, their covariance, and its inverse."""
        found = []
        for candidates, *_ in self.sources:
            mean, spread = _spread(
                candidates, np.full(len(candidates.features), 1 / candidates.depth)
            )
            found.append((mean, spread, inverse(spread)))
        return found

    def _slopes(self, index: int, chances: Array) -> Array:
        """The regression of a candidate's likelihood ratio on its features."""
        mean, _, precision = self._even[index]
        return precision @ (chances @ self.sources[index].candidates.features - mean)


def _spread(candidates: portions.Candidates, chances: Array) -> tuple[Array, Array]:
    means = portions.portion_means(candidates.first, chances, candidates.features)
    return means.sum(axis=0), (
        candidates.features.T * chances
    ) @ candidates.features - means.T @ means


def inverse(covariance: Array) -> Array:
    """The inverse over the directions that vary, whatever the features' units."""
    scales = np.sqrt(np.maximum(covariance.diagonal(), 0))
    scales = np.divide(1, scales, out=np.zeros_like(scales), where=scales > 1e-7 * scales.max())
    scaled = np.outer(scales, scales)
    return np.linalg.pinv(covariance * scaled, 1e-7, hermitian=True) * scaled
