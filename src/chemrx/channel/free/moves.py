"""One molecule's moves around a sphere, each drawn from its exact law. See `particles.motion`."""

import math
from typing import Any

import numpy as np

from chemrx.channel.draws import normal, passage
from chemrx.channel.particles.motion import AT, INSIDE, MADE, MOVING, RELEASED, STAGE, X, Y, Z
from chemrx.support.compiling import inlined
from chemrx.support.rng import exponential, uniform

# The constants of every move, then those of a surface or of a flow.
_RADIUS, _DIFFUSION = 0, 1
_DEGRADATION, _DESORPTION, _STICKING, _DEPTH = range(2, 6)
_FLOW = 2


@inlined
def _reach(state: np.uint64, gap: float, diffusion: float) -> tuple[np.uint64, float]:
    """The time to reach the sphere from `gap` outside it, given that a molecule does."""
    state, z = normal(state)
    return state, gap * gap / (2 * diffusion * z * z)


def on_surface(constants: Any, molecule: Any, look: float, random: Any) -> float:
    """Bind, or desorb. X is the distance from the centre.

    A surface that does not bind at first touch acts as one that lies an exponential depth further.
    A molecule that is released at the centre binds at once.
    """
    state, gap = random[0], molecule[X] - constants[_RADIUS]
    if molecule[INSIDE]:
        molecule[X], molecule[STAGE], wait = constants[_RADIUS], MOVING, np.inf
        if constants[_DESORPTION]:
            state, wait = exponential(state)
        random[0], molecule[AT] = state, molecule[AT] + wait / constants[_DESORPTION]
        return 0.0
    if not molecule[X]:
        return 1.0
    if constants[_DEPTH]:
        state, depth = exponential(state)
        gap += depth * constants[_DEPTH]
    state, wait = _reach(state, gap, constants[_DIFFUSION])
    if molecule[STAGE] != RELEASED:
        state, pick = uniform(state)
        wait = wait if pick < constants[_STICKING] else np.inf
    if constants[_DEGRADATION]:
        state, life = exponential(state)
        wait = wait if wait * constants[_DEGRADATION] < life else np.inf
    random[0], molecule[AT] = state, molecule[AT] + wait
    return 1.0


def at_rest(constants: Any, molecule: Any, look: float, random: Any) -> float:
    """Through a passive sphere with no flow, where the distance X from the centre says all."""
    state, radius, diffusion = random[0], constants[_RADIUS], constants[_DIFFUSION]
    if molecule[STAGE] == MADE:
        state, share = uniform(state)
        molecule[X] = radius * share ** (1 / 3)
    fresh, away = molecule[STAGE] == RELEASED, molecule[X]
    spread, molecule[STAGE] = math.sqrt(2 * diffusion * (look - molecule[AT])), MOVING
    if fresh or away - radius > spread / 2:
        state, pick = uniform(state)
        random[0], wait = _reach(state, away - radius, diffusion)
        molecule[AT] += wait if fresh or pick * away < radius else np.inf
        molecule[X] = radius
        return 0.0
    state, along = normal(state)
    random[0], across = exponential(state)
    molecule[AT], molecule[X] = (
        look,
        math.sqrt((away + spread * along) ** 2 + 2 * across * spread**2),
    )
    return 1.0 if molecule[X] < radius else 0.0


def in_flow(constants: Any, molecule: Any, look: float, random: Any) -> float:
    """Through a passive sphere in a uniform flow.

    From far off, a molecule must first cross the plane that touches the sphere's nearest point.
    """
    state, radius, diffusion = random[0], constants[_RADIUS], constants[_DIFFUSION]
    while molecule[STAGE] == MADE:
        for axis in range(3):
            state, share = uniform(state)
            molecule[X + axis] = radius * (2 * share - 1)
        if molecule[X] ** 2 + molecule[Y] ** 2 + molecule[Z] ** 2 < radius**2:
            molecule[STAGE] = MOVING
    away, outward = math.sqrt(molecule[X] ** 2 + molecule[Y] ** 2 + molecule[Z] ** 2), 0.0
    for axis in range(3):
        outward += constants[_FLOW + axis] * molecule[X + axis] / away
    wait = look - molecule[AT]
    jumps = away - radius > math.sqrt(diffusion * wait / 2) + max(-outward, 0.0) * wait / 2
    if jumps:
        state, wait = passage(state, away - radius, -outward, diffusion)
    molecule[AT] = molecule[AT] + wait if jumps else look
    spread = math.sqrt(2 * diffusion * wait)
    state, x = normal(state)
    state, y = normal(state)
    random[0], z = normal(state)
    x = constants[_FLOW] * wait + spread * x
    y = constants[_FLOW + 1] * wait + spread * y
    z = constants[_FLOW + 2] * wait + spread * z
    kept = 1.0
    if jumps:
        # Of the step, only the part along the plane is free.
        kept = (radius - (x * molecule[X] + y * molecule[Y] + z * molecule[Z]) / away) / away
    molecule[X], molecule[Y] = kept * molecule[X] + x, kept * molecule[Y] + y
    molecule[Z] = kept * molecule[Z] + z
    within = molecule[X] ** 2 + molecule[Y] ** 2 + molecule[Z] ** 2 < radius**2
    return 1.0 if within and not jumps else 0.0
