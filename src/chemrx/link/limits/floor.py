"""The error rate of the likelihood-ratio test on the molecules' first arrivals.

Nothing that a molecule does after its first arrival says more of the symbol, so no receiver in that
place errs less. K symbols err at least at the sum of the overlaps along any spanning tree, over K
(Hunter's bound). That is exact for two symbols, and for any number that differ only in strength.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from chemrx.channel.emissions import amplified, frequencies, kind_of, releases_of
from chemrx.channel.fading import log_spread
from chemrx.channel.prepared import medium_kind
from chemrx.link.limits.arrivals import Cells, by_arrival, by_release, exact_laws
from chemrx.link.limits.limit import Limit, decided_at
from chemrx.link.limits.overlap import (
    binomial_overlap,
    masked_overlap,
    poisson_overlap,
    proportional,
)
from chemrx.link.prepared import Link
from chemrx.link.stream.message import stream_length
from chemrx.signals import Array, Steps

_NAME = "first arrivals"
# The lattice of the log-likelihood ratio: for a lone pair of symbols, and for each of many.
_FINE, _COARSE = 2**18, 2**15
# In a stream: the other symbols that interfere on either side, and the most patterns of them.
_LAGS, _PATTERNS = 6, 32
# Under fading: the gains that are tried, in standard deviations of their logarithm.
_DEVIATIONS = np.array([-5.0, -4, -3, -2, -1, 0])

Pair = tuple[int, int]


def arrival_floor(link: Link) -> Limit:
    """The symbol error rate that no receiver in the link's place can beat.

    It holds at the link's period, or else at the receiver's decision time. Where the test on first
    arrivals has no closed form, a genie helps it, and the `method` is "lower bound".
    """
    if not (fading := link.config.channel.fading) or not fading.spread:
        return _floor(link, link.emissions)
    # A lower gain is never better, so each stretch of gains errs at least as its upper end does.
    gains = np.exp((spread := log_spread(fading)) * _DEVIATIONS - spread**2 / 2)
    floors = [_floor(link, [amplified(sent, gain) for sent in link.emissions]) for gain in gains]
    if math.isnan(floors[-1].rate):
        return floors[-1]
    rate = float(np.diff(ndtr(_DEVIATIONS), prepend=0) @ np.nan_to_num([x.rate for x in floors]))
    note = f"{floors[-1].note} It is also told the gain."
    return Limit(_NAME, rate, rate, rate, math.nan, "lower bound", note)


def _floor(link: Link, emissions: Sequence[Steps]) -> Limit:
    config, stream, weights = link.config, bool(link.period), frequencies(emissions)
    until = link.horizon + link.delay if stream else decided_at(link)
    kinds: list[str | None] = [*config.channel.kinds] or [None]
    media = [medium_kind(part)(part) for part in config.channel.parts]
    found = [exact_laws(m, kind, until, stream) for m, kind in zip(media, kinds, strict=True)]
    laws = [law for law in found if law]
    molecules = np.array([releases_of(sent)[:, 1].sum() for sent in emissions])
    known, helps, starts = len(laws) == len(media), [], []
    if not known:
        bounds = [medium.arrival_bound(until) for medium in media]
        if None in bounds:
            return Limit.unknown(_NAME, "This medium has no known law of first arrivals.")
        reaches = [(kind, [bound]) for kind, bound in zip(kinds, bounds, strict=True) if bound]
        cells = by_release(reaches, emissions, until)
        helps.append("the release time of every molecule that could have reached the receiver")
    elif stream and config.stream.jitter:
        cells = by_release([(law.kind, law.ways[0]) for law in laws], emissions, until)
        helps.append("the release time of every molecule that arrives")
    else:
        cells = by_arrival(laws, emissions, molecules, until)
        if link.period and not (molecules.any() or config.channel.fades or weights.min() < 1):
            lags = min(_LAGS, stream_length(config) // 10)
            starts = [lag * link.period for lag in range(-lags, lags + 1) if lag]

    pairs = list(itertools.combinations(range(len(emissions)), 2))
    points = _FINE if len(pairs) == 1 else _COARSE
    results = {pair: _overlap(cells, molecules, pair, points) for pair in pairs}
    # Two symbols overlap at least as if both had the lesser of their priors.
    overlaps = {pair: results[pair][0] * weights[list(pair)].min() for pair in pairs}
    tree = _heaviest_tree(overlaps)
    total = sum(overlaps[pair] for pair in tree)
    if starts:
        # The first symbols of the stream lack some of these neighbours, and are taken alone.
        among = by_arrival(laws, emissions, molecules, until + starts[0], starts)
        share = 1 - len(starts) / 2 / stream_length(config)
        total += share * max(_among_neighbours(among, tree) - total, 0)
    rate = total / len(emissions)
    if not (rate or known):
        return Limit.unknown(_NAME, "In a duct or a flow, no floor above 0 is known for this link.")

    masked = molecules.any() and (cells.background.any() or cells.streams.any())
    if masked or (helps and config.channel.interferers):
        helps.append(f"the source of {'some' if masked else 'all'} of the molecules")
    if config.channel.has_steady_interferer and not link.channel.keeps_molecules:
        helps.append("which molecules were there before the symbol")
    if stream:
        helps.append(
            "the other symbols, and the source of all but their nearest ones' molecules"
            if starts
            else "which molecules are those of other symbols"
        )
    note = "The likelihood-ratio test on the molecules' first arrivals"
    note += ", however late they come." if stream else f" by {until:g} s."
    if helps:
        note += f" A genie tells it {'; and '.join(helps)}."
    if stream:
        note += f" So it leaves out {'much of' if starts else 'all'} the intersymbol interference."
    if not (ordered := _is_ordered(cells, [kind_of(sent) for sent in emissions])):
        note += " Only the confusions within some pairs of symbols are counted."
    if unequal := weights.min() < 1:
        note += " Each pair of symbols counts with the lesser of its priors."
    exact = ordered and not (helps or unequal) and all(results[pair][1] for pair in tree)
    return Limit(_NAME, rate, rate, rate, math.nan, "closed form" if exact else "lower bound", note)


def _overlap(cells: Cells, molecules: Array, pair: Pair, points: int) -> tuple[float, bool]:
    """At most the overlap of two symbols, and whether it is just that."""
    streams, chances = cells.streams[list(pair)], cells.chances[list(pair)]
    margin = math.exp(-2 * cells.lost)
    if not molecules.any():
        first, second = streams + cells.background
        overlap, exact = poisson_overlap(first, second, points)
        return overlap * margin, exact and margin > 0.99
    sizes = [int(molecules[symbol]) for symbol in pair]
    reach = np.minimum(chances.sum(axis=1), 1).tolist()
    common = streams.min(axis=0)
    background = cells.background + common
    if np.array_equal(chances[0], chances[1]):
        clear = binomial_overlap(min(sizes), max(sizes), reach[0])
        masked = masked_overlap(max(sizes) - min(sizes), chances[0], background)
    else:
        clear = min(binomial_overlap(0, *release) for release in zip(sizes, reach, strict=True))
        releases = zip(sizes, chances, strict=True)
        masked = math.prod(masked_overlap(*release, background) for release in releases)
    rest, _ = poisson_overlap(streams[0] - common, streams[1] - common, points)
    return max(clear, masked * margin) * rest, not (background.any() or streams.any())


def _among_neighbours(cells: Cells, tree: Sequence[Pair]) -> float:
    """The sum of some pairs' overlaps, as a mean over the neighbours that interfere most.

    Of any other neighbour, only those molecules are kept that all of its symbols would bring.
    """
    symbols, weakest = len(cells.streams), cells.neighbours.min(axis=1)
    extra = cells.neighbours - weakest[:, None]
    harm = np.sqrt(extra.sum(axis=1)) @ np.sqrt(np.ptp(cells.streams, axis=0))
    chosen = np.argsort(-harm)[: int(math.log(_PATTERNS + 0.5, symbols))]
    steady, totals = cells.background + weakest.sum(axis=0), []
    for pattern in itertools.product(range(symbols), repeat=chosen.size):
        means = cells.streams + steady + extra[chosen, pattern].sum(axis=0)
        totals.append(sum(poisson_overlap(means[a], means[b], _COARSE)[0] for a, b in tree))
    return float(np.mean(totals)) * math.exp(-2 * cells.lost)


def _heaviest_tree(overlaps: dict[Pair, float]) -> list[Pair]:
    """The pairs that join all symbols with the largest sum of overlaps, by Prim's method."""
    joined, tree = {0}, []
    while leaving := [pair for pair in overlaps if len(joined.intersection(pair)) == 1]:
        tree.append(max(leaving, key=overlaps.__getitem__))
        joined.update(tree[-1])
    return tree


def _is_ordered(cells: Cells, kinds: Sequence[str | None]) -> bool:
    """Whether the symbols of each kind differ only in strength, which makes the tree exact."""
    if len(kinds) == 2:
        return True
    if len(set(kinds)) == 1:
        sizes = np.linalg.svd(cells.streams - cells.streams[0], compute_uv=False)
        return bool(sizes[1:].sum() <= 1e-9 * sizes[0])
    rows = itertools.combinations(zip(kinds, cells.streams, strict=True), 2)
    alike = all(proportional(a, b) for (one, a), (other, b) in rows if one == other)
    return alike and not cells.background.any()
