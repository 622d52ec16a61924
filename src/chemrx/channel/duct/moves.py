"""One molecule's move in a duct. See `particles.motion`.

X runs with the flow from the receiver's centre, in µm. Y and Z are shares of the duct's radius.
"""

import math
from typing import Any

import numpy as np

from chemrx.channel.draws import normal
from chemrx.channel.particles.motion import AT, MADE, MOVING, STAGE, X, Y, Z
from chemrx.support.compiling import inlined
from chemrx.support.rng import uniform

_RADIUS, _DIFFUSION, _SPEED, _HALF_LENGTH, _HORIZON = range(5)
# In a²/D: the longest step across the duct, and the time that makes a molecule forget its place.
_STEP, _MIXED = 0.004, 2.0
# Looks are left out while the receiver is so many standard deviations away, a chance of 1e-12.
_SURE = 7.0


@inlined
def _anywhere(state: np.uint64, molecule: Any) -> np.uint64:
    state, share = uniform(state)
    molecule[Y], molecule[Z] = math.sqrt(share), 0.0
    return state


@inlined
def _head_start(molecule: Any) -> float:
    """How far a molecule's place puts it ahead of the mean flow, once it has mixed, in va²/D."""
    return (1 - molecule[Y] ** 2 - molecule[Z] ** 2) ** 2 / 8 - 1 / 24


@inlined
def _mixed(state: np.uint64, molecule: Any, tau: float) -> tuple[np.uint64, float]:
    """The mean of the speed over a long time: its two ends, and four cumulants for the rest."""
    ahead, variance = _head_start(molecule), tau / 24 - 1 / 180
    state, z = normal(_anywhere(state, molecule))
    skew, excess = (tau / 480 - 3.8e-4) / variance**1.5, -3.8e-4 * tau / variance**2
    z += skew * (z * z - 1) / 6 + excess * (z**3 - 3 * z) / 24 - skew**2 * (2 * z**3 - 5 * z) / 36
    return state, 1 + (ahead + _head_start(molecule) + math.sqrt(variance) * z) / tau


@inlined
def _stepped(state: np.uint64, molecule: Any, tau: float) -> tuple[np.uint64, float]:
    """The mean of the speed, by steps that bounce off the wall. That keeps the molecules even."""
    steps = max(math.ceil(tau / _STEP), min(math.ceil(10 * tau / _STEP), 4), 1)
    y, z, spread = molecule[Y], molecule[Z], math.sqrt(2 * tau / steps)
    total = (y * y + z * z) / 2
    for _ in range(steps):
        state, dy = normal(state)
        state, dz = normal(state)
        dy, dz = spread * dy, spread * dz
        for _ in range(100):
            if (y + dy) ** 2 + (z + dz) ** 2 <= 1:
                y, z = y + dy, z + dz
                break
            square, along = dy * dy + dz * dz, y * dy + z * dz
            part = (math.sqrt(max(along**2 + square * (1 - y * y - z * z), 0.0)) - along) / square
            y, z, dy, dz = y + part * dy, z + part * dz, (1 - part) * dy, (1 - part) * dz
            outward = y * dy + z * dz
            dy, dz = dy - 2 * outward * y, dz - 2 * outward * z
        total += y * y + z * z
    molecule[Y], molecule[Z] = y, z
    return state, 2 * (1 - (total - (y * y + z * z) / 2) / steps)


@inlined
def _soonest(gap: float, speed: float, diffusion: float) -> float:
    """The time before which a molecule surely has not covered a gap."""
    spread = _SURE * math.sqrt(2 * diffusion)
    return (2 * gap / (spread + math.sqrt(spread**2 + 4 * speed * gap))) ** 2 if gap > 0 else 0.0


def in_duct(constants: Any, molecule: Any, look: float, random: Any) -> float:
    """To the next look, or further while the slice is out of reach."""
    state, diffusion, speed = random[0], constants[_DIFFUSION], constants[_SPEED]
    half, mixing = constants[_HALF_LENGTH], constants[_RADIUS] ** 2 / diffusion
    if molecule[STAGE] == MADE:
        state, share = uniform(state)
        molecule[X] = half * (2 * share - 1)
    if molecule[STAGE] != MOVING:
        state, molecule[STAGE] = _anywhere(state, molecule), MOVING
    gap, taylor = abs(molecule[X]) - half, diffusion + speed**2 * mixing / 48
    beyond = gap - speed * mixing / 6
    if molecule[X] < 0:
        free = max(_soonest(gap, 2 * speed, diffusion), _soonest(beyond, speed, taylor))
    else:
        gone = 2 * speed * beyond > _SURE**2 * taylor
        free = np.inf if gone else _soonest(gap, 0.0, diffusion)
    if molecule[AT] + free > constants[_HORIZON] and free > look - molecule[AT]:
        random[0], molecule[AT] = state, np.inf
        return 0.0
    jumps = free > look - molecule[AT]
    wait, pace = max(free, look - molecule[AT]), 0.0
    if speed and wait >= _MIXED * mixing:
        state, pace = _mixed(state, molecule, wait / mixing)
    elif speed:
        state, pace = _stepped(state, molecule, wait / mixing)
    random[0], z = normal(state)
    molecule[AT] = molecule[AT] + wait if jumps else look
    molecule[X] += speed * pace * wait + math.sqrt(2 * diffusion * wait) * z
    return 1.0 if abs(molecule[X]) < half and not jumps else 0.0
