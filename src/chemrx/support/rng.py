"""Random numbers for kernels, from SplitMix64 (Steele, Lea and Flood, 2014).

The state is one integer that each function takes and returns, so it stays in a register. It only
counts up, so a loop that draws many numbers compiles to vector instructions. NumPy's generators
cost a call through a pointer for every number.
"""

import math

import numpy as np
from numpy.typing import NDArray

from chemrx.support.compiling import inlined

STRIDE, FIRST_MIX, SECOND_MIX = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)


@inlined
def bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The next state, and 64 random bits."""
    state += np.uint64(STRIDE)
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(FIRST_MIX)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(SECOND_MIX)
    return state, mixed ^ (mixed >> np.uint64(31))


@inlined
def uniform(state: np.uint64) -> tuple[np.uint64, np.float64]:
    """The next state, and a number in [0, 1)."""
    state, drawn = bits(state)
    return state, np.int64(drawn >> np.uint64(11)) * 2.0**-53


@inlined
def log(x: float) -> float:
    """The logarithm of a normal positive number, to a relative 1e-13.

    Unlike the C library's, it can be vectorised, and is the same on every machine.
    """
    pattern = np.float64(x).view(np.int64)
    power = (pattern - _ROOT_HALF) >> 52
    near_one = np.int64(pattern - (power << 52)).view(np.float64)
    # ln m = 2·artanh s, for s = (m − 1)/(m + 1) within ±0.172.
    s = (near_one - 1) / (near_one + 1)
    z = s * s
    zz = z * z
    low = (2 + z * (2 / 3)) + zz * (2 / 5 + z * (2 / 7))
    high = (2 / 9 + z * (2 / 11)) + zz * (2 / 13 + z * (2 / 15))
    return float(np.int32(power) * _LOG_2 + s * (low + zz * zz * high))


@inlined
def exponential(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a positive exponential number of mean 1."""
    state, drawn = bits(state)
    # 52 bits as the fraction of a number from 1 to 2, then moved to lie strictly within (0, 1).
    above_one = np.uint64((drawn >> np.uint64(12)) | np.uint64(1023 << 52)).view(np.float64)
    return state, -log(above_one - (1 - 2.0**-53))


@inlined
def fill(state: np.uint64, waits: NDArray[np.float64], drawn: NDArray[np.uint64]) -> np.uint64:
    """Fill one array with exponential numbers and one with bits. Returns the next state."""
    for index in range(waits.size):
        state, waits[index] = exponential(state)
    for index in range(drawn.size):
        state, drawn[index] = bits(state)
    return state
