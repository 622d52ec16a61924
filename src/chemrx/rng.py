"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014) and a ziggurat.

The state is one integer that each function takes and returns, so it stays in a register.
NumPy's generators cost a call through a pointer for every number.
"""

import math

import numpy as np
from numpy.typing import NDArray

from chemrx.jit import inlined

_LAYERS = 256
# Where the tail starts in a ziggurat of 256 layers (Marsaglia and Tsang, 2000).
_TAIL = 7.69711747013104972


def _ziggurat() -> NDArray[np.float64]:
    area = (_TAIL + 1) * math.exp(-_TAIL)
    edges = [_TAIL + 1, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()
_HEIGHTS = np.exp(-_EDGES)


@inlined
def bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The next state, and 64 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, mixed ^ (mixed >> np.uint64(31))


@inlined
def uniform(state: np.uint64) -> tuple[np.uint64, np.float64]:
    """The next state, and a number in [0, 1)."""
    state, drawn = bits(state)
    return state, np.int64(drawn >> np.uint64(11)) * 2.0**-53


@inlined
def exponential(state: np.uint64) -> tuple[np.uint64, np.float64]:
    """The next state, and an exponential number of mean 1."""
    shift = 0.0
    while True:
        state, drawn = bits(state)
        layer = drawn & np.uint64(_LAYERS - 1)
        x = np.int64(drawn >> np.uint64(11)) * 2.0**-53 * _EDGES[layer]
        above = layer + np.uint64(1)
        if x < _EDGES[above]:
            return state, shift + x
        if layer == 0:
            shift += _TAIL
            continue
        state, height = uniform(state)
        if _HEIGHTS[layer] + height * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-x):
            return state, shift + x
