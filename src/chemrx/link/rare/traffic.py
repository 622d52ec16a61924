"""All that reaches the receiver during a window: one symbol alone, or a steady stream."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chemrx.channel import Channel
from chemrx.channel.bath import FixedMedium
from chemrx.channel.emissions import delayed, frequencies, molecules_in, pieces
from chemrx.channel.timing import periods_waited
from chemrx.link.rare import portions
from chemrx.link.rare.portions import PORTIONS, SLICES, Candidates
from chemrx.link.rare.window import Window
from chemrx.signals import Array, Steps
from chemrx.support.seeds import derive_seed

# A steady stream has gone on for so many periods.
STEADY = 10**8
MOST_LAGS = 300
# The numbers in one pool, and the fewest candidates for a portion.
CELLS, LEAST_DEPTH = 3e7, 20
# Earlier symbols are mixed once their spread is this share of the signal, in squares.
_FORGOTTEN = 6e-6
# A source with fewer molecules than this in a run gets more candidates, which cost it nothing.
_SPARSE = 200.0


class Source(NamedTuple):
    """One emission's part in the window."""

    candidates: Candidates
    kind: int
    place: int | None
    """Among the symbols, oldest first; or None for what is there whatever was sent."""
    symbol: int
    expected: Array | None
    """The exact means of its features, where they are known."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """The molecules of the symbol that is judged, and in a stream its intersymbol interference.

    `lags` symbols before the window are each drawn, and all older ones are mixed. One more symbol,
    the first, sends a share of that mixture, which gives the mixture its true spread.
    """

    channel: Channel
    emissions: tuple[Steps, ...]
    window: Window
    lags: int | None = None
    normals: int = 0
    """How many standard normals a run draws, for the variability of its receiver."""

    @property
    def places(self) -> int:
        """The symbols that a run draws."""
        return self.judged + self.waited + 1 + self.window.after

    @property
    def waited(self) -> int:
        """After a delay: how many symbols later than the judged one are released in its window."""
        return periods_waited(self.channel, self.window.period)

    @property
    def priors(self) -> Array:
        """How likely each symbol is."""
        return frequencies(self.emissions) / len(self.emissions)

    @property
    def judged(self) -> int:
        """The place of the symbol that is judged."""
        return 0 if self.lags is None else 1 + self.lags + self.window.before - self.waited

    def work(self) -> float:
        """Roughly the cost of one candidate for every portion."""
        until, parts = self.window.span, self.channel.parts
        routed = (zip(parts, self.channel.routed(sent), strict=True) for sent in self.emissions)
        each = [sum(part.medium.work(part, own, until) for part, own in pairs) for pairs in routed]
        return max(each) if self.lags is None else sum(each) * self.window.periods

    def level(self, sent: int) -> Steps | None:
        """The input, in a medium where the symbol fixes it and no molecules are drawn."""
        medium = self.channel.medium
        if not isinstance(medium, FixedMedium):
            return None
        return medium.level(self.channel, self.emissions[sent])

    def depth(self, wanted: int) -> int:
        """About so many candidates for each portion, as far as memory allows."""
        return int(max(min(wanted, CELLS / 2 / max(self.work(), 1)), LEAST_DEPTH))

    @staticmethod
    def boost(followed: float) -> int:
        """The factor on the depth of a source of which so many molecules are followed in a run."""
        return int(np.clip(_SPARSE / max(followed, 1e-100), 1, 1e9))

    def profiles(self, kind: int, sent: int, times: Array) -> Iterator[tuple[int, Array, Array]]:
        """By emission: its `boost`, and the means of `S` and its integral, given the symbol."""
        part, window, alone = self.channel.parts[kind], self.window, self.lags is None
        lags = np.zeros(1) if alone else np.arange(1.0 - window.periods - self.waited, MOST_LAGS)
        judged, priors = lags == -window.before, self.priors
        chances = part.medium.tracker(part, window.period, None).chances
        each = [
            (0, self.channel.routed(own)[kind], np.where(judged, symbol == sent, priors[symbol]))
            for symbol, own in enumerate(self.emissions)
        ]
        each += [(i, own, np.ones(lags.size)) for i, own in enumerate(self._others(part), start=1)]
        for source, own, shares in each:
            followed = chances[source] * molecules_in(pieces([own], -np.inf, window.period)).sum()
            ages, mean = times + lags[:, None] * window.period, part.responses[source].to_emission
            yield self.boost(followed), shares @ mean(own, ages), shares @ mean(own, ages, True)

    def silent(self, sent: int) -> list[bool]:
        """By kind: whether no molecule of it is ever emitted, given the symbol that is judged."""
        emitted = self.emissions if self.lags is not None else [self.emissions[sent]]
        return [
            not any(
                pieces([own], -np.inf, self.window.period).size
                for own in (*(self.channel.routed(e)[kind] for e in emitted), *self._others(part))
            )
            for kind, part in enumerate(self.channel.parts)
        ]

    def _others(self, part: Channel) -> list[Steps]:
        """The interferers' emissions; in a stream, what they emit in each period."""
        steady = [Steps.of([0, self.window.period], [s.values[-1], 0]) for s in part.interference]
        return part.interference if self.lags is None else steady

    def sources(self, sent: int, depth: int, sliced: bool, seed: int) -> Iterator[Source]:
        """Fresh candidates, given the symbol that is judged."""
        alone = self.lags is None
        for kind, part in enumerate(self.channel.parts):
            for symbol in [sent] if alone else range(len(self.emissions)):
                own = self.channel.routed(self.emissions[symbol])[kind]
                seeded = derive_seed(seed, kind, symbol)
                yield from self._drawn(kind, 0, own, symbol, sent, depth, sliced, seeded)
            for index, own in enumerate(self._others(part), start=1):
                seeded = derive_seed(seed, kind, "interferer", index)
                yield from self._drawn(kind, index, own, sent, sent, depth, sliced, seeded)

    def _drawn(
        self,
        kind: int,
        source: int,
        own: Steps,
        symbol: int,
        sent: int,
        depth: int,
        sliced: bool,
        seed: int,
    ) -> Iterator[Source]:
        part, window, alone = self.channel.parts[kind], self.window, self.lags is None
        # After a delay, each symbol is released some way into a window.
        period, waited = window.period, 0 if source else self.waited
        phase = max(waited * period - part.delay, 0) if waited else 0
        rows = pieces([delayed(own, phase) if phase else own], -np.inf, period + phase)
        spacing = period / window.samples if window.samples else None
        tracker = part.medium.tracker(part, period if alone else period * STEADY, spacing)
        chance = float(tracker.chances[source])
        if not (followed := chance * float(molecules_in(rows).sum())):
            return
        depth, most = depth * self.boost(followed), SLICES if sliced else PORTIONS
        owners, times = portions.births(rows, chance, depth, sliced, derive_seed(seed, "births"))
        tracks = tracker.follow(source, times, derive_seed(seed, "tracks"))
        if self.lags is None:
            molecules = np.flatnonzero(np.diff(tracks[1]))
            seen = molecules, np.zeros_like(molecules)
            made = portions.gather(tracks, seen, owners[molecules], (most, depth), window)
            yield Source(made, kind, None, symbol, window.expected(part, source, own, 0))
            return
        molecules, lags = portions.sightings(
            *tracks, period, window.periods, STEADY, part.keeps_molecules
        )
        last = -window.periods if source else self.lags
        order = np.argsort(np.minimum(lags, last + 1).astype(np.int16), kind="stable")
        near = range(1 - window.periods, last + 1)
        edges = np.minimum(lags, last + 1)[order].searchsorted([*near, last + 1])
        for lag, (low, high) in zip(near, itertools.pairwise(edges), strict=True):
            place, taken = 1 + self.lags - lag, order[low:high]
            if place == self.judged and symbol != sent:
                continue
            # A symbol long past has too few molecules here to need many portions.
            cuts = 2 ** int(np.log2(np.clip(8 * taken.size / depth, 8, most)))
            chosen = owners[molecules[taken]] % (cuts * depth)
            made = portions.gather(
                tracks, (molecules[taken], lags[taken]), chosen, (cuts, depth), window
            )
            yield Source(
                made, kind, place, symbol, window.expected(part, source, own, lag - waited)
            )
        # Each of the older periods is another one, so the molecules from them are independent.
        generator, older = np.random.default_rng(derive_seed(seed, "older")), order[edges[-1] :]
        counts = np.unique(lags[older], return_counts=True)[1].astype(float)
        swing = 0.0 if source else np.sqrt(counts @ (counts - 1)) / max(older.size, 1)
        mixed = 1.0 if source else (1 - swing) * self.priors[symbol]
        for sender, share in ((None, mixed), (0, swing)):
            taken = older[generator.random(older.size) < share]
            chosen = generator.integers(most * depth, size=taken.size)
            seen = molecules[taken], lags[taken]
            made = portions.gather(tracks, seen, chosen, (most, depth), window)
            yield Source(made, kind, sender, symbol, None)


def lasting(channel: Channel, emissions: tuple[Steps, ...], period: float) -> int:
    """How many earlier releases matter one by one. More than MOST_LAGS means that more do."""
    waited = periods_waited(channel, period)
    times = (np.arange(4 * (8 * MOST_LAGS + waited) + 1) / 4 - waited) * period
    effects = []
    for kind, part in enumerate(channel.parts):
        mean, routed = part.responses[0].to_emission, [channel.routed(s)[kind] for s in emissions]
        gained = np.diff([mean(sent, times, not part.medium.holds) for sent in routed])
        effects.append(gained.reshape(len(emissions), -1, 4))
    by_lag = np.concatenate(effects, axis=-1)
    signal = min(((a - b) ** 2).sum() for a, b in itertools.combinations(by_lag, 2))
    left = by_lag.var(axis=0).sum(axis=1)[::-1].cumsum()[::-1]
    return max(int((left[1:] > _FORGOTTEN * signal).sum()), waited)
