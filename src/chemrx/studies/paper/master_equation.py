"""The optimal filter without sampling, for a medium of a very few voxels.

It carries the chance of every combination of counts, and shares nothing with the particle filter
but the medium's hop rates.
"""

import itertools

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import expm_multiply

from chemrx.channel import Channel
from chemrx.channel.box.grid import Grid
from chemrx.signals import Array, Steps


def exact_log_likelihood(
    history: Steps,
    channel: Channel,
    sent: Steps,
    times: Array,
    receptors: float,
    g_plus: float,
    most: int,
) -> Array:
    """By time, on the scale of Z_k. States with more than `most` molecules in a voxel are lost."""
    medium, emissions = channel.grid, [sent, *channel.interference]
    moves, births, count = _generators(medium, most)
    edges = np.unique(np.concatenate([times, history.times, *(e.times for e in emissions)]))
    edges = edges[edges <= times[-1]]
    chances, logs = np.eye(1, count.size)[0], np.zeros(edges.size)
    for index, (start, end) in enumerate(itertools.pairwise(edges), 1):
        active = history.at(start)
        generator = moves - scipy.sparse.diags_array(g_plus * (receptors - active) * count)
        for emission, birth in zip(emissions, births, strict=True):
            generator = generator + float(emission.at(start)) * birth
        chances = expm_multiply(generator * (end - start), chances)
        chances *= count ** np.maximum(history.at(end) - active, 0)
        logs[index] = logs[index - 1] + np.log(chances.sum())
        chances /= chances.sum()
    return logs[edges.searchsorted(times)]


def _generators(
    medium: Grid, most: int
) -> tuple[scipy.sparse.csr_array, list[scipy.sparse.csr_array], Array]:
    """Hops and losses, each source's unit emission, and the receiver's count in each state."""
    shape = (most + 1,) * medium.loss.size
    states = np.indices(shape).reshape(len(shape), -1)
    unit = np.eye(len(shape), dtype=int)

    def jump(change: np.ndarray, rates: Array) -> scipy.sparse.csr_array:
        targets = states + change[:, None]
        kept = np.flatnonzero(((targets >= 0) & (targets <= most)).all(axis=0))
        entries = (rates[kept], (np.ravel_multi_index(targets[:, kept], shape), kept))
        gains = scipy.sparse.csr_array(entries, shape=(rates.size,) * 2)
        return gains - scipy.sparse.diags_array(rates)

    moves = [jump(-unit[voxel], loss * states[voxel]) for voxel, loss in enumerate(medium.loss)]
    for voxel, side in zip(*np.nonzero(medium.hops), strict=True):
        change = unit[medium.neighbours[voxel, side]] - unit[voxel]
        moves.append(jump(change, medium.hops[voxel, side] * states[voxel]))
    births = [jump(unit[source], np.ones(states.shape[1])) for source in medium.sources]
    return sum(moves[1:], moves[0]), births, states[medium.receiver].sum(axis=0).astype(float)
