"""One molecule, and the callback by which a medium moves it.

`move(constants, molecule, look, random)` advances the molecule, and returns 1 if it then counts in
`S`, or else 0. On a surface that holds molecules, it goes to its next change. Brownian motion
crosses a passive boundary endlessly often, so there a molecule is looked at: it goes to the time
`look`, or to any time before which it cannot be inside. A time of ∞ means that it is gone.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from chemrx.channel.draws import binomial
from chemrx.signals import Array
from chemrx.support.compiling import NUMBERS, caller, inlined, jit
from chemrx.support.rng import exponential, uniform

MOVE = numba.float64(NUMBERS, NUMBERS, numba.float64, numba.types.CPointer(numba.uint64))
# A molecule's numbers. It is at (X, Y, Z) at the time AT, and `S` next changes by it at DUE.
AT, X, Y, Z, STAGE, INSIDE, DUE, _DEATH, _PHASE, SLOT, FIELDS = range(11)
# Its stages: under way, fresh from a source, or made by the chemistry inside the receiver.
MOVING, RELEASED, MADE = range(3)
# The numbers of a `schedule`, which the times of the looks follow.
HORIZON, _DEGRADATION, _STAGGERED, _LOOKS = range(4)

_move = caller(MOVE)
Random = NDArray[np.uint64]


class Motion(NamedTuple):
    """How a medium moves its molecules."""

    move: Any
    constants: Array
    starts: Array
    """By source: the X, Y and Z of its molecules."""
    chances: Array
    """By source: the share of its molecules to follow. `move` knows that the rest never arrive."""
    resolution: float | None = None
    """The time between a circuit's looks. None is for a surface, which needs no looks."""
    keeps: bool = False
    """Whether a molecule that arrives stays for good."""


def schedule(horizon: float, degradation: float, looks: Array, staggered: bool) -> Array:
    """When molecules are looked at: never, at a lone time's multiples, or at the times listed.

    With `staggered`, each molecule's multiples start at a random time of its own.
    """
    return np.array([horizon, degradation, staggered, *looks])


@jit
def births(rows: Array, chances: Array, random: Random, room: int) -> Array:
    """Rows of (time, source) for the molecules of the `pieces` that are to be followed."""
    state, born, count = random[0], np.empty((room, 2)), 0
    for piece in range(rows.shape[0]):
        source, start, size = rows[piece, 0], rows[piece, 1], rows[piece, 3]
        span, chance = rows[piece, 2] - start, chances[int(source)]
        if span == 0:
            state, released = binomial(state, size, chance)
            for _ in range(min(released, room - count)):
                born[count, 0], born[count, 1] = start, source
                count += 1
        elapsed = 0.0
        while span > 0 and count < room:
            state, wait = exponential(state)
            elapsed += wait / (size * chance)
            if not elapsed < span:
                break
            born[count, 0], born[count, 1] = start + elapsed, source
            count += 1
    random[0] = state
    return born[:count]


@inlined
def begin(molecule: Array, time: float, stage: int, plan: Array, random: Random) -> None:
    """Start a molecule's life, once its position is set."""
    molecule[AT], molecule[DUE], molecule[STAGE] = time, time, stage
    molecule[INSIDE], molecule[_DEATH], molecule[_PHASE] = stage == MADE, np.inf, 0.0
    if plan.size > _LOOKS and plan[_DEGRADATION] > 0:
        random[0], life = exponential(random[0])
        molecule[_DEATH] = time + life / plan[_DEGRADATION]
    if plan.size > _LOOKS and plan[_STAGGERED]:
        random[0], share = uniform(random[0])
        molecule[_PHASE] = share * plan[_LOOKS]


@inlined
def _next_look(plan: Array, time: float, phase: float) -> tuple[float, float]:
    """The first look after a time, and the time from which `S` shows what it finds."""
    if plan.size == _LOOKS + 1:
        spacing = plan[_LOOKS]
        look = (np.floor((time - phase) / spacing + 1e-6) + 1) * spacing + phase
        look += spacing * (look <= time)
        # Holding each look to both sides of it leaves the mean without a lag.
        return look, look - spacing / 2
    low, high = _LOOKS, plan.size
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if plan[middle] <= time else (low, middle)
    look = plan[low] if low < plan.size else np.inf
    return look, look * (1 - 1e-12)


@inlined
def follow(move: int, constants: Array, plan: Array, molecule: Array, random: Random) -> None:
    """Move a molecule until it comes into `S` or leaves it, and set DUE to that time."""
    if plan.size == _LOOKS:
        _move(move, (constants, molecule, 0.0, random))
        molecule[DUE] = molecule[AT]
        return
    while True:
        look, shown = _next_look(plan, molecule[AT], molecule[_PHASE])
        dead = look > molecule[_DEATH]
        if not shown <= plan[HORIZON] or (dead and not molecule[INSIDE]):
            molecule[DUE] = np.inf
            return
        if dead or _move(move, (constants, molecule, look, random)) != molecule[INSIDE]:
            molecule[DUE] = max(shown, molecule[DUE])
            return


@inlined
def arrival(move: int, constants: Array, molecule: Array, time: float, random: Random) -> float:
    """All of `begin` and `follow` that a surface needs, for a molecule fresh from a source."""
    molecule[AT], molecule[STAGE], molecule[INSIDE] = time, RELEASED, 0
    _move(move, (constants, molecule, 0.0, random))
    return molecule[AT]
