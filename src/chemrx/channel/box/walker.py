"""The plain walker: every hop of every molecule. It shares no table with the sampler."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.channel.box.grid import Grid
from chemrx.channel.emissions import pieces, too_many_changes
from chemrx.signals import Array, Steps
from chemrx.support.compiling import jit

_LOST = -1
# Molecules in one call, so that Ctrl-C gets its turn.
_BATCH = 2_000


class Walker:
    """Draws the same paths as `Sampler`, slowly, with NumPy's generator."""

    def __init__(self, medium: Grid, begin: float = 0.0) -> None:
        self._medium, self._begin = medium, begin
        self._inside = np.zeros(medium.loss.size, dtype=np.int64)
        self._inside[medium.receiver] = 1
        self.start(0)

    def start(self, seed: int) -> None:
        """Begin a new path, in an empty medium."""
        self._random = np.random.default_rng(seed)
        self._time = self._begin
        self._voxels: NDArray[np.int64] = np.empty(0, dtype=np.int64)

    def advance(self, emissions: Sequence[Steps], until: float) -> Steps:
        """The path from where it stopped."""
        medium, random = self._medium, self._random
        times = [np.array([self._time])]
        changes = [np.array([self._inside[self._voxels].sum()])]
        clocks, places = [np.full(self._voxels.size, self._time)], [self._voxels]
        for source, start, end, rate in pieces(emissions, self._time, until):
            if rate * (end - start or 1) > limits.PATH_CHANGES:
                raise too_many_changes()
            voxel = medium.sources[int(source)]
            count = random.poisson(rate * (end - start)) if end > start else int(rate)
            clocks.append(random.uniform(start, end, count))
            places.append(np.full(clocks[-1].size, voxel))
            if self._inside[voxel]:
                times.append(clocks[-1])
                changes.append(np.ones(clocks[-1].size, dtype=np.int64))
        released, voxels = np.concatenate(clocks), np.concatenate(places)
        grid = (medium.hops, medium.neighbours, medium.exit_rates, self._inside)
        for first in range(0, voxels.size, _BATCH):
            batch = slice(first, first + _BATCH)
            when, change = _walk(*grid, released[batch], voxels[batch], until, random)
            times.append(when)
            changes.append(change)
            if sum(map(len, times)) > limits.PATH_CHANGES:
                raise too_many_changes()
        self._time, self._voxels = until, voxels[voxels != _LOST]
        order = np.argsort(np.concatenate(times), kind="stable")
        counts = np.cumsum(np.concatenate(changes)[order])
        return Steps(np.concatenate(times)[order], counts.astype(float))


@jit
def _walk(
    hops: Array,
    neighbours: NDArray[np.int64],
    exit_rates: Array,
    inside: NDArray[np.int64],
    released: Array,
    voxels: NDArray[np.int64],
    until: float,
    random: np.random.Generator,
) -> tuple[Array, NDArray[np.int64]]:
    """Move each molecule to `until`, updating `voxels`. Returns the changes of the count."""
    times, changes = [], []
    for molecule in range(voxels.size):
        time, voxel = released[molecule], voxels[molecule]
        while voxel != _LOST:
            time += random.standard_exponential() / exit_rates[voxel]
            if not time < until:
                break
            pick = random.random() * exit_rates[voxel]
            target = _LOST
            for direction in range(6):
                pick -= hops[voxel, direction]
                if pick < 0:
                    target = neighbours[voxel, direction]
                    break
            change = (0 if target == _LOST else inside[target]) - inside[voxel]
            if change:
                times.append(time)
                changes.append(change)
            voxel = target
        voxels[molecule] = voxel
    return np.array(times), np.array(changes)
