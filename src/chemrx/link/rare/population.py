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
from chemrx.link.rare.guide import Guide
from chemrx.link.rare.influence import Influence, shortfall
from chemrx.link.rare.pool import Pool
from chemrx.link.rare.sampler import TiltedSampler
from chemrx.sbml.expressions import TIME
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

# The work of one ensemble, in firings of a reaction, and the bounds on its copies.
_WORK, _FEWEST_COPIES, _MOST_COPIES = 1e7, 200, 1600
# A copy is given up past so many steps in a stretch, beside a multiple of the usual number.
_RUNAWAY, _RUNAWAY_FACTOR = 200_000, 100
# Arrivals are a burst if a stretch has so many, and this share of them all.
_BURST, _BURST_SHARE = 2.0, 0.1
# The bins between a comparison that is as false as can be and one that is true.
_TRIGGER_BINS = 24
# Under variability: the share of copies with an unusual draw, its reach, and its bins.
_UNUSUAL, _REACH, _BINS_A_DEVIATION = 0.6, 9.0, 3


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
    keys: Counts
    """The key of each one's state as the stretch began."""
    places: NDArray
    """The bins by coordinate; or the coordinates, while the bins are not yet laid out."""
    progress: Progress
    """Its effort has the arrivals of each kind as further channels."""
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
        least: float,
        guide: Guide | None,
        seed: int,
    ) -> None:
        traffic, self._random = sampler.traffic, np.random.default_rng(seed)
        self._course, self._coverage, self._leads, self._size = course, coverage, leads, size
        self._edges, self._reactions = sampler.edges, engine.biasable.size
        depth = traffic.depth(size // 8)
        pool = Pool(traffic, course.sent, depth, derive_seed(seed, "pool"), sliced=True)
        self.pool, self._level = pool, traffic.level(course.sent)
        self.symbols, features = pool.symbols(size, self._seed())
        normals, ratios = features[:, pool.normals], np.ones(size)
        if normals.size and course.centres is not None:
            ratios = _widened(normals, self._random)
        self._normals = normals
        self.scores = features @ coverage.by_feature
        self._arrivals, self._coupled = [], sampler.receiver.coupled
        stay = pool.visit if course.centres is not None else 0.0
        if stay < traffic.window.period / course.stops or traffic.channel.keeps_molecules:
            stay = 0.0
        for kind in range(len(traffic.channel.parts)):
            reservoir = None
            if self._coupled:
                medium = sampler.media[kind]
                medium.start(derive_seed(seed, "medium", kind))
                reservoir = medium.advance([SILENCE], traffic.window.span)
            sources = [source for source in pool.sources if source.kind == kind]
            scores, span = coverage.by_feature[pool.columns(kind)], traffic.window.span
            self._arrivals.append(Arrivals(sources, scores, span, stay, self.symbols, reservoir))
        sampler.receiver.start(self._seed())
        self.copies = Copies(engine, size)
        if varies := sampler.receiver.variability:
            drawn = [varies.values(own) for own in normals]
            for name in varies.changed:
                self.copies.set(name, np.array([values[name] for values in drawn]))
        self._columns = self.copies.columns(course.influence.variables)
        probed = [index for index in course.influence.reactions if engine.biasable[index]]
        kinds = self._reactions + np.arange(len(self._arrivals))
        self._probed = np.append(np.array(probed, dtype=np.int64), kinds)
        self.weights, self.lost, self.stops = 1 / size / ratios, 0.0, list[Stop]()
        self._due, self._cells = np.zeros((size, self._reactions + kinds.size)), np.zeros(0, int)
        self.visited = np.zeros(
            (0 if course.centres is None else course.centres.shape[1], resampling.BINS)
        )
        self._masses, self._least, self._guide = self.visited, least, guide
        # The last row is for the key −1, which a copy has before its first stop.
        self._keys, self._rows = np.full(size, -1), np.full(self.visited.size + 1, -1)
        self._logs = np.zeros((len(guide.logs) if guide else 0, self._due.shape[1]))
        if guide:
            self._rows[:-1] = guide.rows
            self._logs[:, self._probed] = guide.logs[:, self._probed]

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

    def advance(self, until: float, last: bool, reported: bool) -> None:
        """Resample the copies, and take their children on to the next stop."""
        course, reactions, start = self._course, self._reactions, self.copies.time
        parents, weights = self._resampled()
        planned, logs = self._probes(parents, weights, until), self._logs
        rows = self._rows[self._keys[parents]]
        children = probes.placed(planned, rows, logs, self._seed())
        parents = parents[children.beside]
        efforts, self.scores = [], self.scores.take(parents, axis=0)
        self._normals = self._normals[parents]
        spare = int(64 + 4 * course.steps if course.steps else 4096) * self._coupled
        for kind, arrivals in enumerate(self._arrivals, reactions):
            factors = children.factors[:, kind].copy()
            inflow = arrivals.draw(parents, until, factors, spare, self._seed())
            efforts.append(inflow.effort)
            self.scores += inflow.scores
        limited = np.where(children.limited < reactions, children.limited, -1)
        boosts = Boosts(children.factors, limited, probes.MOST_FIRINGS)
        limit = int(_RUNAWAY + _RUNAWAY_FACTOR * course.steps) if course.steps else 10**7
        drive = self._drive(parents.size, until)
        progress = self.copies.advance(parents, until, drive, boosts, self._seed(), limit)
        effort = probes.joined_effort(progress.effort, np.array(efforts))
        self.weights = probes.balanced(planned, rows, logs, children, weights, effort)
        self.lost += float(self.weights[progress.faulty].sum())
        self.weights[progress.faulty] = 0
        if self.scores.size:
            segment = self._edges.searchsorted((start + until) / 2) - 1
            self.scores += progress.effort @ self._coverage.by_effort[segment]
        self._due, keys = effort[:, logs.shape[1] :].copy(), self._keys[parents]
        progress = progress._replace(effort=effort.astype(np.float32))
        self.stops.append(Stop(parents, keys, self._placed(progress), progress, last, reported))

    def _resampled(self) -> tuple[Counts, Array]:
        if self._course.centres is None or not self.stops:
            alive = np.flatnonzero(self.weights)
            return alive, self.weights[alive]
        stop, guide = self.stops[-1], self._guide
        flows = guide.flows[len(self.stops) - 1] if guide else np.empty((0, 0))
        known = (self.weights, self._masses, self._least, flows)
        due = resampling.shares(stop.places, self._cells, *known)
        # A flooded copy is costly to follow, so fewer are kept.
        due /= np.sqrt(np.maximum(stop.progress.steps / (60 + 3 * self._course.steps), 1))
        return resampling.resampled(due, self.weights, self._size, self._seed())

    def _probes(self, parents: Counts, weights: Array, until: float) -> probes.Probes:
        if self._course.centres is None:
            return probes.unlikely(self._due, parents, weights, self._probed[:0], 0.0)
        due = [arrivals.due(until) for arrivals in self._arrivals]
        if not self.stops:
            self._due[:, : self._reactions] = self._course.first_due
        self._due[:, self._reactions :] = due
        planned = probes.unlikely(self._due, parents, weights, self._probed, self._least / 100)
        for kind, (own, arrivals) in enumerate(zip(due, self._arrivals, strict=True)):
            if own > max(_BURST, _BURST_SHARE * arrivals.total):
                burst = probes.shifted(self._reactions + kind, own, parents.size)
                planned = probes.together(planned, burst)
        return planned

    def _drive(self, count: int, until: float) -> Drive:
        if level := self._level:
            later = level.times[(level.times > self.copies.time) & (level.times <= until)]
            times = np.append(self.copies.time, later)
            starts, none = (
                np.arange(count + 1) * times.size,
                np.empty((count, 0, 2), dtype=np.int64),
            )
            return Drive(starts, np.tile(times, count), np.tile(level.at(times), count), none)
        if len(self._arrivals) == 1 and not self._coupled:
            return Drive(*self._arrivals[0].path(until), np.empty((count, 0, 2), dtype=np.int64))
        reservoirs = np.stack([arrivals.reservoirs() for arrivals in self._arrivals], axis=1)
        return Drive(np.zeros(count + 1, dtype=np.int64), np.empty(0), np.empty(0), reservoirs)

    def _placed(self, progress: Progress) -> NDArray:
        course = self._course
        variables, slots = self.copies.present(), self.copies.slots
        others = [np.empty((len(variables), 0))]
        if gated := list(course.influence.gated):
            others.append(np.log(np.maximum(self._due[:, gated], 1e-100)))
        for trigger in course.influence.triggers:
            values = {name: variables[:, slots[name]] for name in trigger.names - {TIME}}
            others.append(_TRIGGER_BINS * shortfall(trigger, {**values, TIME: self.copies.time}))
        if self._normals.size:
            farthest = np.abs(self._normals).argmax(axis=1, keepdims=True)
            others.append(_BINS_A_DEVIATION * np.take_along_axis(self._normals, farthest, axis=1))
        if self._leads.size:
            others.append((progress.amounts @ self._leads).min(axis=1) / course.margin_bin)
        places = resampling.positions(variables, self._columns, np.column_stack(others))
        if course.centres is None:
            self._keys = np.full(len(places), -1)
            return places
        centres = course.centres[len(self.stops)]
        bins, self._cells = resampling.binned(places, centres, self._columns.size)
        self._masses = resampling.marginals(bins, self.weights)
        self._keys = resampling.keys(bins, centres, self._masses)
        self.visited = np.maximum(self.visited, self._masses)
        return bins


def _widened(normals: Array, random: np.random.Generator) -> Array:
    """Redraw one normal of some copies evenly, in place, and give each copy's likelihood ratio."""
    unusual = np.flatnonzero(random.random(len(normals)) < _UNUSUAL)
    columns = random.integers(normals.shape[1], size=unusual.size)
    normals[unusual, columns] = random.uniform(-_REACH, _REACH, unusual.size)
    lifts = (np.abs(normals) < _REACH) * np.exp(normals**2 / 2) * np.sqrt(2 * np.pi) / (2 * _REACH)
    return 1 - _UNUSUAL + _UNUSUAL * lifts.mean(axis=1)
