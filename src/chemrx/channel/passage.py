"""First passage through a plane, which bounds the arrivals where their own law is not known."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from chemrx.channel.response import Curve
from chemrx.config.channel import ChannelConfig
from chemrx.signals import Array


def log_crossed(config: ChannelConfig, gap: float, drift: float, ages: Array) -> Array:
    """The log chance that a molecule has crossed a plane `gap` ahead, before it is degraded."""
    diffusion = config.diffusion
    speed = math.sqrt(drift**2 + 4 * diffusion * config.degradation)
    spread, scale = np.sqrt(2 * diffusion * ages), gap / (2 * diffusion)
    direct = scale * (drift - speed) + log_ndtr((speed * ages - gap) / spread)
    mirrored = scale * (drift + speed) + log_ndtr(-(speed * ages + gap) / spread)
    return np.minimum(np.logaddexp(direct, mirrored), 0)


def passage_curve(
    chance: Callable[[Array], Array],
    config: ChannelConfig,
    gap: float,
    drift: float,
    horizon: float,
) -> Curve:
    """A rising chance to have come over `gap`, as a response."""
    earliest = min(gap**2 / (400 * config.diffusion), gap / (4 * drift or 1e-300))
    return Curve(chance, earliest, 2 * horizon)
