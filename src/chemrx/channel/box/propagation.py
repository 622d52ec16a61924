"""Exact transients by uniformisation.

A molecule is offered moves at a constant rate Λ, and takes each with the chances in P = I + G/Λ.
Whatever is true after n offers holds at time t with the Poisson(Λt) chance of n. So one pass of
sparse products gives every time at once, with no time step and nothing subtracted.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from chemrx import limits
from chemrx.channel.box.grid import Grid
from chemrx.errors import ChemrxError
from chemrx.signals import Array
from chemrx.support.compiling import uncounted
from chemrx.support.pace import paced

_SETTLED = 1e-14


class Propagator:
    """The chain P of one medium, up to a horizon."""

    def __init__(self, medium: Grid, horizon: float) -> None:
        self.medium = medium
        self.horizon = horizon
        # A little above the largest exit rate, so that the chain cannot oscillate.
        self.rate = 1.02 * max(float(medium.exit_rates.max()), 1 / horizon)
        self.steps = _last_term(self.rate * horizon)
        identity = scipy.sparse.eye_array(medium.loss.size)
        self._chain = (identity + medium.generator / self.rate).tocsr()

    def states(self, start: Array) -> Iterator[Array]:
        """Yield the distribution after 0, 1, … offers, until the horizon or until it has settled.

        The caller may change each one in place before the next step.
        """
        allowed = min(limits.PROPAGATION_STEPS, limits.PROPAGATION_WORK // start.size)
        # A long horizon is fine in a medium that soon settles, so give that a short try.
        steps = self.steps if self.steps <= allowed else allowed // 20
        state = start.copy()
        yield state
        for step in paced(range(steps), steps, "unless it settles, each pass over the medium"):
            previous, state = state, self._chain @ state
            settled = step % 16 == 0 and np.abs(state - previous).sum() < _SETTLED
            yield state
            if settled:
                return
        if steps < self.steps:
            raise ChemrxError(
                f"following {start.size:,} voxels for {self.horizon:g} s takes {self.steps:,} "
                f"steps, past the limit of {allowed:,}. Use coarser voxels or a shorter run."
            )

    def at_receiver(self, start: Array, absorbing: bool) -> Array:
        """By offer and receiver voxel: the chance to be there, or to arrive for the first time."""
        rows = []
        for state in self.states(start):
            rows.append(state[self.medium.receiver])
            if absorbing:
                state[self.medium.receiver] = 0
        return np.array(rows)

    def released_at(self, voxel: int) -> Array:
        """The distribution of a molecule that is certainly in one voxel."""
        start = np.zeros(self.medium.loss.size)
        start[voxel] = 1
        return start


def _last_term(mean: float) -> int:
    return int(mean + 9 * math.sqrt(mean) + 40)


def at_times(
    sequence: Array, offers: ArrayLike, slope: float = 0.0, curvature: float = 0.0
) -> Array:
    """The mean of `sequence[n]` for Poisson n of mean `offers`.

    Past its end the sequence goes on with the first and second differences given.
    """
    means = np.maximum(np.asarray(offers, dtype=float), 0.0)
    first = int(np.argmax(sequence != 0))
    result = np.empty(means.size)
    _poisson_mean(np.ascontiguousarray(sequence), first, slope, curvature, means.ravel(), result)
    return result.reshape(means.shape)


@uncounted
def _poisson_mean(
    sequence: Array, first: int, slope: float, curvature: float, means: Array, result: Array
) -> None:
    last = sequence.size - 1
    for index in range(means.size):
        mean = means[index]
        spread = 9 * math.sqrt(mean)
        beyond = mean - last
        if mean == 0:
            result[index] = sequence[0]
        elif beyond > spread + 10:
            square = beyond * beyond + mean - beyond
            result[index] = sequence[last] + slope * beyond + curvature * square / 2
        else:
            # Start no earlier than the first term, to keep the relative accuracy of tiny values.
            low = max(int(mean - spread - 10), first)
            weight = math.exp(low * math.log(mean) - mean - math.lgamma(low + 1.0))
            total = 0.0
            for n in range(low, int(max(mean, first) + spread + 40)):
                past = max(n - last, 0)
                tail = slope * past + curvature * past * (past - 1) / 2
                total += weight * (sequence[min(n, last)] + tail)
                weight *= mean / (n + 1)
            result[index] = total
