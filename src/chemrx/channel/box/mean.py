"""Exact means: in the receiver over time, and in every voxel."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse.csgraph
import scipy.sparse.linalg
from scipy.special import gammaln, pdtrc, xlogy

from chemrx.channel.box.grid import Grid
from chemrx.channel.box.propagation import Propagator, at_times
from chemrx.channel.emissions import releases_of
from chemrx.channel.response import Response
from chemrx.errors import ChemrxError
from chemrx.signals import Array, Steps

# Up to this many voxels a sparse LU is quick. Past it, fill-in makes iteration the better way.
_DIRECT_VOXELS = 8_000


@dataclass(frozen=True, eq=False)
class ChainResponse(Response):
    """A response on the grid, which is exact at every age."""

    occupancy: Array
    """The chance that a molecule is in the receiver after 0, 1, … offers of a move."""
    rate: float
    """Offers per second."""

    @classmethod
    def of(cls, propagator: Propagator, source: int) -> "ChainResponse":
        """Follow one molecule from the voxel `source`."""
        rows = propagator.at_receiver(propagator.released_at(source), absorbing=False)
        return cls(rows.sum(axis=1), propagator.rate)

    def after(self, ages: Array, integrals: int = 0) -> Array:
        level = float(self.occupancy[-1]) if self.occupancy[-1] > 1e-11 else 0.0
        if integrals == 0:
            return at_times(
                self.occupancy if level else np.append(self.occupancy, 0), self.rate * ages
            )
        once = np.concatenate([[0.0], np.cumsum(self.occupancy)])
        if integrals == 1:
            return at_times(once, self.rate * ages, level) / self.rate
        twice = np.concatenate([[0.0], np.cumsum(once[:-1])])
        return at_times(twice, self.rate * ages, once[-1], level) / self.rate**2


def steady_field(medium: Grid, source: int) -> Array:
    """The mean count of each voxel under a constant unit emission. It is infinite with no loss."""
    order = scipy.sparse.csgraph.breadth_first_order(
        medium.generator.T, source, return_predecessors=False
    )
    reached = np.sort(order)
    matrix = -medium.generator[reached][:, reached]
    field = np.zeros(medium.loss.size)
    if _has_trap(matrix, medium.loss[reached]):
        field[reached] = np.inf
        return field
    release = (reached == source).astype(float)
    if reached.size > _DIRECT_VOXELS:
        solution, _ = scipy.sparse.linalg.lgmres(matrix, release, rtol=1e-11, maxiter=500)
        if np.abs(matrix @ solution - release).sum() < 1e-7:
            field[reached] = np.maximum(solution, 0)
            return field
        if reached.size > 25 * _DIRECT_VOXELS:
            raise ChemrxError("the steady mean did not converge. Use coarser voxels or more loss.")
    field[reached] = scipy.sparse.linalg.spsolve(matrix.tocsc(), release, "MMD_AT_PLUS_A")
    return field


def _has_trap(matrix: scipy.sparse.csr_array, loss: Array) -> bool:
    """Whether some set of voxels neither loses molecules nor lets them out."""
    count, labels = scipy.sparse.csgraph.connected_components(matrix, connection="strong")
    target, origin = matrix.nonzero()
    drains = np.concatenate([labels[loss > 0], labels[origin][labels[origin] != labels[target]]])
    return bool(np.unique(drains).size < count)


def transient_field(medium: Grid, source: int, emission: Steps, time: float) -> Array:
    """The mean count of each voxel at one time."""
    field = np.zeros(medium.loss.size)
    if time <= 0:
        return field
    propagator = Propagator(medium, time)
    ages = np.maximum(time - emission.times, 0.0)
    changes = np.diff(emission.values, prepend=0)
    # The mean number of molecules that have had exactly n offers.
    released, counts = releases_of(emission)[releases_of(emission)[:, 0] < time].T
    left = float(changes @ ages + counts.sum())
    for offers, state in enumerate(propagator.states(propagator.released_at(source))):
        weight = changes @ pdtrc(offers, propagator.rate * ages) / propagator.rate
        means = propagator.rate * (time - released)
        weight += counts @ np.exp(xlogy(offers, means) - gammaln(offers + 1) - means)
        field += weight * state
        left -= weight
    return np.maximum(field + left * state, 0.0)
