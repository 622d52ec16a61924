"""Splitting: an ensemble of weighted copies of a run, which are resampled at many stops.

It needs no margin, so it finds the ways to fail that show nothing until they have happened. Each
ensemble gives an unbiased estimate. The first ones keep every marginal flat. The ancestors of their
errors then guide the later ones.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chemrx.detection.base import Counts
from chemrx.engines import Trace
from chemrx.engines.compiled.engine import CompiledEngine
from chemrx.link.loop import Message
from chemrx.link.rare.coverage import Coverage
from chemrx.link.rare.guide import Ancestry, Guide, trace_back
from chemrx.link.rare.population import Population, Stop, UsualCourse
from chemrx.link.rare.resampling import BINS
from chemrx.link.rare.sampler import TiltedSampler
from chemrx.signals import Array, Steps

# Stops in a period: the fewest, the most, and the most where a species may form a switch.
_FEWEST_STOPS, _MOST_STOPS, _MOST_FOR_SWITCH = 96, 192, 3072
_STOPS_A_LIFETIME = 4
_PLAIN_COPIES = 48


class Ensemble(NamedTuple):
    """The chances that one ensemble found."""

    covered: float
    """That of the errors which importance sampling accounts for."""
    beyond: float
    """That of all other errors."""
    lost: float
    """That of the copies which met a fault of the model, or ran away."""
    ancestry: Ancestry | None
    """That of the errors `beyond`, if there are any."""
    visited: Array
    """By coordinate and bin: the most weight that it held at any stop."""


def unexplored(ensembles: list[Ensemble]) -> float:
    """The chance of going further along a coordinate than the ensembles have, as each one of them
    has gone further than the others.
    """
    visited = np.array([each.visited for each in ensembles])
    outside = np.zeros(visited.shape[1])
    for index, own in enumerate(visited):
        seen = np.delete(visited, index, axis=0).sum(axis=0) > 0
        within = seen.cumsum(axis=1) * seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
        outside += (own * ~within).sum(axis=1)
    return float(outside.max(initial=0)) / len(visited)


class Splitter:
    """Runs the ensembles of one symbol on a sampler's receiver."""

    def __init__(self, sampler: TiltedSampler, sent: int) -> None:
        engine = sampler.receiver.engine
        assert isinstance(engine, CompiledEngine)
        self._sampler, self._engine, self._sent = sampler, engine, sent
        self._traffic, self._network = sampler.traffic, engine.network
        self._leads = np.zeros((len(engine.observed), 0))
        if not sampler.detector.watches:
            # A circuit's leads are linear in its amounts, but for the offsets of any thresholds.
            size = len(engine.observed)
            units = [Trace(unit[None], None) for unit in np.eye(size + 1, size)]
            leads = sampler.detector.leads(units)[:, 0]
            leads = leads[:-1] - leads[-1]
            self._leads = leads[:, [sent]] - np.delete(leads, sent, axis=1)

    def course(self, coverage: Coverage, seed: int) -> UsualCourse:
        """Learn from a few plain copies how often to stop, where the bins lie, and the cost."""
        window, influence = self._traffic.window, self._sampler.influence(self._sent)
        course = UsualCourse(self._sent, _FEWEST_STOPS, influence)
        run = self._run(course, coverage, _PLAIN_COPIES, 0.0, None, seed)
        stops, reactions, names = run.stops, self._network.reactions, influence.variables
        fired = np.sum([s.progress.effort.mean(axis=0)[: len(reactions)] for s in stops], axis=0)
        places = np.mean([stop.places[:, : len(names)].mean(axis=0) for stop in stops], axis=0)
        amounts = np.where(places < 16, places, ((places + 16) / 8) ** 2)
        losses = np.array([[max(-r.changes.get(n, 0), 0) for r in reactions] for n in names])
        lifetimes = losses.reshape(len(names), fired.size) @ fired / np.maximum(amounts, 0.5)
        needed = dict(zip(names, _STOPS_A_LIFETIME * lifetimes / window.periods, strict=True))
        switching = {name: needed[name] for name in names if name in influence.regulated}
        most = max(_MOST_FOR_SWITCH // window.periods, _MOST_STOPS)
        wanted = max(
            _FEWEST_STOPS,
            min(max(needed.values(), default=0), _MOST_STOPS),
            min(max(switching.values(), default=0), most),
        )
        # The stops fall on the edges of the tilts' segments.
        count = window.cells * math.ceil(wanted / window.cells)
        if count != course.stops:
            course = UsualCourse(self._sent, count, influence)
            stops = self._run(course, coverage, _PLAIN_COPIES, 0.0, None, seed).stops

        places, kinds = np.array([stop.places for stop in stops]), len(self._engine.inputs)
        margins = places[..., places.shape[2] - bool(self._leads.size) :]
        margin_bin = max(float(margins.std(axis=1).max(initial=0)) / 4, 1.0)
        margins /= margin_bin
        steps = float(np.mean([stop.progress.steps.mean() for stop in stops]))
        changes = sum(stop.progress.steps.mean() for stop in stops) + 4 * run.pool.changes
        work = changes + len(stops) * (30 + 2 * places.shape[2] + len(reactions))
        unresolved = tuple(n for n, own in switching.items() if own > _STOPS_A_LIFETIME * count)
        centres = np.round(np.median(places, axis=1))
        first_due = stops[0].progress.effort.mean(axis=0)[len(reactions) + kinds : -kinds]
        known = (centres, margin_bin, first_due, steps, work, unresolved)
        return UsualCourse(self._sent, count, influence, *known)

    def ensemble(
        self, course: UsualCourse, coverage: Coverage, least: float, guide: Guide | None, seed: int
    ) -> Ensemble:
        """Bins with less weight than `least` are not filled up."""
        run = self._run(course, coverage, course.copies, least, guide, seed)
        alive = np.flatnonzero(run.weights)
        if not alive.size:
            return Ensemble(0.0, 0.0, run.lost, None, run.visited)
        lines = [alive]
        for stop in run.stops[::-1]:
            lines.append(stop.parents[lines[-1]])
        roots, lines = lines[-1], lines[-2::-1]
        traces = _traces(run.stops, lines, self._engine.watch is not None)
        _, costs, decided = self._sampler.judged(traces, run.symbols[roots])
        chances = run.weights[alive] * costs * (decided != self._sent)
        wrong = np.flatnonzero(chances)
        covered = coverage.covers(run.scores[alive[wrong]])
        beyond = np.zeros(run.weights.size)
        beyond[alive[wrong[~covered]]] = chances[wrong[~covered]]
        found = float(chances[wrong[covered]].sum()), float(beyond.sum())
        return Ensemble(*found, run.lost, _ancestry(run.stops, beyond), run.visited)

    def _stretches(self, stops: int) -> Iterator[tuple[dict[str, float], float, bool, bool]]:
        """What is set as each stretch begins, and its end; whether that ends a slot, and whether
        the slot is reported.
        """
        window, sampler = self._traffic.window, self._sampler
        message, start = Message(range(window.periods), (0,), (), window.before), 0.0
        gap = window.period / stops
        for slot in sampler.transmitter.given(message, None):
            for values, end in sampler.receiver.stretches(slot):
                inner = range(math.floor(start / gap + 1e-6) + 1, math.ceil(end / gap - 1e-6))
                for index, time in enumerate([*(gap * step for step in inner), end]):
                    yield {} if index else values, time, time == slot.end, slot.reported
                start = end

    def _run(
        self,
        course: UsualCourse,
        coverage: Coverage,
        size: int,
        least: float,
        guide: Guide | None,
        seed: int,
    ) -> Population:
        run = Population(
            self._sampler, self._engine, course, coverage, self._leads, size, least, guide, seed
        )
        for values, until, last, reported in self._stretches(course.stops):
            for name, value in values.items():
                run.copies.set(name, value)
            run.advance(until, last, reported)
            if not run.weights.any():
                break
        return run


def _ancestry(stops: list[Stop], chances: Array) -> Ancestry | None:
    """The ancestry of the final copies, each of which adds so much to the error rate."""
    if not (total := float(chances.sum())):
        return None
    shares, coordinates = chances / total, stops[0].places.shape[1]
    flows = np.zeros((len(stops), coordinates, BINS))
    efforts = np.zeros((coordinates * BINS, 2 + stops[0].progress.effort.shape[1]))
    for index, stop in reversed(list(enumerate(stops))):
        trace_back(shares, stop.places, stop.keys, stop.progress.effort, flows[index], efforts)
        shares = np.bincount(stop.parents, shares, stops[index - 1].parents.size).astype(float)
    keys = np.flatnonzero(efforts[:, 0])
    return Ancestry(total, flows, keys, efforts[keys])


def _traces(stops: list[Stop], lines: list[Counts], watches: bool) -> list[list[Trace]]:
    """By final copy: a trace for each reported slot, pieced together from its ancestors."""
    by_slot, pieces, count = [], list[Array](), lines[0].size
    for stop, line in zip(stops, lines, strict=True):
        if not stop.reported:
            continue
        progress = stop.progress
        if watches:
            # Every stretch starts by repeating the value that the last one ended with.
            starts = progress.watched_starts[line] + bool(pieces)
            sizes = progress.watched_starts[line + 1] - starts
            rows = np.repeat(starts - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())
            pieces.append(
                np.vstack([np.repeat(np.arange(count), sizes), progress.watched[:, rows]])
            )
        if stop.ends_slot:
            histories: list[Steps | None] = [None] * count
            if watches:
                whole, pieces = np.hstack(pieces), []
                whole = whole.take(whole[0].argsort(kind="stable"), axis=1)
                edges = whole[0].searchsorted(np.arange(1, count))
                histories = [Steps(*own) for own in np.split(whole[1:], edges, axis=1)]
            by_slot.append(list(map(Trace, progress.amounts[line, None], histories)))
    return [list(own) for own in zip(*by_slot, strict=True)]
