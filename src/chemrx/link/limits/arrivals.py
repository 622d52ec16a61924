"""The mean numbers of first arrivals in cells: by kind of molecule, way in and stretch of time."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from chemrx.channel.emissions import SILENCE, Emission, kind_of
from chemrx.channel.medium import BaseMedium
from chemrx.channel.response import Response
from chemrx.signals import Array, Steps

_ONE_MOLECULE = Emission(np.zeros(1), np.zeros(1), np.array([[0.0, 1.0]]))
# A cell is halved while that adds this much to an error exponent, or it holds this share of all.
_GAIN, _SHARE = 1e-6, 0.01
_HALVINGS, _MOST_CELLS = 40, 5_000


class Cells(NamedTuple):
    """Mean first arrivals. The cells are the last axis of each array."""

    streams: Array
    """By symbol: from its Poisson emission."""
    chances: Array
    """By symbol: from one molecule of its release."""
    background: Array
    """From the interferers."""
    neighbours: Array
    """By lag and symbol: from the Poisson emission of another symbol of a stream."""
    lost: float = 0.0
    """At most what the width of the cells takes from an error exponent."""


class Laws(NamedTuple):
    """The first arrivals of one kind of molecule."""

    kind: str | None
    ways: list[tuple[Response, ...]]
    """By source and way in."""
    interference: list[Steps]
    """What each interferer emits."""


def exact_laws(medium: BaseMedium, kind: str | None, horizon: float, stream: bool) -> Laws | None:
    """The medium's laws, if it knows them. In a `stream`, an interferer keeps its lowest rate."""
    others = [Steps.from_durations(i.shape or (), then=i.rate) for i in medium.config.interferers]
    others = [Steps.of([0], [x.values.min()]) for x in others] if stream else others
    ways = [medium.first_arrivals(source, horizon) for source in range(1 + len(others))]
    return None if None in ways else Laws(kind, [way for way in ways if way], others)


def by_arrival(
    laws: Sequence[Laws],
    emissions: Sequence[Steps],
    molecules: Array,
    until: float,
    starts: Sequence[float] = (),
) -> Cells:
    """Cells in the time of arrival, so fine that they lose next to nothing.

    `starts` are those of a stream's other symbols, from this one's. The interferers begin with the
    earliest.
    """
    symbols, earliest = len(emissions), min([0.0, *starts])

    def arrived(times: Array) -> Array:
        """By row, way in and time. The rows are those of `Cells`, one field after another."""
        columns, none = [], np.zeros(times.size)
        for kind, ways, interference in laws:
            sent = [_stream_of(s, kind) for s in emissions]
            for own, *others in zip(*ways, strict=True):
                one = own.to_emission(_ONE_MOLECULE, times) if molecules.any() else none
                pairs = zip(others, interference, strict=True)
                rows = [own.to_emission(s, times) for s in sent]
                rows += [one * (kind_of(s) == kind) for s in emissions]
                rows.append(sum((r.to_emission(s, times - earliest) for r, s in pairs), none))
                rows += [own.to_emission(s, times - start) for start in starts for s in sent]
                columns.append(rows)
        return np.array(columns).swapaxes(0, 1)

    def hypotheses(rows: Array) -> Array:
        """By setting and symbol: all the arrivals, without the other symbols and with them."""
        alone = rows[:symbols] + molecules[:, None, None] * rows[symbols : 2 * symbols]
        alone = alone + rows[2 * symbols]
        others = rows[2 * symbols + 1 :].sum(axis=0) / symbols
        return np.array([alone, alone + others] if starts else [alone])

    switches = [s.times + start for s in emissions for start in (0, *starts)]
    switches += [s.times for law in laws for s in law.interference]
    edges = np.concatenate([until * np.geomspace(1e-9, 1, 60), *switches, [0]])
    rows, lost = _refined(arrived, hypotheses, np.unique(np.clip(edges, 0, until)))
    rows = rows.reshape(len(rows), -1)
    neighbours = rows[2 * symbols + 1 :].reshape(len(starts), symbols, rows.shape[1])
    return Cells(rows[:symbols], rows[symbols : 2 * symbols], rows[2 * symbols], neighbours, lost)


def by_release(
    reaches: Sequence[tuple[str | None, Sequence[Response]]],
    emissions: Sequence[Steps],
    until: float,
) -> Cells:
    """Cells in the time of release, which a genie tells for each molecule that arrives.

    `reaches` has each kind of molecule, with responses whose sum is at least its chance to arrive.
    """
    edges = np.unique(np.clip(np.concatenate([[until], *(s.times for s in emissions)]), 0, until))
    pulses = [Steps.of([start, end], [1, 0]) for start, end in itertools.pairwise(edges)]
    streams, chances = [], []
    for kind, ways in reaches:
        one, *gains = (
            sum(float(way.to_emission(pulse, [until])[0]) for way in ways)
            for pulse in (_ONE_MOLECULE, *pulses)
        )
        streams.append([_stream_of(s, kind).at(edges[:-1]) * gains for s in emissions])
        chances.append([np.eye(1, len(gains))[0] * one * (kind_of(s) == kind) for s in emissions])
    means = np.hstack(streams)
    return Cells(means, np.hstack(chances), np.zeros(means.shape[1]), np.empty((0, *means.shape)))


def _stream_of(sent: Steps, kind: str | None) -> Steps:
    return Steps(sent.times, sent.values) if kind_of(sent) == kind else SILENCE


def _refined(
    arrived: Callable[[Array], Array], hypotheses: Callable[[Array], Array], edges: Array
) -> tuple[Array, float]:
    """The rises of `arrived` over cells that are halved as needed, and what they still lose."""
    totals, rough, lost = arrived(edges), np.arange(edges.size - 1), 0.0
    most = _SHARE * hypotheses(totals[..., -1:] - totals[..., :1])[0].sum(axis=1)
    for left in reversed(range(_HALVINGS)):
        middles = (edges[rough] + edges[rough + 1]) / 2
        before, at, after = totals[..., rough], arrived(middles), totals[..., rough + 1]
        early, late = hypotheses(_rise(before, at)), hypotheses(_rise(at, after))
        gains = _affinity(early + late) - _affinity(early) - _affinity(late)
        gains = gains.max(axis=(0, 1, 2))
        split = (gains > _GAIN) | ((early + late)[0].sum(axis=1) > most).any(axis=0)
        edges, totals = np.insert(edges, rough + 1, middles), np.insert(totals, rough + 1, at, -1)
        last = not left or not split.any() or edges.size > _MOST_CELLS
        # Further halvings would gain a third as much as this one, or as much again at a jump.
        lost += float(gains.sum() if last else gains[~split].sum())
        if last:
            break
        halves = (rough + np.arange(rough.size))[split]
        rough = np.union1d(halves, halves + 1)
    return _rise(totals[..., :-1], totals[..., 1:]), max(lost, 0.0)


def _rise(before: Array, after: Array) -> Array:
    """A difference within rounding is none, or it would pass for molecules that mask others."""
    return np.where(after - before > 1e-13 * after, after - before, 0)


def _affinity(means: Array) -> Array:
    """Bhattacharyya's coefficient, by setting, pair of symbols and stretch of time."""
    return np.asarray(np.einsum("sawt,sbwt->sabt", np.sqrt(means), np.sqrt(means)))
