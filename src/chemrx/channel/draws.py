"""Normal, binomial and first-passage numbers for kernels, on the state of `support.rng`."""

import math

import numpy as np

from chemrx.support.compiling import inlined
from chemrx.support.rng import bits, exponential, uniform

# The ziggurat (Marsaglia and Tsang, 2000): 256 layers of equal area, and where its tail starts.
_LAYERS, _TAIL = 256, 3.654152885361009


def _edges() -> np.ndarray:
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


_EDGES = _edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inlined
def normal(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a standard normal number, which is never 0."""
    while True:
        state, drawn = bits(state)
        layer = drawn & np.uint64(_LAYERS - 1)
        above = layer + np.uint64(1)
        x = ((np.int64(drawn) >> 11) + 0.5) * 2.0**-52 * _EDGES[layer]
        if abs(x) < _EDGES[above]:
            return state, x
        if layer == 0:
            while True:
                state, past = exponential(state)
                state, room = exponential(state)
                if 2 * room > (past / _TAIL) ** 2:
                    return state, math.copysign(_TAIL + past / _TAIL, x)
        state, level = uniform(state)
        if _HEIGHTS[layer] + level * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-x * x / 2):
            return state, x


@inlined
def binomial(state: np.uint64, trials: float, chance: float) -> tuple[np.uint64, int]:
    """The next state, and how many of the trials succeed. It costs about as much as those do."""
    count = 0
    if chance >= 1:
        count = int(trials)
    elif chance > 0.1:
        for _ in range(int(trials)):
            state, pick = uniform(state)
            count += int(pick < chance)
    elif chance > 0:
        scale = -1 / math.log1p(-chance)
        while True:
            state, wait = exponential(state)
            trials -= np.floor(wait * scale) + 1
            if trials < 0:
                break
            count += 1
    return state, count


@inlined
def passage(
    state: np.uint64, gap: float, speed: float, diffusion: float
) -> tuple[np.uint64, float]:
    """When a molecule that drifts towards a plane at `speed` first reaches it; perhaps never.

    The time is inverse Gaussian (Michael, Schucany and Haas, 1976), in a form that holds at rest.
    """
    state, wait = exponential(state)
    if wait < -speed * gap / diffusion:
        return state, np.inf
    state, z = normal(state)
    drift, spread = abs(speed) * gap, diffusion * z * z
    scale = drift + spread + math.sqrt(spread * (spread + 2 * drift))
    state, pick = uniform(state)
    early = pick * (scale + drift) <= scale
    return state, gap * gap * (1 / scale if early else scale / (drift * drift))
