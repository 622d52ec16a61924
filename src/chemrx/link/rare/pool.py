"""Inputs drawn from banks of candidates, with a favour of e^(θ · features).

For any θ, the mean favour is a product over slots, so a run's weight is known exactly. The pool's
own luck is part of the estimate's noise. Most of it is taken out by the channel's exact means.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from chemrx.detection.base import Counts
from chemrx.link.rare import banks
from chemrx.link.rare.traffic import Source, Traffic
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# So many symbols before the window, and all in it, have features of their own.
_NAMED = 2


class Moments(NamedTuple):
    """Of the features under a θ."""

    cumulant: float
    """The logarithm of the mean favour."""
    mean: Array
    covariance: Array


class Edit(NamedTuple):
    """Something done by hand to the changes of one kind, in every run."""

    kind: int
    change: Callable[[banks.Keys], banks.Keys]


@dataclass(frozen=True, eq=False)
class Inputs:
    """Those of some runs."""

    symbols: Counts
    """By run and place."""
    features: Array
    corrections: Array
    """By run: the logarithm of a factor of mean 1, which offsets the pool's luck."""
    picks: list[tuple[Source, Counts]]
    edit: Edit | None = None

    def changes(self, run: int, kind: int) -> banks.Keys:
        """Those of one kind, a molecule after another."""
        parts = [
            banks.joined(picked[run], source.bank.ends, source.bank.changes)
            for source, picked in self.picks
            if source.kind == kind
            and (source.place is None or self.symbols[run, source.place] == source.symbol)
        ]
        whole = parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.uint32), *parts])
        return self.edit.change(whole) if self.edit and self.edit.kind == kind else whole


