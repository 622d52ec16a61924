"""A passive receiver's input without the molecules' crossings: its mean, or the encounters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from chemrx.channel.bath import FixedMedium
from chemrx.channel.emissions import SILENCE, amplified, molecules_in, pieces, releases_of
from chemrx.channel.fading import log_spread
from chemrx.channel.medium import BaseMedium
from chemrx.channel.prepared import Channel, Paths, medium_kind
from chemrx.config.channel import ChannelConfig
from chemrx.signals import Array, Steps

# The mean is followed over so many decades after each change of an emission, and at even times.
_DECADES, _A_DECADE, _EVEN = 7, 40, 400
# Its steps: the grades up to the peak, and the fewest in a run.
_GRADES, _CELLS = 1000, 100
# The emissions whose steps are kept, and the deviations of the strongest gain to be allowed for.
_KEPT, _STRONGEST = 64, 4.0
# In units of `BaseMedium.work`: an encounter, and each look at its molecule's past.
_ENCOUNTER, _LOOK = 20.0, 3.0
_SAMPLE = 300


class _Mean(FixedMedium):
    """`S` is its exact mean, as steps that keep its integral."""

    grades, cells = _GRADES, _CELLS

    def __init__(self, config: ChannelConfig) -> None:
        super().__init__(config)
        self._levels: dict[bytes, Steps] = {}
        self._shapes: dict[bytes, tuple[Array, Array, Array]] = {}

    def level(self, channel: Channel, sent: Steps) -> Steps:
        if (key := _key(sent, 1.0)) not in self._levels:
            # A channel that fades sends another emission in every run.
            if len(self._levels) > _KEPT:
                self._levels.clear()
            self._levels[key] = self.signal(channel, self.means(channel, sent))
        return self._levels[key]

    def signal(self, channel: Channel, means: Steps) -> Steps:
        """What the circuit is given for these means."""
        return means

    def means(self, channel: Channel, sent: Steps) -> Steps:
        """Neighbouring cells are joined while their means are all but equal."""
        size = float(max(sent.values.max(), releases_of(sent)[:, 1].max(initial=0))) or 1.0
        if (key := _key(sent, size)) not in self._shapes:
            if len(self._shapes) > _KEPT:
                self._shapes.clear()
            edges = _edges(channel, sent)
            others = channel.mean(SILENCE, edges, True)
            self._shapes[key] = edges, (channel.mean(sent, edges, True) - others) / size, others
        edges, own, others = self._shapes[key]
        areas = np.maximum.accumulate(size * own + others)
        means = np.diff(areas) / np.diff(edges)
        grades = np.round(self.grades * np.sqrt(means / (means.max() or 1)))
        grades += np.floor(self.cells * edges[:-1] / channel.horizon) * (self.grades + 1)
        kept = np.append(np.flatnonzero(np.diff(grades, prepend=-1)), means.size)
        return Steps(edges[kept[:-1]], np.diff(areas[kept]) / np.diff(edges[kept]))


def _key(sent: Steps, size: float) -> bytes:
    """The same for emissions that differ only by their `size`."""
    parts = (sent.times, sent.values / size, releases_of(sent) / (1, size))
    return b"".join((part if size == 1 else part.round(12)).tobytes() for part in parts)


def _edges(channel: Channel, sent: Steps) -> Array:
    """Times between which the mean changes little."""
    horizon = channel.horizon
    starts = np.unique(pieces([sent, *channel.interference], 0, horizon)[:, 1:3])
    ages = horizon * np.append(0, np.logspace(-_DECADES, 0, _DECADES * _A_DECADE))
    # A curve's own table is fine wherever it has a narrow feature.
    ages = np.concatenate([ages, *(getattr(each, "ages", ages)[::4] for each in channel.responses)])
    edges = np.append(np.add.outer(starts, ages), np.linspace(0, horizon, _EVEN + 1))
    return np.asarray(np.unique(np.minimum(edges / horizon, 1).round(12)) * horizon)


class _Graded(_Mean):
    """`S` is a whole grade of the mean, so that an engine can table what depends on it alone."""

    def signal(self, channel: Channel, means: Steps) -> Steps:
        """Each step is shared between the grades on either side, which keeps its integral."""
        assert isinstance(channel, Averaged)
        squares = means.values / channel.unit
        lower, ends = np.floor(np.sqrt(squares)), np.append(means.times[1:], channel.horizon)
        shares = np.clip((squares - lower**2) / (2 * lower + 1), 0, 1)
        times = np.column_stack([means.times, ends - shares * (ends - means.times)]).ravel()
        grades, times = np.column_stack([lower, lower + 1]).ravel(), np.maximum.accumulate(times)
        lasting = np.diff(times, append=channel.horizon) > 0
        return Steps(times[lasting], grades[lasting])


@dataclass(frozen=True, eq=False)
class Averaged(Channel):
    """The limit of fast diffusion, in which each look at `S` is a Poisson count of its mean.

    A path is of grades. The mean is the square of the grade, times `unit`.
    """

    peak: float = 0.0
    """The largest mean under any symbol."""

    @property
    def unit(self) -> float:
        """The mean at the first grade."""
        return (self.peak or 1.0) / _GRADES**2

    @cached_property
    def medium(self) -> BaseMedium:
        return _Graded(self.config)


def averaged(channel: Channel, emissions: Sequence[Steps]) -> Averaged:
    """A channel of one kind of molecule, in the limit of fast diffusion."""
    fading, medium = channel.config.fading, _Mean(channel.config)
    gain = math.exp(_STRONGEST * log_spread(fading)) if fading else 1.0
    peak = max(medium.means(channel, amplified(sent, gain)).values.max() for sent in emissions)
    return Averaged(**_fields(channel), peak=float(peak))


class _Meeting(_Mean):
    """The mean serves only a surplus that seldom occurs, so its steps are coarser."""

    is_fixed, grades, cells = False, 50, 10

    def work(self, channel: Channel, sent: Steps, until: float) -> float:
        assert isinstance(channel, Encountered)
        stays = [channel.responses[0].after(np.array(channel.horizon), k) for k in (1, 2)]
        age = channel.horizon - float(stays[1] / stays[0]) if stays[0] else 0.0
        each = _ENCOUNTER + _LOOK * channel.rate * age
        return each * self.molecules_kept(channel, sent, until, False)

    def molecules_kept(self, channel: Channel, sent: Steps, until: float, coupled: bool) -> float:
        assert isinstance(channel, Encountered)
        rows = pieces([sent, *channel.interference], 0, until)
        return float(molecules_in(rows) @ channel.chances[rows[:, 0].astype(int)])


@dataclass(frozen=True, eq=False)
class Encountered(Channel):
    """A path is a pair: the encounters so far, and the mean of `S`."""

    rate: float = 0.0
    """Encounters per second, for each molecule inside."""

    @cached_property
    def medium(self) -> BaseMedium:
        return _Meeting(self.config)

    @cached_property
    def chances(self) -> Array:
        """By source: one molecule's mean number of encounters."""
        return self.rate * np.array([r.after(np.array(self.horizon), 1) for r in self.responses])

    def paths(self) -> Paths[Any]:
        return Paths(self, _Counted(self))


