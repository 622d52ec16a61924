"""The encounters in a passive sphere, drawn exactly and without following any other molecule.

While a molecule is inside, it has encounters at a fixed rate. All encounters together have that
rate times the exact mean as their intensity. So candidates are drawn from that intensity, each with
its age and its place. One is a molecule's first encounter if the Brownian bridge from the source to
it holds no earlier one. From there the molecule moves on as any other does.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from chemrx.channel.draws import normal
from chemrx.channel.particles import motion as m
from chemrx.channel.particles.swarm import enlarged, released
from chemrx.channel.response import Curve
from chemrx.signals import Array
from chemrx.support.compiling import caller, inlined, uncounted
from chemrx.support.rng import exponential, uniform

if TYPE_CHECKING:
    from chemrx.channel.free.medium import Free
    from chemrx.channel.prepared import Channel

_AGES, _GUIDES = 8192, 4096
# The numbers of a sphere.
_RATE, _RADIUS, _DIFFUSION, _DEGRADATION, _HORIZON, _FLOW = range(6)
_move = caller(m.MOVE)


class SphereEncounters:
    """An `Encounters`."""

    def __init__(self, medium: "Free", channel: "Channel", rate: float) -> None:
        config, horizon = medium.config, channel.horizon
        tables = np.array([_age_table(response, horizon) for response in channel.responses])
        self._ages, stays = tables[:, 0].copy(), tables[:, 1]
        self._shares = stays / np.maximum(stays[:, -1:], 1e-300)
        self._shares[:, -1] = 1
        levels = np.arange(_GUIDES) / _GUIDES
        self._guides = np.array([own.searchsorted(levels, "right") for own in self._shares])
        self._motion = medium.motion(horizon)._replace(
            starts=medium.positions, chances=rate * stays[:, -1]
        )
        self._sphere = np.array(
            [rate, medium.radius, config.diffusion, config.degradation, horizon, *config.flow]
        )
        self._times = np.empty(1024)

    def draw(self, rows: Array, random: m.Random) -> Array:
        """The times of the encounters of the molecules of some `pieces`, in no order."""
        motion, born = self._motion, released(self._motion, rows, random)
        known = (motion.move.address, motion.constants, motion.starts, self._sphere)
        tables, state = (self._ages, self._shares, self._guides), random[0]
        self._times = enlarged(self._times, len(born) + 64)
        while (count := _drawn(*known, *tables, born, np.zeros(m.FIELDS), random, self._times)) < 0:
            self._times, random[0] = enlarged(self._times, self._times.size + 1), state
        return self._times[:count]


def _age_table(response: object, horizon: float) -> tuple[Array, Array]:
    """Ages up to the horizon, and a molecule's mean time inside by each."""
    assert isinstance(response, Curve)
    knots = np.append(response.ages[response.ages < horizon], horizon)
    ages = np.interp(np.linspace(0, knots.size - 1, _AGES), np.arange(knots.size), knots)
    return ages, np.maximum.accumulate(response.after(ages, 1))


