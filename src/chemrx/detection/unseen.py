"""The molecules that have activated no receptor so far.

Given a receptor history they are still a Poisson field. Its mean obeys the medium's own equation,
with one more loss in the receiver: g_plus times the number of idle receptors.
"""

import math

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.box.grid import Grid
from chemrx.signals import Array
from chemrx.support.compiling import jit

# Uniformisation drops a Poisson tail of about this size, and takes at most so many offers at once.
_TAIL, _OFFERS = 1e-10, 400.0


class UnseenField:
    """Solves for that mean, exactly, over stages in which all rates are constant."""

    def __init__(self, medium: Grid) -> None:
        self._medium = medium
        self._neighbours = medium.neighbours.astype(np.uint32)
        at_wall = medium.neighbours == np.arange(medium.loss.size)[:, None]
        self._inflow = np.where(at_wall, 0.0, medium.hops[medium.neighbours, np.arange(6) ^ 1])

    def solve(self, edges: Array, hazards: Array, emitted: Array) -> tuple[Array, Array]:
        """At each edge: the mean in each receiver voxel, and the integral of hazard times mean.

        Stage s ends at `edges[s]`. `hazards` is by stage, and `emitted` by stage and source.
        """
        medium = self._medium
        grid = (self._neighbours, self._inflow, medium.exit_rates, medium.sources, medium.receiver)
        means, exposure = _solve(*grid, edges, hazards, emitted)
        return means, exposure


@jit
def _solve(
    neighbours: NDArray[np.uint32],
    inflow: Array,
    exits: Array,
    sources: NDArray[np.int64],
    receiver: NDArray[np.int64],
    edges: Array,
    hazards: Array,
    emitted: Array,
) -> tuple[Array, Array]:
    size, fastest = exits.size, exits.max()
    means, exposure = np.zeros((edges.size, receiver.size)), np.zeros(edges.size)
    field, term, following, leaving = np.zeros(size), np.zeros(size), np.zeros(size), exits.copy()
    for stage in range(1, edges.size):
        span, hazard = edges[stage] - edges[stage - 1], hazards[stage]
        for voxel in receiver:
            leaving[voxel] = exits[voxel] + hazard
        rate = 1.001 * max(fastest + hazard, 1e-3 / span)
        parts = math.ceil(rate * span / _OFFERS)
        offers, gap = rate * span / parts, 1 / rate
        exposure[stage] = exposure[stage - 1]
        for _ in range(parts):
            weight, taken, count = math.exp(-offers), 0.0, 0
            for voxel in range(size):
                term[voxel] = field[voxel]
                field[voxel] *= weight
            while count < offers or weight > _TAIL:
                count += 1
                weight *= offers / count
                for voxel in receiver:
                    taken += hazard * gap * term[voxel]
                for voxel in range(size):
                    arriving = 0.0
                    for side in range(6):
                        arriving += inflow[voxel, side] * term[neighbours[voxel, side]]
                    following[voxel] = (arriving + (rate - leaving[voxel]) * term[voxel]) * gap
                for source in range(sources.size):
                    following[sources[source]] += emitted[stage, source] * gap
                for voxel in range(size):
                    term[voxel] = following[voxel]
                    field[voxel] += weight * following[voxel]
                exposure[stage] += weight * taken
        for index in range(receiver.size):
            means[stage, index] = field[receiver[index]]
    return means, exposure
