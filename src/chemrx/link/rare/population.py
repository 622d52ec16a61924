"""The weighted copies of one ensemble, from one stop to the next."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.emissions import SILENCE
from chemrx.detection.base import Counts
from chemrx.engines.compiled.copies import Boosts, Copies, Drive, Progress
from chemrx.engines.compiled.engine import CompiledEngine
from chemrx.link.rare import probes, resampling
from chemrx.link.rare.arrivals import Arrivals
from chemrx.link.rare.coverage import Coverage
from chemrx.link.rare.influence import Influence
from chemrx.link.rare.pool import Pool
from chemrx.link.rare.sampler import TiltedSampler
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# The work of one ensemble, in firings of a reaction, and the bounds on its copies.
_WORK, _FEWEST_COPIES, _MOST_COPIES = 1.5e7, 200, 2500
# A copy is given up past so many steps in a stretch, beside a multiple of the usual number.
_RUNAWAY, _RUNAWAY_FACTOR = 200_000, 100
# Arrivals are a burst if a stretch has so many, and this share of them all.
_BURST, _BURST_SHARE = 2.0, 0.1


@dataclass(frozen=True, eq=False)
class UsualCourse:
    """The usual course of one symbol's runs, by which its ensembles are laid out."""

    sent: int
    stops: int
    """In each period."""
    influence: Influence
    centres: Array | None = None
    """By stop and coordinate: the middle of its bins. Without them, nothing is resampled."""
    margin_bin: float = 1.0
    area_bin: float = 1.0
    """The width of a bin for the time that a copy's molecules are yet to spend in `S`."""
    first_due: Array | None = None
    """By reaction: the mean number of firings in the first stretch."""
    steps: float = 0.0
    """The engine's steps in a stretch."""
    work: float = 0.0
    """The cost of one copy, in firings of a reaction."""
    unresolved: tuple[str, ...] = ()
    """The species that may form a switch, and turn over faster than the stops come."""

    @property
    def copies(self) -> int:
        """The size of an ensemble."""
        return int(np.clip(_WORK / self.work, _FEWEST_COPIES, _MOST_COPIES))


class Stop(NamedTuple):
    """One stretch of an ensemble, by child."""

    parents: Counts
    places: NDArray
    """The bins by coordinate; or the coordinates, while the bins are not yet laid out."""
    progress: Progress
    ends_slot: bool
    reported: bool