class Pool:
    """The features are those of each kind, then whether each nearby place holds each symbol."""

    def __init__(self, traffic: Traffic, sent: int, copies: int, seed: int) -> None:
        self.traffic, self.sent, self.copies = traffic, sent, copies
        self._sources = [s for s in traffic.sources(sent, copies, seed) if s.bank.features.size]
        self._width, self._symbols = traffic.window.width, len(traffic.emissions)
        self._seen = self._width * len(traffic.channel.parts)
        nearby = range(max(traffic.places - traffic.window.periods - _NAMED, 0), traffic.places)
        self._named = [place for place in nearby if place != traffic.judged]
        self.size = self._seen + self._symbols * len(self._named)
        self.cells = sum(s.bank.changes.size + s.bank.features.size for s in self._sources)

    @property
    def visit(self) -> float:
        """The mean time for which a molecule stays in `S`, for a circuit; or 0 if none comes."""
        areas = np.unique(self.traffic.window.columns[:, 1])
        changes = sum(source.bank.changes.size for source in self._sources)
        time = sum(source.bank.features[:, areas[areas >= 0]].sum() for source in self._sources)
        return 2 * float(time) / max(changes, 1)

    def columns(self, kind: int) -> slice:
        """Where a kind's features are."""
        return slice(kind * self._width, (kind + 1) * self._width)

    def cumulant(self, theta: Array) -> float:
        """The logarithm of the mean favour."""
        return self._tilted(theta)[0]

    def moments(self, theta: Array) -> Moments:
        """Of all the features."""
        cumulant, odds, chances = self._tilted(theta)
        means, covariance = np.zeros((*odds.shape, self.size)), np.zeros((self.size, self.size))
        for index, place in enumerate(self._named):
            start = self._seen + index * self._symbols
            means[place, :, start : start + self._symbols] = np.eye(self._symbols)
        for source, own in zip(self._sources, chances, strict=True):
            where, columns = self._where(source), self.columns(source.kind)
            mean, spread = _spread(source.bank, own)
            means[where][columns] += mean
            covariance[columns, columns] += odds[where] * spread
        by_place = np.einsum("ps,psf->pf", odds, means)
        offsets = ((means - by_place[:, None]) * np.sqrt(odds)[..., None]).reshape(-1, self.size)
        return Moments(cumulant, by_place.sum(axis=0), covariance + offsets.T @ offsets)

    @cached_property
    def plain(self) -> Moments:
        """With no favour."""
        return self.moments(np.zeros(self.size))

    def luck(self, theta: Array) -> tuple[float, float]:
        """The variance that the pool gives an estimate's logarithm: in all, and once corrected."""
        (_, odds, chances), total, explained = self._tilted(theta), 0.0, 0.0
        for index, (source, own) in enumerate(zip(self._sources, chances, strict=True)):
            bank, share = source.bank, odds[self._where(source)]
            sizes = np.diff(bank.first)
            filled = np.bincount(np.repeat(np.arange(sizes.size), sizes), own, sizes.size)
            # How far each candidate's chance is from even, with the empty ones of a slot as one.
            counts = np.append(np.ones(own.size), bank.copies - sizes)
            lifts = np.append(own, (1 - filled) / np.maximum(bank.copies - sizes, 1))
            lifts = np.abs(lifts - 1 / bank.copies)
            total += share * (squares := float(counts @ lifts**2))
            if source.expected is not None:
                slopes = self._slopes(index, own)
                variance = share * (slopes @ self._even[index][1] @ slopes) / bank.copies
                # Where a few candidates carry it, the correction is itself as uncertain.
                explained += variance - min(variance, counts @ lifts**3 / (squares or 1))
        return total, max(total - explained, 0.0)

    def draw(self, theta: Array, runs: int, seed: int) -> Inputs:
        """The inputs of so many runs."""
        _, odds, chances = self._tilted(theta)
        shares = np.random.default_rng(seed).random((runs, len(odds), 1))
        symbols = np.minimum((shares >= odds.cumsum(axis=1)).sum(axis=2), self._symbols - 1)
        symbols[:, self.traffic.judged] = self.sent
        features, corrections, picks = np.zeros((runs, self.size)), np.zeros(runs), []
        features[:, self._seen :] = np.eye(self._symbols)[symbols[:, self._named]].reshape(runs, -1)
        for index, (source, own) in enumerate(zip(self._sources, chances, strict=True)):
            bank, (place, symbol) = source.bank, self._where(source)
            picked, sums = banks.pick(
                bank.first, own, bank.features, runs, derive_seed(seed, index)
            )
            active = symbols[:, place] == symbol
            features[active, self.columns(source.kind)] += sums[active]
            picks.append((source, picked))
            if source.expected is not None and theta.any():
                # Only the candidates that a run leaves are independent of its outcome.
                (mean, spread, _), slopes = self._even[index], self._slopes(index, own)
                surplus = mean - source.expected - (sums[active] - source.expected) / bank.copies
                variance = slopes @ spread @ slopes * (bank.copies - 1) / bank.copies**2
                corrections[active] -= surplus @ slopes + variance / 2
        return Inputs(symbols, features, corrections, picks)

    def _where(self, source: Source) -> tuple[int, int]:
        """What is always there goes with the symbol that is judged."""
        if source.place is None:
            return self.traffic.judged, self.sent
        return source.place, source.symbol

    def _tilted(self, theta: Array) -> tuple[float, Array, list[Array]]:
        """The cumulant, each symbol's chance by place, and each candidate's by source."""
        logs = np.full((self.traffic.places, self._symbols), -np.log(self._symbols))
        logs[self.traffic.judged] = np.where(np.arange(self._symbols) == self.sent, 0, -np.inf)
        logs[self._named] += theta[self._seen :].reshape(-1, self._symbols)
        chances = []
        for source, (log, own) in zip(self._sources, self._shares(theta), strict=True):
            logs[self._where(source)] += log
            chances.append(own)
        return float(logsumexp(logs, axis=1).sum()), softmax(logs, axis=1), chances

    def _shares(self, theta: Array) -> Iterator[tuple[float, Array]]:
        for bank, kind, *_ in self._sources:
            yield banks.shares(bank.first, bank.copies, bank.features @ theta[self.columns(kind)])

    @cached_property
    def _even(self) -> list[tuple[Array, Array, Array]]:
        """By source, with no favour: the features' means, their covariance, and its inverse."""
        found = []
        for bank, *_ in self._sources:
            mean, spread = _spread(bank, np.full(len(bank.features), 1 / bank.copies))
            found.append((mean, spread, inverse(spread)))
        return found

    def _slopes(self, index: int, chances: Array) -> Array:
        """Those of a candidate's favour on its features."""
        mean, _, precision = self._even[index]
        return precision @ (chances @ self._sources[index].bank.features - mean)


def _spread(bank: banks.Bank, chances: Array) -> tuple[Array, Array]:
    means = banks.slot_means(bank.first, chances, bank.features)
    return means.sum(axis=0), (bank.features.T * chances) @ bank.features - means.T @ means


def inverse(covariance: Array) -> Array:
    """Over the directions that vary, whatever the features' units."""
    scales = np.sqrt(np.maximum(covariance.diagonal(), 0))
    scales = np.divide(1, scales, out=np.zeros_like(scales), where=scales > 1e-7 * scales.max())
    scaled = np.outer(scales, scales)
    return np.linalg.pinv(covariance * scaled, 1e-7, hermitian=True) * scaled