@inlined
def _place(
    state: np.uint64, sphere: Array, source: Array, age: float, molecule: Array
) -> np.uint64:
    """Where in the sphere a molecule of that age is, given that it is inside."""
    radius, spread = sphere[_RADIUS], 4 * sphere[_DIFFUSION] * age
    a, b = source[0] + age * sphere[_FLOW], source[1] + age * sphere[_FLOW + 1]
    c = source[2] + age * sphere[_FLOW + 2]
    nearest = max(math.sqrt(a * a + b * b + c * c) - radius, 0.0)
    while True:
        state, x = uniform(state)
        state, y = uniform(state)
        state, z = uniform(state)
        x, y, z = radius * (2 * x - 1), radius * (2 * y - 1), radius * (2 * z - 1)
        if x * x + y * y + z * z < radius * radius:
            state, allowed = exponential(state)
            if (x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 - nearest * nearest <= allowed * spread:
                molecule[m.X], molecule[m.Y], molecule[m.Z] = x, y, z
                return state


@inlined
def _is_first(
    state: np.uint64, sphere: Array, source: Array, age: float, wait: float, molecule: Array
) -> tuple[np.uint64, bool]:
    """Whether the bridge from the source to the molecule has no encounter, from a first `wait`."""
    x, y, z, left = source[0], source[1], source[2], age
    while wait < left:
        share = wait / left
        spread = math.sqrt(2 * sphere[_DIFFUSION] * wait * (1 - share))
        left -= wait
        state, step = normal(state)
        x += share * (molecule[m.X] - x) + spread * step
        state, step = normal(state)
        y += share * (molecule[m.Y] - y) + spread * step
        state, step = normal(state)
        z += share * (molecule[m.Z] - z) + spread * step
        if x * x + y * y + z * z < sphere[_RADIUS] ** 2:
            return state, False
        state, wait = exponential(state)
        wait /= sphere[_RATE]
    return state, True


@inlined
def _after_step(
    state: np.uint64, sphere: Array, step: float, pick: float, molecule: Array
) -> tuple[np.uint64, bool]:
    """With no flow: move so far in any direction, and say whether that ends inside.

    From outside the molecule comes back if `pick` is under radius/distance, and then is there.
    """
    radius = sphere[_RADIUS]
    start = math.sqrt(molecule[m.X] ** 2 + molecule[m.Y] ** 2 + molecule[m.Z] ** 2)
    state, share = uniform(state)
    away = math.sqrt(max(start * start + step * step + 2 * start * step * (2 * share - 1), 0.0))
    molecule[m.X] = min(away, radius)
    if away >= radius:
        state, z = normal(state)
        wait = (away - radius) ** 2 / (2 * sphere[_DIFFUSION] * z * z)
        molecule[m.AT] += wait if pick * away < radius else np.inf
    return state, away < radius


@uncounted
def _drawn(
    move: int,
    constants: Array,
    sources: Array,
    sphere: Array,
    ages: Array,
    shares: Array,
    guides: NDArray[np.int64],
    born: Array,
    molecule: Array,
    random: m.Random,
    times: Array,
) -> int:
    """Fill `times`, and give their number; or −1 if they do not fit."""
    count, at_rest = 0, not (sphere[_FLOW] or sphere[_FLOW + 1] or sphere[_FLOW + 2])
    for index in range(born.shape[0]):
        source = int(born[index, 1])
        state, pick = uniform(random[0])
        row = guides[source, int(pick * guides.shape[1])]
        while shares[source, row] <= pick:
            row += 1
        part = (pick - shares[source, row - 1]) / (shares[source, row] - shares[source, row - 1])
        age = ages[source, row - 1] + part * (ages[source, row] - ages[source, row - 1])
        time, end = born[index, 0] + age, sphere[_HORIZON]
        state, wait = exponential(state)
        # Most molecules are far away at every other look, wherever in the sphere they were.
        placed, inside = wait < age * sphere[_RATE] or not at_rest, time <= end
        if placed and inside:
            state = _place(state, sphere, sources[source], age, molecule)
            wait /= sphere[_RATE]
            state, inside = _is_first(state, sphere, sources[source], age, wait, molecule)
        random[0] = state
        if not inside:
            continue
        if sphere[_DEGRADATION] > 0:
            state, life = exponential(state)
            end = min(end, time + life / sphere[_DEGRADATION])
        if at_rest:
            if count == times.size:
                return -1
            times[count], count = time, count + 1
            state, wait = exponential(state)
            state, along = normal(state)
            state, across = exponential(state)
            state, pick = uniform(state)
            wait /= sphere[_RATE]
            step = math.sqrt(2 * sphere[_DIFFUSION] * wait * (along * along + 2 * across))
            if pick * (step - sphere[_RADIUS]) > sphere[_RADIUS]:
                random[0] = state
                continue
            if not placed:
                state = _place(state, sphere, sources[source], age, molecule)
            time = molecule[m.AT] = time + wait
            state, inside = _after_step(state, sphere, step, pick, molecule)
        else:
            molecule[m.AT] = time
        random[0], molecule[m.STAGE] = state, m.MOVING
        while time <= end:
            if inside:
                if count == times.size:
                    return -1
                times[count], count = time, count + 1
            # A move may go past the look, to a time before which the molecule cannot be inside.
            if molecule[m.AT] >= time:
                random[0], wait = exponential(random[0])
                time = molecule[m.AT] + wait / sphere[_RATE]
            inside = time <= end and _move(move, (constants, molecule, time, random)) > 0
    return count