class Population:
    """The copies of one ensemble, with all that is kept of their ancestors."""

    def __init__(
        self,
        sampler: TiltedSampler,
        engine: CompiledEngine,
        course: UsualCourse,
        coverage: Coverage,
        leads: Array,
        size: int,
        seed: int,
    ) -> None:
        traffic, self._random = sampler.traffic, np.random.default_rng(seed)
        self._course, self._coverage, self._leads, self._size = course, coverage, leads, size
        self._edges, self._reactions = sampler.edges, engine.biasable.size
        depth = traffic.depth(size // 8)
        pool = Pool(traffic, course.sent, depth, derive_seed(seed, "pool"), sliced=True)
        self.changes = sum(s.candidates.changes.size / s.candidates.depth for s in pool.sources)
        self.symbols, features = pool.symbols(size, self._seed())
        self.scores = features @ coverage.by_feature
        self._arrivals, self._coupled = [], sampler.receiver.coupled
        for kind, medium in enumerate(sampler.media):
            reservoir = None
            if medium:
                medium.start(derive_seed(seed, "medium", kind))
                reservoir = medium.advance([SILENCE], traffic.window.span)
            sources = [source for source in pool.sources if source.kind == kind]
            scores, span = coverage.by_feature[pool.columns(kind)], traffic.window.span
            self._arrivals.append(Arrivals(sources, scores, span, self.symbols, reservoir))
        sampler.receiver.start(self._seed())
        self.copies = Copies(engine, size)
        self._columns = self.copies.columns(course.influence.variables)
        probed = [index for index in course.influence.reactions if engine.biasable[index]]
        kinds = self._reactions + np.arange(len(self._arrivals))
        self._probed = np.append(np.array(probed, dtype=np.int64), kinds)
        self.weights, self.lost, self.stops = np.full(size, 1 / size), 0.0, list[Stop]()
        self._due, self._cells = np.zeros((size, self._reactions + kinds.size)), np.zeros(0, int)
        self.visited = np.zeros(
            (0 if course.centres is None else course.centres.shape[1], resampling.BINS)
        )
        self._masses = self.visited

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

    def advance(self, until: float, least: float, guide: Array, last: bool, reported: bool) -> None:
        """Resample the copies, and take their children on to the next stop."""
        course, reactions = self._course, self._reactions
        parents, weights = self._resampled(least, guide)
        planned = self._probes(parents, weights, until, least)
        beside, kinds, channels, factors = probes.placed(planned, self._seed())
        parents, start = parents[beside], self.copies.time
        efforts, self.scores = [], self.scores.take(parents, axis=0)
        for kind, arrivals in enumerate(self._arrivals, reactions):
            own = np.where(channels == kind, factors, 1.0) if kind in planned.channels else None
            spare = int(64 + 4 * course.steps if course.steps else 4096) * self._coupled
            inflow = arrivals.draw(parents, until, own, spare, self._seed())
            efforts.append(inflow.effort)
            self.scores += inflow.scores
        boosts = Boosts(np.where(channels < reactions, channels, -1), factors, probes.MOST_FIRINGS)
        limit = int(_RUNAWAY + _RUNAWAY_FACTOR * course.steps) if course.steps else 10**7
        drive = self._drive(parents.size, until)
        progress = self.copies.advance(parents, until, drive, boosts, self._seed(), limit)
        firings, self._due = (
            np.column_stack([own, *(effort[:, side] for effort in efforts)])
            for side, own in enumerate(np.split(progress.effort, 2, axis=1))
        )
        self.weights = probes.balanced(planned, beside, kinds, weights, firings, self._due)
        self.lost += float(self.weights[progress.faulty].sum())
        self.weights[progress.faulty] = 0
        if self.scores.size:
            segment = self._edges.searchsorted((start + until) / 2) - 1
            self.scores += progress.effort @ self._coverage.by_effort[segment]
        if course.centres is not None:
            progress = progress._replace(effort=np.empty(0))
        self.stops.append(Stop(parents, self._placed(progress), progress, last, reported))

    def _resampled(self, least: float, guide: Array) -> tuple[Counts, Array]:
        if self._course.centres is None or not self.stops:
            alive = np.flatnonzero(self.weights)
            return alive, self.weights[alive]
        stop = self.stops[-1]
        due = resampling.shares(stop.places, self._cells, self.weights, self._masses, least, guide)
        # A flooded copy is costly to follow, so fewer are kept.
        due /= np.sqrt(np.maximum(stop.progress.steps / (60 + 3 * self._course.steps), 1))
        return resampling.resampled(due, self.weights, self._size, self._seed())

    def _probes(self, parents: Counts, weights: Array, until: float, least: float) -> probes.Probes:
        if self._course.centres is None:
            return probes.unlikely(self._due, parents, weights, self._probed[:0], least)
        due = [arrivals.due(until) for arrivals in self._arrivals]
        if not self.stops:
            self._due[:, : self._reactions] = self._course.first_due
        self._due[:, self._reactions :] = due
        planned = probes.unlikely(self._due, parents, weights, self._probed, least / 100)
        for kind, (own, arrivals) in enumerate(zip(due, self._arrivals, strict=True)):
            if own > max(_BURST, _BURST_SHARE * arrivals.total):
                burst = probes.shifted(self._reactions + kind, own, parents.size)
                planned = probes.together(planned, burst)
        return planned

    def _drive(self, count: int, until: float) -> Drive:
        if len(self._arrivals) == 1 and not self._coupled:
            return Drive(*self._arrivals[0].path(until), np.empty((count, 0, 2), dtype=np.int64))
        reservoirs = np.stack([arrivals.reservoirs() for arrivals in self._arrivals], axis=1)
        return Drive(np.zeros(count + 1, dtype=np.int64), np.empty(0), np.empty(0), reservoirs)

    def _placed(self, progress: Progress) -> NDArray:
        course = self._course
        others = [each.coming(self.copies.time) / course.area_bin for each in self._arrivals]
        if self._leads.size:
            others.append((progress.amounts @ self._leads).min(axis=1) / course.margin_bin)
        places = resampling.positions(self.copies.variables, self._columns, np.column_stack(others))
        if course.centres is None:
            return places
        centres = course.centres[len(self.stops)]
        bins, self._cells = resampling.binned(places, centres, self._columns.size)
        self._masses = resampling.marginals(bins, self.weights)
        self.visited = np.maximum(self.visited, self._masses)
        return bins
