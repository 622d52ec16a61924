"""The chance that one molecule counts in `S` at each age, in closed form."""

import math

import numpy as np
from scipy.special import erfc, erfcx, exprel

from chemrx.config.channel import ChannelConfig
from chemrx.signals import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_TALBOT = 24


def inside(config: ChannelConfig, radius: float, source: Array, ages: Array) -> Array:
    """The Gaussian's integral over a passive sphere, as one over the distance from its centre."""
    away = np.linalg.norm(source + ages[:, None] * config.flow, axis=1, keepdims=True)
    spread = np.sqrt(2 * config.diffusion * ages)[:, None]
    low = np.maximum(np.minimum(away, radius) - 9 * spread, 0)
    half = (np.minimum(away + 9 * spread, radius) - low) / 2
    shell = low + half * (1 + _NODES)
    density = (shell / spread) ** 2 / spread * np.exp(-(((shell - away) / spread) ** 2) / 2)
    density *= math.sqrt(2 / math.pi) * exprel(-2 * shell * away / spread**2)
    return (half * density) @ _WEIGHTS * np.exp(-config.degradation * ages)


def absorbed(config: ChannelConfig, radius: float, distance: float, ages: Array) -> Array:
    """The share that has reached the sphere: (r/d)·erfc((d − r)/√(4Dt)), less those degraded."""
    far = (distance - radius) / np.sqrt(4 * config.diffusion * ages)
    old = np.sqrt(config.degradation * ages)
    both = np.exp(-2 * far * old) * erfc(far - old) + np.exp(-(far**2) - old**2) * erfcx(far + old)
    return radius / distance * both / 2


def binding(config: ChannelConfig, radius: float, distance: float, s: Array) -> Array:
    """The Laplace transform of the time at which a molecule first binds to a reactive sphere."""
    diffusion, adsorption = config.diffusion, config.adsorption or 0.0
    root = np.sqrt((s + config.degradation) / diffusion)
    share = adsorption / (adsorption + diffusion / radius + diffusion * root)
    return radius / distance * np.exp(-(distance - radius) * root) * share


def held(config: ChannelConfig, radius: float, s: Array) -> Array:
    """The Laplace transform of the chance that a bound molecule is bound again later."""
    return 1 / (s + config.desorption * (1 - binding(config, radius, radius, s)))


def bound(config: ChannelConfig, radius: float, distance: float | None, ages: Array) -> Array:
    """The share bound to a reactive sphere. With no `distance`, of molecules that start bound.

    The transform is inverted along Talbot's contour (Abate and Valkó, 2004).
    """
    angles = np.pi * np.arange(1, _TALBOT) / _TALBOT
    slopes = angles + (angles / np.tan(angles) - 1) / np.tan(angles)
    points = 0.4 * _TALBOT * np.append(1, angles * (1 / np.tan(angles) + 1j))
    s = points / ages[:, None]
    transform = held(config, radius, s) * (binding(config, radius, distance, s) if distance else 1)
    chance = 0.4 / ages * (transform @ (np.exp(points) * np.append(0.5, 1 + 1j * slopes))).real
    return np.clip(chance, 0, absorbed(config, radius, distance, ages) if distance else 1)
