"""The voxel grid as a Markov chain for one molecule."""

import math
from functools import cached_property

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.special import exprel

from chemrx.config.channel import ChannelConfig, Position


class Grid:
    """Hop and loss rates of every voxel. Voxels are numbered in C order of (x, y, z).

    Attributes:
        hops: rates per second, by voxel and direction (−x, +x, −y, +y, −z, +z).
        neighbours: where each hop leads.
        loss: the rate of leaving the medium, by degradation or through a wall.
        blocked: whether each voxel is an obstacle.
        sources: the voxel of the transmitter, then of each interferer.
        receiver: the receiver's voxels.
    """

    def __init__(self, config: ChannelConfig) -> None:
        self.config = config
        blocked = np.zeros(config.voxels, dtype=bool)
        for obstacle in config.obstacles:
            blocked[tuple(slice(s.start, s.stop) for s in config.voxels_in(obstacle))] = True
        self.blocked = blocked.ravel()
        own = np.arange(blocked.size)
        coordinates = np.unravel_index(own, config.voxels)
        self.hops = np.zeros((own.size, 6))
        self.neighbours = np.empty((own.size, 6), dtype=np.int64)
        self.loss = np.full(own.size, config.degradation)
        for direction, (_, wall) in enumerate(config.walls):
            axis, sign = direction // 2, direction % 2 * 2 - 1
            at_wall = coordinates[axis] == (0 if sign < 0 else config.voxels[axis] - 1)
            target = np.where(at_wall, own, own + sign * math.prod(config.voxels[axis + 1 :]))
            velocity = sign * config.flow[axis]
            self.neighbours[:, direction] = target
            self.hops[~at_wall & ~self.blocked[target], direction] = self._hop_rate(velocity)
            self.loss[at_wall] += self._wall_rate(wall, velocity)
        self.hops[self.blocked] = 0
        self.loss[self.blocked] = 0
        positions = [config.transmitter, *filter(None, (i.position for i in config.interferers))]
        self.sources = self._indices(positions)
        self.receiver = self._indices(list(config.receiver))

    @cached_property
    def exit_rates(self) -> NDArray[np.float64]:
        """The total rate at which a molecule leaves each voxel."""
        return self.hops.sum(axis=1) + self.loss

    @cached_property
    def generator(self) -> scipy.sparse.csr_array:
        """G in dp/dt = G·p, for the mean count p of each voxel."""
        origin, direction = np.nonzero(self.hops)
        entries = (self.hops[origin, direction], (self.neighbours[origin, direction], origin))
        moves = scipy.sparse.csr_array(entries, shape=(self.loss.size,) * 2)
        return (moves - scipy.sparse.diags_array(self.exit_rates)).tocsr()

    def _indices(self, positions: list[Position]) -> NDArray[np.int64]:
        voxels = np.array([self.config.voxel_at(position) for position in positions])
        return np.asarray(np.ravel_multi_index(tuple(voxels.T), self.config.voxels))

    def _hop_rate(self, velocity: float) -> float:
        """Central differences, which turn into upwind ones where they would go negative."""
        drift = velocity / self.config.width
        return max(self.config.diffusion / self.config.width**2 + drift / 2, drift, 0.0)

    def _wall_rate(self, wall: str, outward: float) -> float:
        diffusion, width = self.config.diffusion, self.config.width
        if wall == "absorbing":
            # The exact steady flux over the half voxel to a concentration of zero on the wall.
            return float(2 * diffusion / width**2 / exprel(-outward * width / (2 * diffusion)))
        if wall == "closed":
            return 0.0
        escape = self.config.escape_rate
        return diffusion / (50 * width**2) if escape is None else escape