def encountered(channel: Channel, rate: float) -> Encountered | None:
    """A channel that draws encounters at this rate, if its medium can."""
    can = not channel.begin and channel.medium.encounters(channel, rate)
    return Encountered(**_fields(channel), rate=rate) if can else None


def _fields(channel: Channel) -> dict[str, Any]:
    return {field.name: getattr(channel, field.name) for field in fields(Channel)}


class _Counted:
    def __init__(self, channel: Encountered) -> None:
        medium = medium_kind(channel.config)(channel.config)
        self._encounters, self._channel = medium.encounters(channel, channel.rate), channel
        self._mean, self._random = _Meeting(channel.config), np.zeros(1, dtype=np.uint64)
        self.start(0)

    def start(self, seed: int) -> None:
        self._random[0], self._time, self._count, self._later = seed, 0.0, 0, np.empty(0)

    def advance(self, emissions: Sequence[Steps], until: float) -> tuple[Steps, Steps]:
        assert self._encounters
        drawn = self._encounters.draw(pieces(emissions, self._time, until), self._random)
        times = np.concatenate([[self._time], self._later, drawn])
        times.sort()
        due = int(times.searchsorted(until, "right"))
        path = Steps(times[:due], np.arange(self._count, self._count + due, dtype=float))
        self._time, self._count, self._later = until, self._count + due - 1, times[due:]
        return path, self._mean.level(self._channel, emissions[0])


def lingering(channel: Channel) -> float:
    """The mean square of a molecule's whole time in a passive receiver, over its mean.

    It is twice the correlation time of `S`. With no closed form, a sample of molecules gives it.
    """
    if (known := channel.medium.lingering()) is not None:
        return known
    tracker = channel.medium.tracker(channel, channel.horizon, None)
    times, ends = tracker.follow(0, np.zeros(_SAMPLE), 0)
    tracks = (np.append(own, channel.horizon) for own in np.split(times, ends[1:-1]))
    stays = np.array([np.diff(np.minimum(own, channel.horizon))[::2].sum() for own in tracks])
    return float(stays @ stays / stays.sum()) if stays.any() else math.inf
