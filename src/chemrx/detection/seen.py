"""A particle filter over the molecules that have activated a receptor.

Each activation was caused either by an unseen molecule, in proportion to their mean, or by one of
a particle's seen molecules that is in the receiver just then. A newly seen molecule has all its
later visits drawn at once. So a particle is two columns: how many of its molecules are in the
receiver at each edge, and how much hazard they sit through in each stage.
"""

import math

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.laws import VisitLaws, draw_visit
from chemrx.signals import Array
from chemrx.support.compiling import inlined, jit
from chemrx.support.rng import bits, exponential, uniform

Indices = NDArray[np.int64]


def weigh_activations(
    laws: VisitLaws,
    edges: Array,
    hazards: Array,
    rises: Indices,
    wanted: NDArray[np.bool_],
    unseen: Array,
    particles: int,
    seed: int,
) -> tuple[Array, Array]:
    """At the `wanted` edges: the log of the particles' mean weight, and their effective number.

    That number is Kish's, with the descendants of each first particle counted as one, since they
    share their futures. Resampling so cannot make a collapsed sample look whole again, and
    1/number − 1/particles estimates the variance of the log.
    """
    buckets = 2 * edges.size
    scale = buckets / (edges[-1] or 1.0)
    # One bucket early, so that rounding cannot start a search past its goal.
    starts = edges.searchsorted((np.arange(buckets + 2) - 1) / scale)
    stages = (edges, hazards, rises, wanted, unseen, starts, scale)
    logs, sizes = _weigh(*laws, *stages, particles, np.uint64(seed))
    return logs, sizes


@inlined
def _follow(
    laws: VisitLaws,
    edges: Array,
    hazards: Array,
    starts: Indices,
    scale: float,
    present: NDArray[np.int32],
    doses: Array,
    particle: int,
    stage: int,
    voxel: np.uint64,
    state: np.uint64,
) -> None:
    """Add the future of a molecule that is in a receiver voxel at the end of `stage`."""
    time, end = edges[stage], edges[-1]
    while time < end:
        stage = max(stage, starts[int(time * scale)])
        while edges[stage] <= time:
            stage += 1
        state, wait = exponential(state)
        leaves = min(time + wait * laws.stays[voxel], end)
        while stage < edges.size and edges[stage] <= leaves:
            doses[stage, particle] += hazards[stage] * (edges[stage] - time)
            present[stage, particle] += 1
            time = edges[stage]
            stage += 1
        if stage == edges.size:
            return
        doses[stage, particle] += hazards[stage] * (leaves - time)
        state, delay, entered = draw_visit(laws, voxel, state)
        time, voxel = leaves + delay, np.uint64(entered)


@jit
def _resample(
    weights: Array, offset: float, founders: Indices, present: NDArray[np.int32], doses: Array
) -> None:
    """Systematic resampling in place: only the particles that die out are overwritten."""
    particles = weights.size
    reached = np.minimum(np.floor(np.cumsum(weights) * particles + offset), particles)
    reached[-1] = particles
    children = reached.astype(np.int64)
    children[1:] = children[1:] - children[:-1].copy()
    dead = np.flatnonzero(children == 0)
    parents = np.repeat(np.arange(particles), np.maximum(children - 1, 0))
    for later in range(len(doses)):
        for index in range(dead.size):
            present[later, dead[index]] = present[later, parents[index]]
            doses[later, dead[index]] = doses[later, parents[index]]
    for index in range(dead.size):
        founders[dead[index]] = founders[parents[index]]
    weights[:] = 1 / particles


@jit
def _weigh(
    cells: NDArray[np.uint64],
    bins: Array,
    entered: NDArray[np.int8],
    chances: Array,
    stays: Array,
    shift: np.uint64,
    edges: Array,
    hazards: Array,
    rises: Indices,
    wanted: NDArray[np.bool_],
    unseen: Array,
    starts: Indices,
    scale: float,
    particles: int,
    seed: np.uint64,
) -> tuple[Array, Array]:
    laws = VisitLaws(cells, bins, entered, chances, stays, shift)
    present = np.zeros((edges.size, particles), dtype=np.int32)
    doses = np.zeros((edges.size, particles))
    logs, sizes = np.full(edges.size, -np.inf), np.full(edges.size, float(particles))
    weights, owed = np.full(particles, 1 / particles), np.zeros(particles)
    founders, log, sighted = np.arange(particles), 0.0, False
    for stage in range(edges.size):
        for particle in range(particles):
            owed[particle] += doses[stage, particle]
        if not (rises[stage] or wanted[stage]):
            continue
        least, mean = owed.min(), unseen[stage].sum()
        log -= least
        for particle in range(particles):
            weights[particle] *= math.exp(least - owed[particle])
            owed[particle] = 0.0
        for _ in range(rises[stage]):
            for particle in range(particles):
                count = mean + present[stage, particle]
                weights[particle] *= count
                # A stream for each activation and particle, which all symbols share.
                seed, state = bits(seed)
                state, pick = uniform(state)
                pick *= count
                if pick < mean:
                    voxel = 0
                    while pick >= unseen[stage, voxel] and voxel < stays.size - 1:
                        pick -= unseen[stage, voxel]
                        voxel += 1
                    present[stage, particle] += 1
                    _follow(
                        laws,
                        edges,
                        hazards,
                        starts,
                        scale,
                        present,
                        doses,
                        particle,
                        stage,
                        np.uint64(voxel),
                        state,
                    )
        total = weights.sum()
        if not total > 0:
            # Before any sighting that is exact: this symbol brings no molecule by then.
            sizes[stage:] = 1.0 if sighted else particles
            break
        sighted = sighted or rises[stage] > 0
        squares = 0.0
        for particle in range(particles):
            weights[particle] /= total
            squares += weights[particle] ** 2
        log += math.log(total)
        if wanted[stage]:
            logs[stage], sizes[stage] = log, 1 / np.sum(np.bincount(founders, weights) ** 2)
        seed, offset = uniform(seed)
        if squares * particles > 2:
            _resample(weights, offset, founders, present[stage + 1 :], doses[stage + 1 :])
    return logs, sizes
