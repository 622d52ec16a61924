"""The laws of a molecule's first arrival at the receiver, and of its return after leaving.

Each is one alias table (Walker, 1977; Vose, 1991) over outcomes. An outcome is a receiver voxel
and a bin of delays. Its chance is exact, and the delay is uniform within the bin.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.box.propagation import Propagator, at_times
from chemrx.signals import Array
from chemrx.support.compiling import inlined
from chemrx.support.rng import bits

_POSITION_BITS = 17
_LEAST_BINS = 510


class VisitLaws(NamedTuple):
    """Rows are the receiver's voxels (the return after leaving it), then the sources."""

    cells: NDArray[np.uint64]
    """By row and outcome: a 32-bit threshold, and above it the alias."""
    bins: Array
    """By outcome: the least delay and the width. A delay of 0 is a direct hop; ∞ is never."""
    voxels: NDArray[np.int8]
    """By outcome: the receiver voxel that is entered."""
    chances: Array
    """By row: the chance to get there within the horizon. A source's row is given that it does."""
    stays: Array
    """By receiver voxel: the mean time until a molecule leaves it."""
    shift: np.uint64
    """Drops all but the bits that pick a cell."""


def visit_laws(propagator: Propagator) -> VisitLaws:
    """Propagate once from each source and each receiver voxel, with the receiver absorbing."""
    medium = propagator.medium
    inside = medium.receiver.size
    starts = []
    for voxel in medium.receiver:
        start = np.zeros(medium.loss.size)
        np.add.at(start, medium.neighbours[voxel], medium.hops[voxel])
        starts.append(start / (medium.exit_rates[voxel] or 1))
    starts += [propagator.released_at(source) for source in medium.sources]
    arrived = [propagator.at_receiver(s, absorbing=True).cumsum(axis=0) for s in starts]

    index_bits = max(10, math.ceil(math.log2(inside * (_LEAST_BINS + 2))))
    size = 2**index_bits
    per_voxel = (size - 1) // inside
    longest = max(map(len, arrived))
    end = min(propagator.rate * propagator.horizon, longest + 9 * math.sqrt(longest) + 40)
    # Even bins over the first few hops, then bins of a constant relative width.
    edges = np.geomspace(1, end + 1, per_voxel) - 1

    used = inside * per_voxel
    bins = np.tile([np.inf, 0.0], (size, 1))
    one_voxel = np.column_stack([np.append(0, edges[:-1]), np.diff(edges, prepend=0)])
    bins[:used] = np.tile(one_voxel / propagator.rate, (inside, 1))
    voxels = np.zeros(size, dtype=np.int8)
    voxels[:used] = np.repeat(np.arange(inside), per_voxel)

    cells = np.empty((len(arrived), size), dtype=np.uint64)
    chances = np.empty(len(arrived))
    for row, cumulative in enumerate(arrived):
        weights = np.zeros(size)
        by_edge = np.array([at_times(column, edges) for column in cumulative.T])
        weights[:used] = np.diff(np.maximum.accumulate(by_edge, axis=1), prepend=0).ravel()
        chances[row] = min(weights.sum(), 1.0)
        if row < inside or chances[row] == 0:
            weights[-1] = 1 - chances[row]
        cells[row] = _alias_table(weights / weights.sum())
    with np.errstate(divide="ignore"):
        stays = np.minimum(1 / medium.exit_rates[medium.receiver], 1e200)
    return VisitLaws(cells, bins, voxels, chances, stays, np.uint64(64 - index_bits))


def _alias_table(chances: Array) -> NDArray[np.uint64]:
    shares, alias = (chances * chances.size).tolist(), list(range(chances.size))
    small = [i for i in range(chances.size) if shares[i] < 1]
    large = [i for i in range(chances.size) if shares[i] >= 1]
    while small and large:
        poor, rich = small.pop(), large[-1]
        alias[poor] = rich
        shares[rich] -= 1 - shares[poor]
        if shares[rich] < 1:
            small.append(large.pop())
    thresholds = np.minimum(np.maximum(shares, 0) * 2.0**32, 2.0**32 - 1).astype(np.uint64)
    return thresholds | (np.array(alias, dtype=np.uint64) << np.uint64(32))


@inlined
def visit_of(laws: VisitLaws, row: np.uint64, drawn: np.uint64) -> tuple[np.float64, np.int8]:
    """The delay and the voxel entered that 64 random bits stand for."""
    own = drawn >> laws.shift
    cell = laws.cells[row, own]
    low = np.uint64(0xFFFFFFFF)
    stay = ((drawn >> np.uint64(_POSITION_BITS)) & low) < (cell & low)
    # Arithmetic, since a branch here would be mispredicted half the time.
    alias = cell >> np.uint64(32)
    outcome = alias ^ ((alias ^ own) & (np.uint64(0) - np.uint64(stay)))
    position = (np.int64(drawn & np.uint64(2**_POSITION_BITS - 1)) + 0.5) * 2.0**-_POSITION_BITS
    return laws.bins[outcome, 0] + position * laws.bins[outcome, 1], laws.voxels[outcome]


@inlined
def draw_visit(
    laws: VisitLaws, row: np.uint64, state: np.uint64
) -> tuple[np.uint64, np.float64, np.int8]:
    """The next random state, a delay and the voxel entered."""
    state, drawn = bits(state)
    delay, voxel = visit_of(laws, row, drawn)
    return state, delay, voxel
