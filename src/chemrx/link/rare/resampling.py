"""Which copies of a run branch at a stop, and which end.

Every copy is put in a bin along each of some coordinates. The copies are then resampled so that
seldom-visited bins fill up, or so that the bins fill as those of earlier errors did. A child's
weight is its parent's over the parent's expected number of children, so nothing here has a bias.
"""

import math

import numpy as np
from numpy.typing import NDArray

from chemrx.detection.base import Counts
from chemrx.signals import Array
from chemrx.support.compiling import inlined, jit
from chemrx.support.rng import uniform

BINS, _CELLS = 256, 4093
Bins = NDArray[np.uint8]
# The shares of the copies that a guide leaves to flat marginals, and gives to each of its two uses.
_FLAT, _SUMMED, _RAKED = 0.2, 0.3, 0.5
# Of the flat share: what goes to the joint cells of all the counts.
_JOINT = 0.2
# A copy whose due number of children is within this factor of 1 is left as it is.
_WINDOW = 1.8


@inlined
def _scaled(count: float) -> float:
    """Each small count has a bin, and a larger one's bin is a quarter of its Poisson deviation."""
    size = abs(count)
    return math.copysign(size if size < 16 else 8 * math.sqrt(size) - 16, count)


@jit
def positions(variables: Array, columns: Counts, others: Array) -> Array:
    """By copy and coordinate, in bins: the counts in some `columns`, and then the `others`."""
    found = np.empty((len(variables), columns.size + others.shape[1]))
    for copy in range(len(variables)):
        for index in range(columns.size):
            found[copy, index] = _scaled(variables[copy, columns[index]])
        for index in range(others.shape[1]):
            found[copy, columns.size + index] = others[copy, index]
    return found


@jit
def binned(places: Array, centres: Array, counts: int) -> tuple[Bins, Counts]:
    """Each copy's bins about the `centres`, and its coarse joint cell in the first `counts`."""
    bins, cells = np.empty(places.shape, np.uint8), np.empty(len(places), np.int64)
    for copy in range(len(places)):
        cell = 0
        for index in range(places.shape[1]):
            place = places[copy, index] if places[copy, index] == places[copy, index] else 0.0
            own = int(min(max(place - centres[index] + BINS // 2, 0), BINS - 1))
            bins[copy, index] = own
            if index < counts:
                cell = (cell * 67 + (own + int(centres[index]) + 2) // 3) & 0xFFFFFFFFFFFF
        cells[copy] = cell % _CELLS
    return bins, cells


@jit
def marginals(bins: Bins, weights: Array) -> Array:
    """The weight by coordinate and bin."""
    masses = np.zeros((bins.shape[1], BINS))
    for copy in range(len(bins)):
        for index in range(bins.shape[1]):
            masses[index, bins[copy, index]] += weights[copy]
    return masses


@jit
def keys(bins: Bins, centres: Array, masses: Array) -> Counts:
    """By copy: its bin along the coordinate where that has least weight, whatever the centre."""
    found = np.empty(len(bins), np.int64)
    for copy in range(len(bins)):
        rarest, least = 0, np.inf
        for index in range(bins.shape[1]):
            if masses[index, bins[copy, index]] < least:
                rarest, least = index, masses[index, bins[copy, index]]
        found[copy] = rarest * BINS + (bins[copy, rarest] + int(centres[rarest])) % BINS
    return found


@inlined
def _level(masses: Array, least: float, lifts: Array) -> int:
    """Put in `lifts` what makes these masses flat down to `least`. Gives the bins in use."""
    total, used = 0.0, 0
    for place in range(masses.size):
        total += min(masses[place] / least, 1.0)
        used += masses[place] > 0
    for place in range(masses.size):
        lifts[place] = 1 / (max(masses[place], least) * total)
    return used


@jit
def shares(
    bins: Bins, cells: Counts, weights: Array, masses: Array, least: float, guide: Array
) -> Array:
    """Each copy's share of the next generation.

    `guide` is the chance of an error by way of each coordinate and bin, or else is empty.
    """
    lifts, varied = np.zeros(masses.shape), np.empty(len(masses), np.int64)
    count = 0
    for index in range(len(masses)):
        varied[count] = index
        count += _level(masses[index], least, lifts[index]) > 1
    if not count:
        return weights / weights.sum()
    joint, joint_lifts = np.zeros(_CELLS), np.empty(_CELLS)
    for copy in range(len(bins)):
        joint[cells[copy]] += weights[copy]
    _level(joint, least, joint_lifts)
    flat = _summed(bins, weights, lifts, varied[:count]) * (1 - _JOINT)
    for copy in range(len(bins)):
        flat[copy] += _JOINT * weights[copy] * joint_lifts[cells[copy]]
    if not guide.size:
        return flat

    # No bin leads to more errors than it has weight.
    wanted = np.minimum(guide, 2 * masses)
    for index in range(len(masses)):
        wanted[index] /= max(wanted[index].sum(), 1e-300)
        lifts[index] = wanted[index] / np.maximum(masses[index], 1e-300)
    summed = _summed(bins, weights, lifts, varied[:count])
    # Iterative proportional fitting meets all the marginals at once, as a joint cause needs.
    raked, now = 0.9 * summed + 0.1 * flat, np.empty(BINS)
    for _ in range(2):
        for index in varied[:count]:
            now[:] = 1e-300
            for copy in range(len(bins)):
                now[bins[copy, index]] += raked[copy]
            for place in range(BINS):
                now[place] = wanted[index, place] / now[place] + 0.02
            for copy in range(len(bins)):
                raked[copy] *= now[bins[copy, index]]
    return _FLAT * flat + _SUMMED * summed + _RAKED / raked.sum() * raked


@jit
def _summed(bins: Bins, weights: Array, lifts: Array, used: Counts) -> Array:
    found = np.empty(len(bins))
    for copy in range(len(bins)):
        lift = 0.0
        for index in used:
            lift += lifts[index, bins[copy, index]]
        found[copy] = weights[copy] * lift / used.size
    return found


@jit
def resampled(due: Array, weights: Array, size: int, seed: int) -> tuple[Counts, Array]:
    """Systematic resampling to about `size` children: the parent and the weight of each."""
    parents, own = np.empty(2 * size + 2, np.int64), np.empty(2 * size + 2)
    scale, place, count = size / due.sum(), float(uniform(np.uint64(seed))[1]), 0
    for copy in range(due.size):
        expected = due[copy] * scale
        # Resampling adds noise, which a copy that is about right is spared.
        if 1 / _WINDOW < expected < _WINDOW:
            expected = 1.0
        place += expected
        while place >= 1:
            parents[count], own[count] = copy, weights[copy] / expected
            place, count = place - 1, count + 1
    return parents[:count], own[:count]
