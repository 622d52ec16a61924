"""Thresholds on the number of molecules seen, over all of a decision's samples."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from chemrx.channel.emissions import kind_of, molecules_in, pieces
from chemrx.config import Config
from chemrx.detection.base import Counts
from chemrx.detection.counting.linear import Ladder, Rule, Ruled, fitted_ladder
from chemrx.errors import Finding
from chemrx.signals import Array


class Threshold(Ruled):
    """Two symbols of two kinds are told apart by how many more there are of symbol 1's kind."""

    label, colour = "Threshold", 4

    @classmethod
    def refusals(cls, config: Config) -> Iterator[Finding]:
        given, symbols = config.detection.threshold, config.symbols
        if given is None:
            return
        kinds = {
            kind for kind, size in zip(symbols.kinds or (), symbols.sizes, strict=False) if size
        }
        if len(given) != symbols.count - 1 or list(given) != sorted(given):
            problem = f"detection.threshold: {symbols.count} symbols take {symbols.count - 1}."
            yield Finding(problem, "List so many, in rising order, or leave it null.")
        elif symbols.count > 2 and len(kinds) > 1:
            problem = "detection.threshold: these symbols of several kinds lie on no one scale."
            yield Finding(problem, "Leave it null.")

    def rule(self, index: int) -> Rule:
        scene, settings = self.scene, self.observer.settings
        names: list[str | None] = [*scene.channel.config.kinds] or [None]
        until = float(scene.times[index] or scene.times[-1])
        sizes = [molecules_in(pieces([sent], 0, until)).sum() for sent in scene.emissions]
        kinds = [
            names.index(kind_of(s)) if n else -1
            for s, n in zip(scene.emissions, sizes, strict=True)
        ]
        sent = sorted(set(kinds) - {-1}) or [0]
        weights, order = np.zeros((len(names), settings.samples)), np.argsort(sizes, kind="stable")
        if len(sent) == 1:
            weights[sent] = 1
        elif self.symbols == 2:
            weights[kinds], order = [[-1], [1]], np.arange(2)
        else:
            return self._by_kind(index, np.array(kinds), sent)
        if settings.threshold is not None:
            return Ladder(weights, order, np.array(settings.threshold))
        return self.fitted(index, weights)

    def _by_kind(self, index: int, kinds: Counts, sent: list[int]) -> "ByKind":
        (labels, seen), ladders = self.observer.training, []
        for kind in sent:
            own, weights = np.flatnonzero(kinds == kind), np.zeros(seen.shape[2:])
            weights[kind] = 1
            # The symbols of other kinds are this one's lowest level.
            levels = np.where(kinds[labels] == kind, own.searchsorted(labels) + 1, 0)
            priors = np.append(1 - self.priors[own].sum(), self.priors[own])
            ladder = fitted_ladder(weights, levels, seen[:, index], priors)
            rising = own[ladder.order[ladder.order > 0] - 1]
            ladders.append(ladder._replace(order=np.append(rising[0], rising)))
        return ByKind(ladders, next(iter(np.flatnonzero(kinds < 0).tolist()), None))


class ByKind(NamedTuple):
    """The kind that is furthest past its first threshold decides, among its own symbols."""

    ladders: list[Ladder]
    silent: int | None
    """The symbol that sends nothing, for when no kind reaches its threshold."""

    def decide(self, seen: Array) -> Counts:
        leads = np.array([(seen * x.weights).sum(axis=(1, 2)) - x.cuts[0] for x in self.ladders])
        decided = np.choose(leads.argmax(axis=0), [x.decide(seen) for x in self.ladders])
        return decided if self.silent is None else np.where(leads.max(0) < 0, self.silent, decided)

    def leads(self, seen: Array) -> Array:
        symbols = sum(ladder.cuts.size for ladder in self.ladders) + (self.silent is not None)
        leads = np.zeros((len(seen), symbols))
        for ladder in self.ladders:
            past = (seen * ladder.weights).sum(axis=(1, 2))[:, None] - ladder.cuts
            own = past.cumsum(axis=1)
            leads[:, ladder.order[1:]] = past[:, :1] + own - own.max(axis=1, keepdims=True)
        return leads

    def described(self, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
        for ladder in self.ladders:
            yield from (row for row in ladder.described(names) if row[0].startswith("threshold"))
